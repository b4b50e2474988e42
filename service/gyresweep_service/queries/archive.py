"""A whole store as a zip file, made piece by piece so that only one chunk is in memory."""

import io
import time
import zipfile
from collections.abc import Iterator

from gyresweep_service.errors import StoreError
from gyresweep_service.store.blobs import Blobs
from gyresweep_service.store.variables import STATUS

_PIECE_BYTES = 1 << 18


class _StreamBuffer(io.BytesIO):
    """The unsent end of a file that is being streamed. zipfile seeks back only within the entry that it is writing."""

    _sent = 0

    def tell(self) -> int:
        return self._sent + super().tell()

    def seek(self, position: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_SET:
            position -= self._sent
        return self._sent + super().seek(position, whence)

    @property
    def unsent_bytes(self) -> int:
        return super().tell()

    def take(self) -> bytes:
        """Return the unsent bytes, and empty the buffer."""
        data = self.getvalue()
        self._sent += len(data)
        super().seek(0)
        self.truncate()
        return data


def zip_store(blobs: Blobs) -> Iterator[bytes]:
    """Yield a zip file of the store in pieces. It is not compressed, because the chunks already are.

    The store's keys lie at the top of the zip file, so that Zarr can read it without unpacking.
    """
    buffer, now = _StreamBuffer(), time.localtime()[:6]
    with zipfile.ZipFile(buffer, "w") as archive:
        for key in _status_first(blobs):
            if (data := blobs.get(key)) is not None:
                entry = zipfile.ZipInfo(key, now)
                entry.external_attr = 0o100644 << 16
                archive.writestr(entry, data)
            if buffer.unsent_bytes >= _PIECE_BYTES:
                yield buffer.take()
        if blobs.get("zarr.json") is None:
            raise StoreError("the sweep was deleted during the download")
    yield buffer.take()


def _status_first(blobs: Blobs) -> Iterator[str]:
    """Yield the store's keys, with those of `status` first.

    If the sweep is still running, this order ensures that a run marked as done has all its results in the zip file.
    """
    for wanted in (True, False):
        yield from (key for key in blobs.walk() if (key.split("/")[-2:-1] == [STATUS.name]) == wanted)
