"""A store in a folder, local or shared.

A permit is a folder. An attempt writes each file inside its permit and renames it into place, so once that
folder has been moved away, nothing that the attempt does can reach the results, however late it wakes up.
"""

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from gyresweep_service.errors import OutageError, StoreError
from gyresweep_service.store.blobs import WORK_PREFIX, Blobs, RevokedError

# What a shared disk answers while its server is away or fails over, and a process that is short of descriptors.
_TRANSIENT = {
    *(errno.ESTALE, errno.EIO, errno.ETIMEDOUT, errno.EAGAIN, errno.EINTR, errno.EBUSY, errno.ESHUTDOWN),
    *(errno.ENOTCONN, errno.ECONNABORTED, errno.ECONNREFUSED, errno.ECONNRESET, errno.EMFILE, errno.ENFILE),
    *(errno.EHOSTDOWN, errno.EHOSTUNREACH, errno.ENETDOWN, errno.ENETUNREACH),
}


class FolderBlobs(Blobs):
    """The files under one folder."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.url = str(self.path)
        self._permits = self.path / WORK_PREFIX / "permits"

    def create(self) -> None:
        with self._errors():
            self.path.mkdir(parents=True, exist_ok=True)
            _sync_folder(self.path.parent)

    def get(self, key: str) -> bytes | None:
        with self._errors():
            try:
                return (self.path / key).read_bytes()
            except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
                self.path.stat()  # a missing chunk reads as blank, so a missing store must raise
                return None

    def put(self, items: Mapping[str, bytes], attempt_id: str | None = None) -> None:
        partial = (self._permits / attempt_id if attempt_id else self.path) / f".{secrets.token_hex(4)}.partial"
        folders = set()
        with self._errors(attempt_id):
            try:
                for key, data in items.items():
                    with partial.open("wb") as file:
                        file.write(data)
                        file.flush()
                        os.fsync(file.fileno())
                    target = self.path / key
                    try:
                        partial.replace(target)
                    except FileNotFoundError:
                        partial.stat()
                        folders.update(self._make_folders(target.parent))
                        partial.replace(target)
                    folders.add(target.parent)
            except OSError:
                with contextlib.suppress(OSError):
                    partial.unlink()
                raise
            for folder in folders:
                _sync_folder(folder)

    def remove(self, keys: list[str]) -> None:
        with self._errors():
            for key in keys:
                (self.path / key).unlink(missing_ok=True)

    def empty(self) -> None:
        with self._errors():
            for path in self.path.iterdir():
                if (
                    path.is_dir()
                    and not path.is_symlink()
                    and (path.name == WORK_PREFIX or not path.name.startswith("."))
                ):
                    shutil.rmtree(path)

    def remove_tree(self, prefix: str = "") -> None:
        with self._errors(), contextlib.suppress(FileNotFoundError):
            shutil.rmtree(self.path / prefix)

    def walk(self) -> Iterator[str]:
        with self._errors():
            for folder, children, files in os.walk(self.path, onerror=_raise_unless_gone):
                children[:] = sorted(name for name in children if not name.startswith("."))
                relative = Path(folder).relative_to(self.path)
                yield from ((relative / name).as_posix() for name in sorted(files) if not name.startswith("."))

    def free_bytes(self) -> int | None:
        with self._errors():
            return shutil.disk_usage(next(path for path in (self.path, *self.path.parents) if path.exists())).free

    def grant(self, attempt_id: str) -> None:
        with self._errors():
            self._make_folders(self._permits / attempt_id)
            (self._permits / attempt_id / "unclaimed").touch()

    def claim(self, attempt_id: str, claimant: str) -> bool:
        folder = self._permits / attempt_id
        with self._errors(attempt_id):
            with contextlib.suppress(FileNotFoundError):
                (folder / "unclaimed").rename(folder / f"claimed-{claimant}")
            return folder / f"claimed-{claimant}" in folder.iterdir()

    def is_granted(self, attempt_id: str) -> bool:
        with self._errors():
            return _exists(self._permits / attempt_id)

    def revoke(self, attempt_id: str | None = None) -> None:
        moved = self.path / WORK_PREFIX / f"revoked-{secrets.token_hex(4)}"
        with self._errors():
            try:
                (self._permits / attempt_id if attempt_id else self._permits).rename(moved)
            except FileNotFoundError:
                self.path.stat()  # a store that is out of reach may come back, with the permit in it
            if attempt_id:
                shutil.rmtree(moved, ignore_errors=True)
                return
            for folder in moved.parent.glob("revoked-*"):
                shutil.rmtree(folder, ignore_errors=True)
            for partial in self.path.glob(".*.partial"):
                partial.unlink(missing_ok=True)

    def for_zarr(self) -> Any:
        return self.path

    def _make_folders(self, folder: Path) -> list[Path]:
        """Make `folder`, but never the store itself, which may just have been deleted. Return the folders to sync."""
        path, changed = self.path, []
        for name in folder.relative_to(self.path).parts:
            changed.append(path)
            path /= name
            path.mkdir(exist_ok=True)
        return changed

    @contextlib.contextmanager
    def _errors(self, attempt_id: str | None = None) -> Iterator[None]:
        """Turn an OSError into a StoreError. For an attempt, a file missing from a sound store is a RevokedError."""
        try:
            try:
                yield
            except FileNotFoundError:
                if attempt_id and _exists(self.path / "zarr.json"):
                    raise RevokedError from None
                raise
        except OSError as error:
            kind = OutageError if error.errno in _TRANSIENT else StoreError
            raise kind(f"cannot use the store at {self.path}: {error.strerror or error}") from error


def _exists(path: Path) -> bool:
    """Return whether `path` exists. Unlike `Path.exists`, raise on a fault of the disk."""
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    return True


def _raise_unless_gone(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError):
        raise error


def _sync_folder(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
