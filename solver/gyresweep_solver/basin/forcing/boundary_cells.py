"""The cells of the open boundaries, and the coefficients of their radiation condition.

No water flows between two boundary cells, so each exchanges water only with the interior cells beside it. In a
radiating cell the boundary lies at the centre, so only half of the cell is water. Flather's (1976) condition lets out
sqrt(g H) (eta - 2 incoming) for each metre of boundary. This is second order in the size of the cell:

    water_share d(eta)/dt = -div(h u) - radiation_rate (eta - 2 incoming)
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import OpenBoundary
from gyresweep_solver.basin.grid.layout import Padded
from gyresweep_solver.basin.grid.mesh import Mesh

_SMOOTHING = np.array([1.0, 2.0, 3.0, 2.0, 1.0])


class CellGroup(NamedTuple):
    """The cells of one boundary that all radiate, or are all clamped. `first` is the number of the first cell."""

    boundary: OpenBoundary
    radiates: bool
    first: int
    j: NDArray[np.intp]
    i: NDArray[np.intp]


class BoundaryCells:
    """The cells of all open boundaries, numbered from 0.

    `numbers` is a padded array that is -1 at other points. A cell whose `radiation_rate` is zero is clamped to the
    given sea level. A cell whose `water_share` is zero touches no interior cell.
    """

    def __init__(self, mesh: Mesh) -> None:
        basin, domain = mesh.basin, mesh.basin.domain
        self.groups: list[CellGroup] = []
        self.count = 0
        self.water_share, self.radiation_rate = np.zeros(0), np.zeros(0)
        self.numbers: Padded | None = None
        if not basin.open_boundaries:
            return
        water_share, radiation_rate = _responses(mesh)
        numbers = np.full((domain.ny, domain.nx), -1)
        for boundary in basin.open_boundaries:
            cells, radiating = boundary.cells & basin.wet & (numbers < 0), (water_share > 0) & boundary.radiates
            for radiates in (False, True):
                j, i = np.nonzero(cells & (radiating == radiates))
                if len(j):
                    self.groups.append(CellGroup(boundary, radiates, self.count, j, i))
                    numbers[j, i], self.count = self.count + np.arange(len(j)), self.count + len(j)
                    self.water_share = np.append(self.water_share, water_share[j, i])
                    self.radiation_rate = np.append(self.radiation_rate, radiation_rate[j, i] * radiates)
        self.numbers = np.where(mesh.geometry.wet, mesh.layout.pad(numbers), -1)


def _responses(mesh: Mesh) -> tuple[Array, Array]:
    """Return the water share and the radiation rate of each cell.

    Each face is weighted by its component along the normal of the boundary. A staircase of cells thus has the length of
    the line that it follows.
    """
    domain, interior = mesh.basin.domain, mesh.layout.interior
    is_open = interior(mesh.geometry.is_open)
    faces, speeds = [], []
    for axis, depth in zip((1, 0), map(interior, mesh.geometry.face_depths()), strict=True):
        low, high = (np.sqrt(mesh.basin.surface_gravity * np.roll(depth, shift, axis)) * is_open for shift in (0, -1))
        faces.append(np.sign(low) + np.sign(high))
        speeds.append(low + high)
    normal_x, normal_y = _smoothed(faces[0]) * domain.dy, _smoothed(faces[1]) * domain.dx
    size = np.maximum(np.hypot(normal_x, normal_y), np.finfo(float).tiny)
    return np.maximum(*faces) / 2, (speeds[0] * normal_x / domain.dx + speeds[1] * normal_y / domain.dy) / size


def _smoothed(values: Array) -> Array:
    margin = len(_SMOOTHING) // 2
    for _ in range(2):
        padded = np.pad(values, ((margin, margin), (0, 0)))
        values = np.sum([weight * padded[n : n + len(values)] for n, weight in enumerate(_SMOOTHING)], axis=0).T
    return values
