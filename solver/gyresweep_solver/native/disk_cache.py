"""Guard numba's disk cache: one process compiles while the others wait, and a damaged entry is built again.

numba trusts its files. A file that a power cut left short raises an error that reads like the plugin's, and a file with
a changed byte is run as it is. So each entry has a checksum file beside it, which also serves as its lock.
"""

import contextlib
import fcntl
import hashlib
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

_LOCK_TIMEOUT_SECONDS = 30  # the process that holds the lock may have been suspended
_POLL_SECONDS = 0.05


@contextlib.contextmanager
def guarded_entry(folder: Path, name: str) -> Iterator[None]:
    """Lock the cache entry of the function `name` while it is loaded or compiled, and delete it first if damaged.

    Raises OSError if the folder cannot be used.
    """
    with (folder / f"{name}.checksum").open("a+b") as file:
        _try_to_lock(file)
        file.seek(0)
        if (recorded := file.read()) != _checksum(folder, name):
            for path in _files(folder, name):
                path.unlink(missing_ok=True)
        yield
        if (checksum := _checksum(folder, name)) != recorded:
            file.truncate(0)
            file.write(checksum)


def _try_to_lock(file: BinaryIO) -> None:
    """Wait a limited time for the lock. Without it, as on a file system with no locks, two processes may compile."""
    deadline = time.monotonic() + _LOCK_TIMEOUT_SECONDS
    while time.monotonic() < deadline:
        try:
            return fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(_POLL_SECONDS)
        except OSError:
            break
    return None


def _files(folder: Path, name: str) -> list[Path]:
    return sorted(folder.glob(f"*.{name}-*.nb[ic]"))


def _checksum(folder: Path, name: str) -> bytes:
    return hashlib.sha256(b"".join(path.read_bytes() for path in _files(folder, name))).hexdigest().encode()
