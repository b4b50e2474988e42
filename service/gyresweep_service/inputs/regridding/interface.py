"""The interface of every kind of regridding, and reading a file's values in blocks of bounded size."""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.inputs.source import Source
from gyresweep_service.spec.values.file_fields import Mask
from gyresweep_solver.arrays import Array

Index = NDArray[np.intp]
Summands = Callable[[Array], list[Array]]  # from a block of a file's values to the arrays to be averaged

VALUES_AT_ONCE = 1 << 21
MAX_WINDOW = 1 << 32


class Regridding(Protocol):
    """A way from one source to the model's points. Its arrays have a row for each y, or for each z.

    `covered` marks the points that the file reaches, and `inside` is the fraction of their cells that it covers.
    `extent` says where the file lies and where the basin does, for messages.
    """

    covered: Mask
    inside: Array
    extent: str

    def blocks(self) -> Iterator[Array]:
        """Yield the file's values in and around the basin, a block at a time."""

    def means(self, summands: Summands) -> list[Array]:
        """Regrid each of the three arrays that `summands` makes from a block of the file's values."""

    def nearest(self) -> tuple[Index, Index] | None:
        """Return the file's nearest row and column for each point, or None if the file has no grid."""

    def direction(self, axis: int) -> tuple[Array, Array] | None:
        """Return the unit vector of the file's x (0) or y (1) along the model's axes; None if those are the same."""


def require_within_limit(values: int) -> None:
    """Raise ValueError if the basin needs too many of the file's values."""
    if values > MAX_WINDOW:
        raise ValueError(f"the basin takes {values:.3g} of its values, and the limit is {MAX_WINDOW:.3g}; coarsen it")


def _consecutive(used: Index, longest: int) -> Iterator[slice]:
    """Yield slices of consecutive indices, none longer than `longest`."""
    for run in np.split(used, np.flatnonzero(np.diff(used) > 1) + 1):
        first, stop = int(run[0]), int(run[-1]) + 1
        yield from (slice(start, min(start + longest, stop)) for start in range(first, stop, longest))


def blocks_of(source: Source, rows: Index, columns: Index) -> Iterator[tuple[slice, slice, Array]]:
    """Yield the values in these ascending rows and columns a block at a time, each after its two slices."""
    for across in _consecutive(columns, VALUES_AT_ONCE):
        for down in _consecutive(rows, max(1, VALUES_AT_ONCE // (across.stop - across.start))):
            yield down, across, source.read_2d(down, across)


def values_at(source: Source, j: Index, i: Index) -> Array:
    """Return the value at each pair of row `j` and column `i`. A window that is too large is read in halves."""
    if not j.size:
        return np.empty(j.shape)
    rows, columns = (slice(int(index.min()), int(index.max()) + 1) for index in (j, i))
    height, width = rows.stop - rows.start, columns.stop - columns.start
    if height * width <= VALUES_AT_ONCE:
        return source.read_2d(rows, columns)[j - rows.start, i - columns.start]
    first = j < rows.start + height // 2 if height > width else i < columns.start + width // 2
    values = np.empty(j.shape)
    for half in (first, ~first):
        values[half] = values_at(source, j[half], i[half])
    return values
