"""The wet points of a small basin, numbered. A flow is a vector with one entry for each wet face, the u faces first."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin
from gyresweep_solver.basin.grid.geometry import Geometry
from gyresweep_solver.basin.grid.layout import SPARE_ROWS, Layout
from gyresweep_solver.contract.outputs import GridPlace


def in_each_layer(function: Callable[[Any], Any], values: Any) -> Array:
    """Apply a function of a 2-D field to a field that may have the layers as its first axis."""
    return np.array([function(layer) for layer in values] if np.ndim(values) == 3 else function(values))


class WetFaces:
    """The numbering of a basin's wet points, which converts between vectors and fields.

    `stack` is the shape of the first axis of a stacked scheme's fields, and is otherwise empty. `layer`, `j`, `i`, `x`,
    `y` and `is_u` have one entry for each face. `cell` and `cell_behind` are the offsets in a padded field of the
    face's own cell, and of the cell to its west or south.
    """

    def __init__(self, basin: Basin, reach: int, stack: tuple[int, ...] = ()) -> None:
        domain = basin.domain
        self.basin, self.stack = basin, stack
        self.layout = layout = Layout(domain, "float64", reach, band_rows=domain.ny)
        self.geometry = geometry = Geometry(basin, layout)
        self.masks: dict[GridPlace, Any] = {"centre": geometry.wet, "u": geometry.wet_u, "v": geometry.wet_v}
        self.points: dict[GridPlace, Any] = {}
        self.numbers: dict[GridPlace, Array] = {}  # padded, so with each point's periodic images; -1 where it is dry
        for place, mask in self.masks.items():
            owned = np.broadcast_to(layout.interior(mask), (*stack, domain.ny, domain.nx))
            self.points[place] = np.nonzero(owned)
            self.numbers[place] = np.where(mask, self.pad(np.cumsum(owned).reshape(owned.shape) - 1), -1)
        self._inner_numbers = {place: self.interior(numbers, place) for place, numbers in self.numbers.items()}
        *layer, self.j, self.i = np.concatenate([self.points["u"], self.points["v"]], axis=1)
        self.size, self.layer = len(self.j), layer[0] if stack else 0 * self.j
        self.is_u = np.arange(self.size) < self.count("u")
        self.x, self.y = (self.i + 0.5 * ~self.is_u) * domain.dx, (self.j + 0.5 * self.is_u) * domain.dy
        self.cell = np.concatenate([self.offsets("u"), self.offsets("v")])
        self.cell_behind = self.cell - np.where(self.is_u, 1, layout.row)

    def count(self, place: GridPlace) -> int:
        """Return the number of wet points at `place`."""
        return len(self.points[place][0])

    def pad(self, values: Array) -> Array:
        return in_each_layer(self.layout.pad, values)

    def interior(self, padded: Array, place: GridPlace = "centre") -> Array:
        """Return the domain's own points of a padded field at `place`, with the faces on both edges."""
        return in_each_layer(lambda layer: self.layout.interior(layer, place == "v", place == "u"), padded)

    def offsets(self, place: GridPlace) -> Array:
        """Return the offsets of the wet points at `place` in a padded field."""
        *layer, j, i = self.points[place]
        within = (j + SPARE_ROWS) * self.layout.row + i + self.layout.halo
        return np.asarray(within + sum(layer) * math.prod(self.layout.shape))

    def as_field(self, place: GridPlace, values: Array, elsewhere: Array | float = 0.0) -> Array:
        """Return values at the wet points of `place` as a whole field."""
        numbers = self._inner_numbers[place]
        return np.where(numbers >= 0, values[numbers], elsewhere)

    def as_fields(self, flow: Array) -> tuple[Array, Array]:
        """Return a flow as the fields u and v, which are zero on dry faces."""
        return self.as_field("u", flow[: self.count("u")]), self.as_field("v", flow[self.count("u") :])

    def as_flow(self, u: Array, v: Array) -> Array:
        """Return the fields u and v as a flow."""
        return np.concatenate([u[self.points["u"]], v[self.points["v"]]])

    def random_flows(self, speeds: tuple[float, ...], each: int = 1) -> Array:
        """Return `each` flows of white noise for each speed. They are the same at every call."""
        return white_noise(self.size, speeds, each)


def white_noise(size: int, amplitudes: tuple[float, ...], each: int = 1) -> Array:
    """Return `each` vectors of white noise for each amplitude. They are the same at every call."""
    noise = np.random.default_rng(1).uniform(-1, 1, (len(amplitudes) * each, size))
    return np.repeat(amplitudes, each)[:, np.newaxis] * noise
