"""Choose the kind of store from its URL."""

from pathlib import Path

from gyresweep_service.errors import StoreError
from gyresweep_service.store.blobs import Blobs
from gyresweep_service.store.folder import Folder


def open_blobs(url: str) -> Blobs:
    url = url.removeprefix("file://")
    if "://" in url:
        raise StoreError(f"cannot keep results at {url}: give a folder")
    return Folder(Path(url).expanduser())
