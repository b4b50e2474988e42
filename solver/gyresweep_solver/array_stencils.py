"""The stencils of `gyresweep_solver.stencils` for whole arrays, with the same names and the same walls.

Each takes its fields and then the grid, and returns an array: `shear_at_corner(state.u, state.v, grid)`. They run the
same code as the compiled ones, on a point that stands for all points at once. A field may have the layers as a first
axis, as in a stacked scheme.
"""

import inspect
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from gyresweep_solver import stencils
from gyresweep_solver.contract.whole_arrays import Array, ArrayGrid
from gyresweep_solver.native.fields import NEIGHBOURS

__all__ = [
    "corner_mean_at_centre",
    "ddx_at_centre",
    "ddx_at_corner",
    "ddx_at_u",
    "ddx_at_v",
    "ddy_at_centre",
    "ddy_at_corner",
    "ddy_at_u",
    "ddy_at_v",
    "divergence_at_centre",
    "mean_at_corner",
    "mean_at_u",
    "mean_at_v",
    "shear_at_corner",
    "smooth",
    "stress_divergence_at_u",
    "stress_divergence_at_v",
    "tension_at_centre",
    "u_at_centre",
    "v_at_centre",
    "vorticity_at_corner",
]

_PLACE_OF = {"centre": "centre", "tension": "centre", "corner": "corner", "shear": "corner", "u": "u", "v": "v"}
_MASKS = ("wet", "wet_u", "wet_v", "slip", "corner_weight")
_PLACE_NAMES = {"centre": "cell centres", "corner": "corners", "u": "u faces", "v": "v faces"}


class _AllPoints:
    """A `Point` that stands for all points of an array of this shape, shifted by `j` rows and `i` columns."""

    def __init__(self, shape: tuple[int, ...], j: int = 0, i: int = 0) -> None:
        self.shape, self.j, self.i = shape, j, i

    def __getattr__(self, neighbour: str) -> "_AllPoints":
        columns, rows = NEIGHBOURS[neighbour]
        return _AllPoints(self.shape, self.j + rows, self.i + columns)


class _ArrayField:
    """A whole array as a `Field`, which `_AllPoints` indexes.

    Beyond a wall it is zero, or the same as inside if it `repeats`. It is padded only when a stencil reads there.
    """

    def __init__(self, values: Array, grid: ArrayGrid, repeats: bool = False) -> None:
        self._values, self._grid, self._repeats = values, grid, repeats
        self._padded: Array | None = None

    def __getitem__(self, p: _AllPoints) -> Array:
        values, (rows, columns), j, i = self._values, p.shape, p.j, p.i
        if min(j, i) < 0 or j + rows > values.shape[-2] or i + columns > values.shape[-1]:
            values, j, i = self._pad(), j + 1, i + 1
        return values[..., j : j + rows, i : i + columns]

    def _pad(self) -> Array:
        """Return the values with one more cell all around."""
        if self._padded is None:
            *layers, rows, columns = self._values.shape
            self._padded = np.empty((*layers, rows + 2, columns + 2), self._values.dtype)
            self._padded[..., 1:-1, 1:-1] = self._values
            views = self._padded.T, self._padded.swapaxes(0, -2)  # with x first, and with y first
            axes = zip(views, (self._grid.nx, self._grid.ny), self._grid.periodic, strict=True)
            for along, cells, periodic in axes:
                if periodic:
                    along[0], along[-1] = along[cells], along[-1 - cells]
                else:
                    along[0], along[-1] = (along[1], along[-2]) if self._repeats else (0, 0)
        return self._padded


def _checked(values: Any, place: str, grid: ArrayGrid, what: str) -> Array:
    """Return `values` as an array with the shape of a field at `place`. Raises ValueError, which names `what`."""
    array, shape = np.asarray(values), grid.shape_at(place)
    if array.ndim == 0:
        return np.broadcast_to(array, shape)
    if array.shape[-2:] != shape:
        raise ValueError(f"{what} must lie on {_PLACE_NAMES[place]}, with shape {shape}, not {array.shape}")
    return array


