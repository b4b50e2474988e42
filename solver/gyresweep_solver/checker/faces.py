"""The wet points of a small basin, numbered. A flow is a vector with one entry for each wet face, the u faces first."""

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin
from gyresweep_solver.basin.grid.geometry import Geometry
from gyresweep_solver.basin.grid.layout import SPARE_ROWS, Layout
from gyresweep_solver.contract.outputs import GridPlace


class WetFaces:
    """The numbering of a basin's wet faces, which converts between flows and fields.

    `j`, `i`, `x`, `y` and `is_u` have one entry for each face. `cell` and `cell_behind` are the offsets in a padded
    field of the face's own cell, and of the cell to its west or south.
    """

    def __init__(self, basin: Basin, reach: int) -> None:
        domain = basin.domain
        self.basin = basin
        self.layout = layout = Layout(domain, "float64", reach, band_rows=domain.ny)
        self.geometry = geometry = Geometry(basin, layout)
        self.masks = {"centre": geometry.wet, "u": geometry.wet_u, "v": geometry.wet_v}
        self.points = {place: np.nonzero(layout.interior(mask)) for place, mask in self.masks.items()}
        owned = np.stack([layout.interior(geometry.wet_u), layout.interior(geometry.wet_v)])
        component, self.j, self.i = np.nonzero(owned)
        self.size, self.is_u = len(component), component == 0
        self.x, self.y = (self.i + 0.5 * ~self.is_u) * domain.dx, (self.j + 0.5 * self.is_u) * domain.dy
        numbers = np.where(owned, np.cumsum(owned).reshape(owned.shape) - 1, -1)
        # Padded, so with each face's periodic images; -1 where it is dry.
        self.numbers = [np.where(self.masks[place], layout.pad(n), -1) for place, n in zip("uv", numbers, strict=True)]
        self.cell = np.concatenate([self.offsets("u"), self.offsets("v")])
        self.cell_behind = self.cell - np.where(self.is_u, 1, layout.row)

    def offsets(self, place: GridPlace) -> Array:
        """Return the offsets of the wet points at `place` in a padded field."""
        j, i = self.points[place]
        return np.asarray((j + SPARE_ROWS) * self.layout.row + i + self.layout.halo)

    def as_field(self, place: GridPlace, values: Array) -> Array:
        """Return values at the wet points of a basin with walls as a whole array, which is zero elsewhere."""
        field = np.zeros((self.basin.domain.ny + (place == "v"), self.basin.domain.nx + (place == "u")))
        field[self.points[place]] = values
        return field

    def as_fields(self, flow: Array) -> tuple[Array, Array]:
        """Return a flow as the fields u and v, which are zero on dry faces."""
        u, v = (np.where(numbers >= 0, flow[numbers], 0.0) for numbers in self.numbers)
        return self.layout.interior(u, extra_columns=1), self.layout.interior(v, extra_rows=1)

    def as_flow(self, u: Array, v: Array) -> Array:
        """Return the fields u and v as a flow."""
        return np.concatenate([u[self.points["u"]], v[self.points["v"]]])

    def random_flows(self, speeds: tuple[float, ...], each: int = 1) -> Array:
        """Return `each` flows of white noise for each speed. They are the same at every call."""
        noise = np.random.default_rng(1).uniform(-1, 1, (len(speeds) * each, self.size))
        return np.repeat(speeds, each)[:, np.newaxis] * noise
