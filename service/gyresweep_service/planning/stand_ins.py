"""In a large design, the runs that are examined for all.

Along an axis of plain numbers only some values are tried, the least and the greatest among them, and every other run
takes the forecast of the nearest. Limits are intervals, so the ends decide what is allowed. Every combination of the
other axes and the cases is examined.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.spec.design import paths
from gyresweep_service.spec.design.design import Design
from gyresweep_service.store.variables import Column

_LARGE, _EXAMINED = 5000, 1000  # runs
_DECIDE_THE_SHAPE = ("grid", "time", "output")
Indices = NDArray[np.intp]


class NoStandInError(Exception):
    """An axis changes more than its own value, such as the grid or what is read of a file."""


class StandIns:
    """`picks` are the examined indices on each axis and of the sample. Lists that `spread` takes follow their order."""

    def __init__(self, design: Design) -> None:
        self._axes = [*design.swept_values, design.sampled_values]
        self._is_light = [bool(axis) and all(map(_is_light, axis, axis.values())) for axis in self._axes]
        self._lengths = [len(next(iter(axis.values()), [0])) for axis in self._axes]
        self.picks, nearest = [], []
        for axis, length, count in zip(self._axes, self._lengths, self._counts(len(design.cases)), strict=True):
            picked, stand_in = _thinned(axis, count) if count < length else (np.arange(length),) * 2
            self.picks.append(picked.tolist())
            nearest.append(stand_in)
        self._examined_shape = (len(design.cases), *map(len, self.picks))
        numbers = np.arange(math.prod(self._examined_shape)).reshape(self._examined_shape)
        self._of_run = numbers[np.ix_(np.arange(len(design.cases)), *nearest)].ravel()
        first = numbers[:, *(slice(1 if is_light else None) for is_light in self._is_light)]
        # For each examined run: the first that differs from it only in plain numbers, and how many it stands for.
        self.firsts: list[int] = np.broadcast_to(first, numbers.shape).ravel().tolist()
        self.weights: list[int] = np.bincount(self._of_run, minlength=numbers.size).tolist()

    @classmethod
    def of(cls, design: Design) -> "StandIns | None":
        return cls(design) if design.size > _LARGE and not design.calibrations and not design.may_follow else None

    def spread(self, of_examined: Sequence[Any]) -> list[Any]:
        """From a value for each examined run to one for every run."""
        return [of_examined[n] for n in self._of_run.tolist()]

    def spread_column(self, column: Column) -> Column:
        """Raises NoStandInError unless the column holds an axis's own numbers, or is the same all along such axes."""
        path = column.variable.extra.get("path", "")
        for position, axis in enumerate(self._axes):
            if path in axis and self._is_light[position]:
                values = np.array(axis[path], dtype=int if column.variable.dtype == "int64" else float)
                picked = _along(values[self.picks[position]], position, self._examined_shape)
                if picked != list(column.values):
                    raise NoStandInError
                return replace(column, values=_along(values, position, (self._examined_shape[0], *self._lengths)))
        self.require_alike([repr(value) for value in column.values])
        return replace(column, values=self.spread(column.values))

    def require_alike(self, of_examined: Sequence[Any]) -> None:
        """Raises NoStandInError if they differ along a thinned axis."""
        if any(of_examined[first] != value for first, value in zip(self.firsts, of_examined, strict=True)):
            raise NoStandInError

    def _counts(self, cases: int) -> list[int]:
        counts = [min(2, n) if light else n for n, light in zip(self._lengths, self._is_light, strict=True)]
        while open_axes := [n for n, count in enumerate(counts) if count < self._lengths[n]]:
            if cases * math.prod(counts) >= _EXAMINED:
                break
            counts[min(open_axes, key=counts.__getitem__)] += 1
        return counts


def _is_light(path: str, values: Sequence[Any]) -> bool:
    is_plain = set(map(type, values)) <= {int, float} and all(abs(value) < 2**53 for value in values)
    return is_plain and paths.split(path)[0] not in _DECIDE_THE_SHAPE


def _thinned(axis: dict[str, Sequence[Any]], count: int) -> tuple[Indices, Indices]:
    """About `count` indices of an axis, and for every index the place among those of its nearest, by rank."""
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
    """The value on one axis, for each run of a design of that shape."""
    return list(np.broadcast_to(values.reshape(-1, *[1] * (len(shape) - position - 2)), shape).ravel().tolist())