def _for_arrays(stencil: Callable[..., Any]) -> Callable[..., Array]:
    """Return the version of a compiled stencil that takes and returns whole arrays."""
    name, taken = stencil.__name__, list(inspect.signature(stencil).parameters)
    fields = [argument for argument in taken if argument in _PLACE_OF]

    def on_arrays(*arguments: Any) -> Array:
        if len(arguments) != len(fields) + 1 or not isinstance(grid := arguments[-1], ArrayGrid):
            raise TypeError(f"call it as {name}({', '.join(fields)}, grid)")
        given: dict[str, Any] = {"p": _AllPoints(grid.shape_at(name.rpartition("_at_")[2]))}
        for field, values in zip(fields, arguments, strict=False):
            place = _PLACE_OF[field]
            given[field] = _ArrayField(_checked(values, place, grid, f"{field} in {name}"), grid, place == "centre")
        masks = {mask: _ArrayField(getattr(grid, mask), grid) for mask in _MASKS}
        given["grid"] = SimpleNamespace(inv_dx=grid.inv_dx, inv_dy=grid.inv_dy, **masks)
        return np.asarray(stencil(*(given[argument] for argument in taken)))

    on_arrays.__name__ = on_arrays.__qualname__ = name
    on_arrays.__doc__ = stencil.__doc__
    arguments = [inspect.Parameter(argument, inspect.Parameter.POSITIONAL_ONLY) for argument in (*fields, "grid")]
    on_arrays.__signature__ = inspect.Signature(arguments)  # type: ignore[attr-defined]
    return on_arrays


def smooth(field: Array, mask: Array, grid: ArrayGrid, passes: int = 1) -> Array:
    """Return a field at any place after `passes` of the filter (1, 2, 1)^2 / 16, with zero wherever `mask` is zero."""
    shape = np.shape(field)[-2:]
    if shape != np.shape(mask)[-2:] or shape not in map(grid.shape_at, _PLACE_NAMES):
        raise ValueError(f"smooth needs a field and a mask at one place, not {np.shape(field)} and {np.shape(mask)}")
    field = mask * field
    for _ in range(passes):
        padded: Any = _ArrayField(field, grid)
        all_points: Any = _AllPoints(shape)
        field = mask * stencils.smoothed(padded, all_points)
    return field


corner_mean_at_centre = _for_arrays(stencils.corner_mean_at_centre)
ddx_at_centre = _for_arrays(stencils.ddx_at_centre)
ddx_at_corner = _for_arrays(stencils.ddx_at_corner)
ddx_at_u = _for_arrays(stencils.ddx_at_u)
ddx_at_v = _for_arrays(stencils.ddx_at_v)
ddy_at_centre = _for_arrays(stencils.ddy_at_centre)
ddy_at_corner = _for_arrays(stencils.ddy_at_corner)
ddy_at_u = _for_arrays(stencils.ddy_at_u)
ddy_at_v = _for_arrays(stencils.ddy_at_v)
divergence_at_centre = _for_arrays(stencils.divergence_at_centre)
mean_at_corner = _for_arrays(stencils.mean_at_corner)
mean_at_u = _for_arrays(stencils.mean_at_u)
mean_at_v = _for_arrays(stencils.mean_at_v)
shear_at_corner = _for_arrays(stencils.shear_at_corner)
stress_divergence_at_u = _for_arrays(stencils.stress_divergence_at_u)
stress_divergence_at_v = _for_arrays(stencils.stress_divergence_at_v)
tension_at_centre = _for_arrays(stencils.tension_at_centre)
u_at_centre = _for_arrays(stencils.u_at_centre)
v_at_centre = _for_arrays(stencils.v_at_centre)
vorticity_at_corner = _for_arrays(stencils.vorticity_at_corner)
