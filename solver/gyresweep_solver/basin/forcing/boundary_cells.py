"""The cells of the open boundaries, and how those that radiate respond.

No water flows between two such cells, so each trades only with the free water that it touches. One that radiates has
the boundary at its centre, so half of it is water on each side that it faces. Flather's (1976) condition lets out
sqrt(g H) (eta - 2 incoming) for each metre of boundary, which is second order in the cell's size:

    inertia d(eta)/dt = -div(h u) - leak (eta - 2 incoming)
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gyresweep_solver.basin.description import Array, OpenBoundary
from gyresweep_solver.basin.grid.layout import Padded
from gyresweep_solver.basin.grid.mesh import Mesh

_SMOOTHING = np.array([1.0, 2.0, 3.0, 2.0, 1.0])


class Group(NamedTuple):
    """Cells of one boundary that all radiate, or are all held. `first` is the number of the first."""

    boundary: OpenBoundary
    radiates: bool
    first: int
    j: NDArray[np.intp]
    i: NDArray[np.intp]


class BoundaryCells:
    """`numbers` is padded, and -1 elsewhere. A cell with no `leak` is held, and one with no `inertia` touches none."""

    def __init__(self, mesh: Mesh) -> None:
        basin, domain = mesh.basin, mesh.basin.domain
        self.groups: list[Group] = []
        self.count = 0
        self.inertia, self.leak = np.zeros(0), np.zeros(0)
        self.numbers: Padded | None = None
        if not basin.open_boundaries:
            return
        inertia, leak = _responses(mesh)
        numbers = np.full((domain.ny, domain.nx), -1)
        for boundary in basin.open_boundaries:
            cells, radiating = boundary.cells & basin.wet & (numbers < 0), (inertia > 0) & boundary.radiates
            for radiates in (False, True):
                j, i = np.nonzero(cells & (radiating == radiates))
                if len(j):
                    self.groups.append(Group(boundary, radiates, self.count, j, i))
                    numbers[j, i], self.count = self.count + np.arange(len(j)), self.count + len(j)
                    self.inertia = np.append(self.inertia, inertia[j, i])
                    self.leak = np.append(self.leak, leak[j, i] * radiates)
        self.numbers = np.where(mesh.geometry.wet, mesh.layout.pad(numbers), -1)


def _responses(mesh: Mesh) -> tuple[Array, Array]:
    """A face counts by its share across the boundary, so that a staircase has the length of its line."""
    domain, interior = mesh.basin.domain, mesh.layout.interior
    is_open = interior(mesh.geometry.is_open)
    faces, speeds = [], []
    for axis, depth in zip((1, 0), map(interior, mesh.geometry.face_depths()), strict=True):
        low, high = (np.sqrt(mesh.basin.gravity * np.roll(depth, shift, axis)) * is_open for shift in (0, -1))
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
