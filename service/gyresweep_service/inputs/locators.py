"""Finding the files and stores that a spec names: beside the spec locally, among uploads and sweeps on a server."""

import contextlib
import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO, Protocol

from gyresweep_service.errors import NotFoundError, SpecError, StoreError, shorten
from gyresweep_service.store.blobs import Blobs
from gyresweep_service.store.locations import open_blobs

ZARR_MARKERS = ("zarr.json", ".zgroup", ".zarray")
_NAME = re.compile(r"\w[\w .,()+=@-]*")
_MAX_NAME_BYTES = 200
_NAME_RULE = (
    "a name has up to 200 letters, digits, spaces and ._-+,()=@, starts with a letter or digit, and has no folder"
)


class InputLocator(Protocol):
    """A way to find a file or a stored sweep from its name in a spec. Both methods raise ValueError."""

    def file(self, name: str, uploads: Mapping[str, str]) -> Path:
        """Return the path of a file. `uploads` maps names in the spec to the names under which they were uploaded."""

    def store(self, name: str) -> Blobs:
        """Return the store of an earlier sweep."""


class LocalLocator:
    """Files and stores on this machine. Relative names start from `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def path(self, name: str) -> Path:
        """Return the absolute path for a name, whether or not anything is there."""
        return (self._folder / os.path.expanduser(name)).absolute()  # noqa: PTH111 (Path raises for ~nobody)

    def file(self, name: str, uploads: Mapping[str, str]) -> Path:
        """Return the path of an existing file or Zarr folder."""
        path = self.path(name)
        if os.path.isfile(path) or is_zarr_folder(path):  # noqa: PTH113 (Path raises for a long name)
            return path
        if os.path.isdir(path):  # noqa: PTH112 (likewise)
            raise ValueError(f"{path} is a folder with no Zarr metadata in it; name a file, or copy all of the store")
        raise ValueError(f"there is no file at {path}; a relative name starts from the folder of the spec")

    def store(self, name: str) -> Blobs:
        return open_blobs(name if "://" in name else str(self.path(name)))


def is_zarr_folder(path: Path) -> bool:
    return any(os.path.isfile(path / marker) for marker in ZARR_MARKERS)  # noqa: PTH113 (as above)


def is_upload_name(name: str) -> bool:
    """Return whether an uploaded file may have this name."""
    return bool(_NAME.fullmatch(name)) and len(name.encode()) <= _MAX_NAME_BYTES


class Upload:
    """A file that is being uploaded. It gets its name only at `finish`, so a broken upload leaves the old file."""

    def __init__(self, file: BinaryIO, target: Path) -> None:
        self._file = file
        self._target = target

    def write(self, data: bytes) -> None:
        self._file.write(data)

    def finish(self) -> None:
        self._file.flush()
        os.fsync(self._file.fileno())
        Path(self._file.name).replace(self._target)


class Uploads:
    """The files that were uploaded to a server, and its sweeps. No name can lead outside the folder."""

    def __init__(self, folder: Path, blobs_of_sweep: Callable[[str], Blobs]) -> None:
        self._folder = folder
        self._blobs_of_sweep = blobs_of_sweep
        for unfinished in folder.glob(".*.partial"):
            unfinished.unlink()

    def file(self, name: str, uploads: Mapping[str, str]) -> Path:
        name = uploads.get(name, name)
        if not is_upload_name(name):
            raise ValueError(f"a spec can name only a file that was uploaded with PUT /v1/files/NAME; {_NAME_RULE}")
        if not (self._folder / name).is_file():
            remedy = "PUT it to /v1/files/NAME, or use gyresweep submit, which does, or Upload files on the page"
            raise ValueError(f"it has not been uploaded; {remedy}")
        return self._folder / name

    def store(self, name: str) -> Blobs:
        try:
            return self._blobs_of_sweep(name)
        except NotFoundError:
            raise ValueError("there is no such sweep; on a server, from: takes the id of one of its sweeps") from None

    def describe(self, name: str) -> dict[str, Any]:
        """Return the name and size of an uploaded file. Raises NotFoundError."""
        try:
            return {"name": name, "bytes": self._path_of(name).stat().st_size}
        except FileNotFoundError:
            raise NotFoundError(f"no file named {shorten(name)} has been uploaded") from None

    def describe_all(self) -> list[dict[str, Any]]:
        found = []
        for path in sorted(self._folder.glob("[!.]*")):
            with contextlib.suppress(NotFoundError, SpecError):
                found.append(self.describe(path.name))
        return found

    def remove(self, name: str) -> None:
        self._path_of(self.describe(name)["name"]).unlink(missing_ok=True)

    @contextlib.contextmanager
    def receive(self, name: str, expected_bytes: int) -> Iterator[Upload]:
        """Open a temporary file for an upload, and delete it afterwards unless the upload was finished."""
        target, partial = self._path_of(name), self._folder / f".{secrets.token_hex(8)}.partial"
        try:
            self._folder.mkdir(exist_ok=True)
            if expected_bytes > shutil.disk_usage(self._folder).free:
                raise StoreError("the server's disk has no room for this file; delete old uploads or sweeps")
            with partial.open("wb") as file:
                yield Upload(file, target)
        except OSError as error:
            raise StoreError(f"the server cannot keep the file: {error.strerror}") from None
        finally:
            partial.unlink(missing_ok=True)

    def _path_of(self, name: str) -> Path:
        """Return the path for a valid name. Raises SpecError."""
        if not is_upload_name(name):
            raise SpecError.at("name", f"{shorten(name)} cannot name a file: {_NAME_RULE}")
        return self._folder / name
