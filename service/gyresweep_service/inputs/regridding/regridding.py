"""What every kind of grid offers, and reading a file's values a bounded block at a time."""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.inputs.source import Source
from gyresweep_service.spec.values.file_fields import Mask
from gyresweep_solver.basin.description import Array

Index = NDArray[np.intp]
Layers = Callable[[Array], list[Array]]

VALUES_AT_ONCE = 1 << 21
MAX_WINDOW = 1 << 32


class Regridding(Protocol):
    """From one source to the model's points. Its arrays have a row for each y, or for each z.

    `covered` marks the points that the file reaches, and `inside` is its share of their cells.
    `extent` tells where the file lies and where the basin does.
    """

    covered: Mask
    inside: Array
    extent: str

    def blocks(self) -> Iterator[Array]:
        """The file's values in and around the basin."""

    def means(self, layers: Layers) -> list[Array]:
        """Each of the three arrays that `layers` makes of the file's values, at the model's points."""

    def nearest(self) -> tuple[Index, Index] | None:
        """The file's row and column for each point, if it has rows and columns."""

    def direction(self, axis: int) -> tuple[Array, Array] | None:
        """The unit vector of the file's x (0) or y (1) along the model's axes; None where those are the same."""


def require_within_limit(values: int) -> None:
    if values > MAX_WINDOW:
        raise ValueError(f"the basin takes {values:.3g} of its values, and the limit is {MAX_WINDOW:.3g}; coarsen it")


def _runs(used: Index, longest: int) -> Iterator[slice]:
    for run in np.split(used, np.flatnonzero(np.diff(used) > 1) + 1):
        first, stop = int(run[0]), int(run[-1]) + 1
        yield from (slice(start, min(start + longest, stop)) for start in range(first, stop, longest))


def blocks_of(source: Source, rows: Index, columns: Index) -> Iterator[tuple[slice, slice, Array]]:
    """The values in the given rows and columns, which ascend."""
    for across in _runs(columns, VALUES_AT_ONCE):
        for down in _runs(rows, max(1, VALUES_AT_ONCE // (across.stop - across.start))):
            yield down, across, source.plane(down, across)


def gather(source: Source, j: Index, i: Index) -> Array:
    """The values at these rows and columns."""
    if not j.size:
        return np.empty(j.shape)
    rows, columns = (slice(int(index.min()), int(index.max()) + 1) for index in (j, i))
    height, width = rows.stop - rows.start, columns.stop - columns.start
    if height * width <= VALUES_AT_ONCE:
        return source.plane(rows, columns)[j - rows.start, i - columns.start]
    first = j < rows.start + height // 2 if height > width else i < columns.start + width // 2
    values = np.empty(j.shape)
    for half in (first, ~first):
        values[half] = gather(source, j[half], i[half])
    return values
