"""Storing records in blocks. A block is named by a hash of its content, so that runs share equal blocks."""

import functools
import hashlib
import io
import os
import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping
from typing import IO, Any

import numpy as np

from gyresweep_service.errors import StoreError
from gyresweep_service.spec.values.file_fields import FieldTimeSeries
from gyresweep_solver.arrays import Array, Place

BLOCK_BYTES = 1 << 24


class BlockFile:
    """A temporary file that holds a plan's blocks until the sweep has a store."""

    def __init__(self) -> None:
        self.bytes = 0
        self._extents: dict[str, tuple[int, int]] = {}

    @functools.cached_property
    def _file(self) -> IO[bytes]:
        file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the plan)
        weakref.finalize(self, file.close)
        return file

    def add(self, records: Array) -> str:
        """Save records as a block, unless an equal block is there, and return its name. Raises ValueError."""
        buffer = io.BytesIO()
        np.save(buffer, records, allow_pickle=False)
        name = hashlib.sha256(data := buffer.getbuffer()).hexdigest()[:32]
        if name not in self._extents:
            try:
                self._file.seek(self.bytes)
                self._file.write(data)
                self._file.flush()
            except OSError as error:
                folder = tempfile.gettempdir()
                raise ValueError(f"cannot keep its records in {folder}: {error.strerror}; set TMPDIR") from None
            self._extents[name] = self.bytes, len(data)
            self.bytes += len(data)
        return name

    def get(self, name: str) -> bytes:
        offset, size = self._extents[name]
        return os.pread(self._file.fileno(), size, offset)

    def __iter__(self) -> Iterator[str]:
        return iter(self._extents)


def decode_block(block: bytes) -> Array:
    return np.asarray(np.load(io.BytesIO(block)))


def index_of(place: Place, **parts: Any) -> dict[str, Array]:
    """Return the index from which `series_of` finds a run's records.

    For each of the run's `times`, `rows` has the number of a record, counted through the `blocks` of `per_block`
    records each. `lacking` has for each point a time at which it has no value, or NaN.
    """
    return {f"{place}_{name}": np.asarray(values) for name, values in parts.items()}


def series_of(index: Mapping[str, Any], place: Place, get: Callable[[str], bytes | None]) -> FieldTimeSeries:
    """Return the series that an index describes. It fetches blocks by name with `get`, as they are needed."""
    times, rows, blocks, per_block, lacking = (
        index[f"{place}_{name}"] for name in ("times", "rows", "blocks", "per_block", "lacking")
    )

    @functools.lru_cache(maxsize=2)  # a time step may need records from two blocks
    def block(number: int) -> Array:
        if (data := get(str(blocks[number]))) is None:
            raise StoreError(f"cannot find the block {blocks[number]} of an input's records in the store")
        return decode_block(data)

    def record(n: int) -> Array:
        number, row = divmod(int(rows[n]), int(per_block))
        return np.array(block(number)[row])

    return FieldTimeSeries(times, record, lacking)
