"""One Zarr v3 array as keys and bytes.

Chunks are encoded here, and not by the zarr library, so that every write can be synced to disk and can carry a permit.
A write also costs a tenth as much. Any Zarr reader opens the result.
"""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numcodecs
import numpy as np
from numpy.typing import NDArray

from gyresweep_service.store.variables import OutputVariable

# Small frames are stored several to a chunk, since a file costs as much to write as some tens of kilobytes.
CHUNK_BYTES = 1 << 17
_FILL = {"float32": np.nan, "float64": np.nan, "int64": 0, "bool": False, "string": ""}
_TEXT = numcodecs.VLenUTF8()
_BLOSC = numcodecs.Blosc(cname="lz4", clevel=5, shuffle=numcodecs.Blosc.SHUFFLE)
numcodecs.blosc.use_threads = False  # each worker has one core


@dataclass(frozen=True)
class ChunkedArray:
    """The layout of one variable in one group: its shape, the shape of a chunk, and their encoding."""

    group: str
    variable: OutputVariable
    shape: tuple[int, ...]
    chunk: tuple[int, ...]

    @functools.cached_property
    def path(self) -> str:
        return f"{self.group}/{self.variable.name}".lstrip("/")

    @property
    def _is_text(self) -> bool:
        return self.variable.dtype == "string"

    @functools.cached_property
    def _dtype(self) -> np.dtype[Any]:
        return np.dtype(object) if self._is_text else np.dtype(self.variable.dtype).newbyteorder("<")

    def key(self, *index: int) -> str:
        """Return the key of the chunk with these leading indices; the other indices are 0."""
        zeros = [0] * (len(self.shape) - len(index))
        return f"{self.path}/c." + ".".join(map(str, (*index, *zeros)))

    def keys_of_run(self, position: int) -> Iterator[str]:
        """Return the keys of the chunks of the run at this position in the group, in order of time."""
        return (self.key(position, n) for n in range(math.ceil(self.shape[1] / self.chunk[1])))

    def blank(self) -> NDArray[Any]:
        """Return a chunk that holds only the fill value."""
        return np.full(self.chunk, _FILL[self.variable.dtype], dtype=self._dtype)

    def encode(self, chunk: NDArray[Any]) -> bytes:
        return bytes(_BLOSC.encode(_TEXT.encode(chunk) if self._is_text else chunk))

    def decode(self, data: bytes | None) -> NDArray[Any]:
        """Return a writable chunk. A missing chunk is blank."""
        if data is None:
            return self.blank()
        raw = _BLOSC.decode(data)
        values = _TEXT.decode(raw) if self._is_text else np.frombuffer(raw, self._dtype)
        return np.array(values, dtype=self._dtype).reshape(self.chunk)

    def encode_all(self, values: Any) -> dict[str, bytes]:
        """Encode every chunk, by key, of an array that is chunked along its first dimension alone."""
        encoded = {}
        for n, start in enumerate(range(0, self.shape[0], self.chunk[0])):
            chunk, part = self.blank(), values[start : start + self.chunk[0]]
            chunk[: len(part)] = part
            encoded[self.key(n)] = self.encode(chunk)
        return encoded

    def metadata(self, attributes: Mapping[str, Any]) -> dict[str, Any]:
        """Return the contents of the array's zarr.json, with these further attributes."""
        fill = _FILL[self.variable.dtype]
        size = 1 if self._is_text else self._dtype.itemsize
        serialiser = {"name": "bytes", "configuration": {"endian": "little"}}
        blosc = {"typesize": size, "cname": "lz4", "clevel": 5, "shuffle": "shuffle", "blocksize": 0}
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": self.shape,
            "data_type": self.variable.dtype,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": self.chunk}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "fill_value": "NaN" if isinstance(fill, float) else fill,
            "codecs": [
                {"name": "vlen-utf8", "configuration": {}} if self._is_text else serialiser,
                {"name": "blosc", "configuration": blosc},
            ],
            "dimension_names": self.variable.dimensions,
            "attributes": {**self.variable.attributes, **attributes},
        }
