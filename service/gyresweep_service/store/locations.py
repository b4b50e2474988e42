"""Choose the kind of store from its URL."""

import importlib.util
from pathlib import Path

from gyresweep_service.errors import StoreError
from gyresweep_service.store.blobs import Blobs
from gyresweep_service.store.folder import FolderBlobs


def open_blobs(url: str) -> Blobs:
    """Return the store at a folder's path or at an s3:// URL. Nothing is read or made yet."""
    url = url.removeprefix("file://")
    if url.startswith("s3://"):
        if not importlib.util.find_spec("obstore"):
            raise StoreError(f"cannot use the store at {url} without obstore: install gyresweep with its s3 extra")
        from gyresweep_service.store.bucket import S3Blobs

        return S3Blobs(url)
    if "://" in url:
        raise StoreError(f"cannot keep results at {url}: give a folder or an s3:// URL")
    return FolderBlobs(Path(url).expanduser())
