"""Allow only one writer to a folder: by flock, or by a lease file where the file system has no flock."""

import contextlib
import errno
import fcntl
import hashlib
import itertools
import logging
import os
import re
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from gyresweep_service.errors import ConflictError

logger = logging.getLogger(__name__)

_NO_FLOCK = {errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL}
_HOLDER = re.compile(r"\.([0-9a-f]{12})-([1-9]\d{0,8})-[0-9a-f]{8}")  # machine, process and a token
_RENEW_SECONDS = 1.0
_LEASE_SECONDS = 30.0


@contextlib.contextmanager
def exclusive_lock(lock_file: Path, message_if_taken: str) -> Iterator[None]:
    """Hold a lock that is freed when this process ends, however it ends. Raises ConflictError if it is taken."""
    with contextlib.ExitStack() as stack:
        descriptor = os.open(lock_file, os.O_RDWR | os.O_CREAT, 0o666)
        stack.callback(os.close, descriptor)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ConflictError(message_if_taken) from None
        except OSError as error:
            if error.errno not in _NO_FLOCK:
                raise
            own = stack.enter_context(_lease(lock_file))
            for other in lock_file.parent.iterdir():
                if other != own and other.stem == lock_file.name and (holder := _HOLDER.fullmatch(other.suffix)):
                    machine, pid = holder.groups()
                    if (machine != _machine_id() or _is_running(int(pid))) and _is_renewed(other):
                        raise ConflictError(message_if_taken) from None
                    other.unlink(missing_ok=True)
        yield


@contextlib.contextmanager
def _lease(lock_file: Path) -> Iterator[Path]:
    """Create a lease file, and keep changing it to show that this process is alive.

    Each writer creates its own before it looks for others. So if two start together, at least one sees the other.
    """
    lease = lock_file.with_name(f"{lock_file.name}.{_machine_id()}-{os.getpid()}-{secrets.token_hex(4)}")
    lease.touch(exist_ok=False)
    released = threading.Event()
    renewing = threading.Thread(target=_renew, args=(lease, released), name="gyresweep-lease", daemon=True)
    renewing.start()
    try:
        yield lease
    finally:
        released.set()
        renewing.join()
        with contextlib.suppress(OSError):  # a lease that is left behind expires
            lease.unlink()


def _renew(lease: Path, released: threading.Event) -> None:
    """Rewrite the lease until it is released. Exit the process if another writer has removed the lease."""
    for count in itertools.count():
        try:
            with lease.open("r+") as file:
                file.write(str(count))
        except OSError as error:
            lock_file = lease.with_suffix("")
            if isinstance(error, FileNotFoundError) and os.access(lock_file, os.F_OK):
                # A normal shutdown would write to a folder that another process now owns.
                logger.critical("another gyresweep took over %s while this one stood still; exiting", lease.parent)
                os._exit(2)
        if released.wait(_RENEW_SECONDS):
            return


def _is_renewed(lease: Path) -> bool:
    """Return whether the lease changes before it expires. Its date is not used, since machines' clocks differ."""
    with contextlib.suppress(FileNotFoundError):
        first, started, has_warned = lease.read_bytes(), time.monotonic(), False
        while (waited := time.monotonic() - started) < _LEASE_SECONDS:
            time.sleep(_RENEW_SECONDS / 4)
            if lease.read_bytes() != first:
                return True
            if waited > 3 * _RENEW_SECONDS and not has_warned:
                logger.warning(
                    "waiting %.0f s to be sure that the last writer to %s is gone", _LEASE_SECONDS, lease.parent
                )
                has_warned = True
    return False


def _machine_id() -> str:
    """Return an id shared by all processes that can see each other's process ids. Two containers have two."""
    try:
        space = Path("/proc/sys/kernel/random/boot_id").read_text() + str(Path("/proc/self/ns/pid").readlink())
    except OSError:
        space = ""
    return hashlib.sha256(f"{socket.gethostname()} {space}".encode()).hexdigest()[:12]


def _is_running(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    return True
