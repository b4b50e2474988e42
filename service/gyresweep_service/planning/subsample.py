"""The runs of a large design that are examined in place of all.

Along an axis of plain numbers only some values are examined, among them the least and the greatest, and every other
run takes the forecast of the nearest. Limits are intervals, so the ends decide what is allowed. Every combination of
the other axes and the cases is examined.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.spec.design import paths
from gyresweep_service.spec.design.expansion import Design
from gyresweep_service.store.variables import SweepCoordinate

_MAX_FULLY_EXAMINED, _EXAMINED_RUNS = 5000, 1000
_SECTIONS_OF_SHAPE = ("grid", "time", "output")  # they decide the shape of the results
Indices = NDArray[np.intp]


class UnrepresentativeError(Exception):
    """A thinned axis changes more than its own value, such as the grid or what is read of a file."""


class Subsample:
    """The examined runs of a large design.

    `picks` holds the examined indices of each axis, and last those of the sample. For each examined run, `base_runs`
    has the first run that differs from it only along thinned axes, and `weights` the number of runs it represents.
    """

    def __init__(self, design: Design) -> None:
        self._axes = [*design.swept_values, design.sampled_values]
        self._thinnable = [bool(axis) and all(map(_can_thin, axis, axis.values())) for axis in self._axes]
        self._lengths = [len(next(iter(axis.values()), [0])) for axis in self._axes]
        self.picks, nearest = [], []
        for axis, length, count in zip(self._axes, self._lengths, self._counts(len(design.cases)), strict=True):
            picked, nearest_pick = _thinned(axis, count) if count < length else (np.arange(length), np.arange(length))
            self.picks.append(picked.tolist())
            nearest.append(nearest_pick)
        self._examined_shape = (len(design.cases), *map(len, self.picks))
        numbers = np.arange(math.prod(self._examined_shape)).reshape(self._examined_shape)
        self._nearest_examined = numbers[np.ix_(np.arange(len(design.cases)), *nearest)].ravel()
        first = numbers[:, *(slice(1 if can_thin else None) for can_thin in self._thinnable)]
        self.base_runs: list[int] = np.broadcast_to(first, numbers.shape).ravel().tolist()
        self.weights: list[int] = np.bincount(self._nearest_examined, minlength=numbers.size).tolist()

    @classmethod
    def of(cls, design: Design) -> "Subsample | None":
        """Return the subsample of a design, or None if every run must be examined."""
        is_large = design.size > _MAX_FULLY_EXAMINED
        return cls(design) if is_large and not design.calibrations and not design.uses_same_run else None

    def extend(self, of_examined: Sequence[Any]) -> list[Any]:
        """Return a value for every run, given one for each examined run."""
        return [of_examined[n] for n in self._nearest_examined.tolist()]

    def extend_coordinate(self, coordinate: SweepCoordinate) -> SweepCoordinate:
        """Return a coordinate for every run, given it for the examined runs.

        Raise UnrepresentativeError unless it holds a thinned axis's own numbers, or is constant along all such axes.
        """
        path = coordinate.variable.extra.get("path", "")
        for position, axis in enumerate(self._axes):
            if path in axis and self._thinnable[position]:
                values = np.array(axis[path], dtype=int if coordinate.variable.dtype == "int64" else float)
                picked = _along(values[self.picks[position]], position, self._examined_shape)
                if picked != list(coordinate.values):
                    raise UnrepresentativeError
                return replace(coordinate, values=_along(values, position, (self._examined_shape[0], *self._lengths)))
        self.require_equal([repr(value) for value in coordinate.values])
        return replace(coordinate, values=self.extend(coordinate.values))

    def require_equal(self, of_examined: Sequence[Any]) -> None:
        """Raise UnrepresentativeError if the values of the examined runs differ along a thinned axis."""
        if any(of_examined[first] != value for first, value in zip(self.base_runs, of_examined, strict=True)):
            raise UnrepresentativeError

    def _counts(self, cases: int) -> list[int]:
        """Return how many values of each axis to examine."""
        counts = [min(2, n) if can_thin else n for n, can_thin in zip(self._lengths, self._thinnable, strict=True)]
        while open_axes := [n for n, count in enumerate(counts) if count < self._lengths[n]]:
            if cases * math.prod(counts) >= _EXAMINED_RUNS:
                break
            counts[min(open_axes, key=counts.__getitem__)] += 1
        return counts


def _can_thin(path: str, values: Sequence[Any]) -> bool:
    """Tell whether a path has only plain numbers, and lies outside the sections that decide the shape."""
    is_plain = set(map(type, values)) <= {int, float} and all(abs(value) < 2**53 for value in values)
    return is_plain and paths.split(path)[0] not in _SECTIONS_OF_SHAPE


def _thinned(axis: dict[str, Sequence[Any]], count: int) -> tuple[Indices, Indices]:
    """Pick about `count` indices of an axis. Return them, and for every index the position of the nearest by rank."""
    ranks = np.column_stack([np.argsort(np.argsort(values, kind="stable")) for values in axis.values()])
    if len(axis) == 1:
        spacing = (len(ranks) - 1) / (count - 1)
        chosen = np.argsort(ranks[:, 0])[np.rint(spacing * np.arange(count)).astype(int)]
        picked = np.sort(chosen)
        return picked, np.searchsorted(picked, chosen[np.rint(ranks[:, 0] / spacing).astype(int)])
    from scipy.spatial import KDTree  # slow to import

    picked = np.unique([*range(count), *ranks.argmin(axis=0), *ranks.argmax(axis=0)])
    return picked, KDTree(ranks[picked]).query(ranks, eps=1.0)[1]


def _along(values: Any, position: int, shape: tuple[int, ...]) -> list[Any]:
    """Return the value on the axis at `position` for each run of a design of that shape."""
    return list(np.broadcast_to(values.reshape(-1, *[1] * (len(shape) - position - 2)), shape).ravel().tolist())
