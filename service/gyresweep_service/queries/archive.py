"""A whole store as a zip file, made piece by piece so that only one chunk is in memory."""

import io
import time
import zipfile
from collections.abc import Iterator

from gyresweep_service.errors import StoreError
from gyresweep_service.store.blobs import Blobs
from gyresweep_service.store.variables import STATUS

_PIECE_BYTES = 1 << 18


class _Window(io.BytesIO):
    """The end of a file whose beginning has been sent. zipfile seeks back only within the entry that it writes."""

    _sent = 0

    def tell(self) -> int:
        return self._sent + super().tell()

    def seek(self, position: int, whence: int = io.SEEK_SET) -> int:
        return self._sent + super().seek(position - self._sent * (whence == io.SEEK_SET), whence)

    @property
    def waiting(self) -> int:
        return super().tell()

    def take(self) -> bytes:
        data = self.getvalue()
        self._sent += len(data)
        super().seek(0)
        self.truncate()
        return data


def zip_store(blobs: Blobs) -> Iterator[bytes]:
    """The keys lie at the top of the zip, so Zarr can read it unopened. Chunks are compressed already."""
    window, now = _Window(), time.localtime()[:6]
    with zipfile.ZipFile(window, "w") as archive:
        for key in _status_first(blobs):
            if (data := blobs.get(key)) is not None:
                entry = zipfile.ZipInfo(key, now)
                entry.external_attr = 0o100644 << 16
                archive.writestr(entry, data)
            if window.waiting >= _PIECE_BYTES:
                yield window.take()
        if blobs.get("zarr.json") is None:
            raise StoreError("the sweep was deleted during the download")
    yield window.take()


def _status_first(blobs: Blobs) -> Iterator[str]:
    """In a sweep that is still running, a run that reads as done then has all its results in the zip."""
    for wanted in (True, False):
        yield from (key for key in blobs.walk() if (key.split("/")[-2:-1] == [STATUS.name]) == wanted)
