"""Restoring the grid of variables that are compressed by gathering (CF 8.2), as files of only the sea points are."""

import dataclasses
import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gyresweep_service.inputs.cf.coordinates import position_role
from gyresweep_service.inputs.cf.variables import FileVariable

_MAX_POINTS = 1 << 26


def on_whole_grids(variables: Mapping[str, FileVariable]) -> dict[str, FileVariable]:
    """Return the variables with each list of points replaced by its dimensions. Points not listed have no value.

    Points that have positions of their own, as on a reduced grid (CF 5.3), stay a list.
    """
    sizes = {name: size for v in variables.values() for name, size in zip(v.dimensions, v.shape, strict=True)}
    restored = dict(variables)
    for points in (v for v in variables.values() if "compress" in v.attributes and v.dimensions == (v.name,)):
        grid = {name: sizes.get(name, 0) for name in str(points.attributes["compress"]).split()}
        along = {name: v for name, v in restored.items() if points.name in v.dimensions and v is not points}
        if 0 < math.prod(grid.values()) <= _MAX_POINTS and not any(map(position_role, along.values())):
            restored |= {name: _on_grid(variable, points, grid) for name, variable in along.items()}
    return restored


def _on_grid(variable: FileVariable, points: FileVariable, grid: Mapping[str, int]) -> FileVariable:
    """Return one variable with the dimensions and sizes of `grid` in place of the list of points."""
    at = variable.dimensions.index(points.name)

    @functools.cache
    def places_in_list() -> Any:
        listed, places = points.read(), np.full(tuple(grid.values()), -1, np.int32)
        if not ((listed >= 0) & (listed < places.size)).all():
            raise ValueError(f"its {points.name} lists points outside {' by '.join(grid)}; they must count from 0")
        places.flat[listed.astype(np.intp)] = np.arange(listed.size)
        return places

    def stored(index: tuple[int | slice, ...]) -> Any:
        before, places, after = index[:at], places_in_list()[index[at : at + len(grid)]], index[at + len(grid) :]
        last = places.max(initial=0)
        first, axis = places.min(initial=last, where=places >= 0), sum(isinstance(part, slice) for part in before)
        block = np.ma.asarray(variable.stored((*before, slice(first, last + 1), *after)))
        values = np.ma.take(block, np.maximum(places - first, 0), axis)
        is_unlisted = np.expand_dims(places < 0, tuple(range(1 - block.ndim + axis, 0)))
        return np.ma.array(values, mask=np.broadcast_to(is_unlisted, values.shape))

    dimensions = (*variable.dimensions[:at], *grid, *variable.dimensions[at + 1 :])
    shape = (*variable.shape[:at], *grid.values(), *variable.shape[at + 1 :])
    return dataclasses.replace(variable, dimensions=dimensions, shape=shape, stored=stored)
