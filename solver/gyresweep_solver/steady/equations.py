"""The steady equations of a basin as one function of one vector.

The vector holds sqrt(g) eta and sqrt(depth) u at the wet points, so that its squared length is an energy and
every entry of the Jacobian is a rate.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import VANISHING_SHARE
from gyresweep_solver.basin.diagnostics.fields import face_thickness
from gyresweep_solver.basin.dynamics.equations import Dynamics, LayerTerms
from gyresweep_solver.basin.dynamics.tendencies import Tendency, fill_tendency
from gyresweep_solver.native.bundles import Bundle, Numbers

STATE, LEVELS = 0, 1


class _Band(Bundle):
    """One band of an evaluation."""

    terms: LayerTerms
    tendency: Tendency


@dataclass(frozen=True)
class Unknowns:
    """The wet points of eta, u or v."""

    part: slice  # of the vector
    numbers: NDArray[np.intp]  # (ny, nx): each point's place in the vector, or -1
    j: NDArray[np.intp]
    i: NDArray[np.intp]


class SteadyEquations:
    """The time derivative of a basin's state as a function of one vector, whose zero is the steady state."""

    def __init__(self, dynamics: Dynamics) -> None:
        self.basin = basin = dynamics.basin
        self._levels, mesh = dynamics.levels[0], dynamics.mesh
        self._instant = dynamics.instant
        self._interior = interior = mesh.layout.interior
        geometry = mesh.geometry
        self.size = 0
        self.eta, self.u, self.v = self.unknowns = [
            self._number(interior(wet)) for wet in (geometry.wet, geometry.wet_u, geometry.wet_v)
        ]
        shape = self.eta.numbers.shape
        self.depth = np.broadcast_to(basin.depth, shape)[self.eta.j, self.eta.i]
        depth_u, depth_v = face_thickness(basin, np.zeros(shape))
        self.weights = np.sqrt(self._pack(np.full(shape, basin.surface_gravity), depth_u, depth_v))
        self.initial = self.weights * self._pack(*map(interior, self._levels[STATE]))
        self._wind = self._pack(np.zeros(shape), basin.wind_x, basin.wind_y, faces=True) / basin.density
        self.forcing = float(np.linalg.norm(self._wind / self.weights))
        self.strongest_wind = float(np.abs(self._wind).max())  # stress over density
        self._sea = self._connected_seas()
        self._cells_of_sea = np.bincount(self._sea)
        self._sea_level = self._mean_by_sea(self.initial)
        self._tendency = {name: mesh.layout.allocate() for name in ("eta", "u", "v")}
        views = {name: mesh.views(whole) for name, whole in self._tendency.items()}
        self._evaluate = mesh.over_bands(_evaluate, _Band, {"terms": dynamics.layers[0].terms, "tendency": views})

    def __call__(self, x: Array, wind_share: float = 1.0) -> Array:
        """Return the time derivative of `x` under this share of the wind."""
        self.load(x)
        self._instant.move_to(STATE, 0.0)
        self._evaluate.run()
        tendency = self._pack(*map(self._interior, self._tendency.values()))
        if wind_share != 1:
            eta = self._levels.read(STATE).eta
            thickness = self._pack(np.ones_like(eta), *face_thickness(self.basin, eta))
            tendency -= (1 - wind_share) * self._wind / thickness
        return np.asarray(self.weights * tendency)

    def load(self, x: Array) -> None:
        """Write `x` to the time level that the kernels read."""
        state = x / self.weights
        for unknowns, padded in zip(self.unknowns, self._levels[STATE], strict=True):
            self._interior(padded)[unknowns.j, unknowns.i] = state[unknowns.part]
        self._levels.wrap(STATE)

    def with_initial_volume(self, x: Array) -> Array:
        """Return `x` with the mean level of each connected sea restored to its initial value."""
        x = x.copy()
        x[self.eta.part] += (self._sea_level - self._mean_by_sea(x))[self._sea]
        return x

    def has_vanished(self, x: Array) -> bool:
        eta = x[self.eta.part] / math.sqrt(self.basin.surface_gravity)
        return self.basin.nonlinear and bool(np.any(eta < (VANISHING_SHARE - 1) * self.depth))

    def _number(self, wet: NDArray[np.bool_]) -> Unknowns:
        j, i = np.nonzero(wet)
        numbers = np.full(wet.shape, -1)
        numbers[j, i] = self.size + np.arange(j.size)
        self.size += j.size
        return Unknowns(slice(self.size - j.size, self.size), numbers, j, i)

    def _pack(self, *fields: Any, faces: bool = False) -> Array:
        """Gather the wet points of eta, u and v into one vector. With `faces`, first broadcast each to its points."""
        ny, nx = self.eta.numbers.shape
        if faces:
            fields = tuple(map(np.broadcast_to, fields, [(ny, nx), (ny, nx + 1), (ny + 1, nx)]))
        return np.concatenate([field[at.j, at.i] for field, at in zip(fields, self.unknowns, strict=True)])

    def _connected_seas(self) -> NDArray[np.intp]:
        cell, u, v = self.eta.numbers, self.u, self.v
        here = np.concatenate([cell[u.j, u.i], cell[v.j, v.i]])
        there = np.concatenate([cell[u.j, u.i - 1], cell[v.j - 1, v.i]])
        links = sparse.coo_array((np.ones(here.size), (here, there)), shape=(self.eta.j.size,) * 2)
        return np.asarray(csgraph.connected_components(links, directed=False)[1])

    def _mean_by_sea(self, x: Array) -> Array:
        return np.asarray(np.bincount(self._sea, x[self.eta.part]) / self._cells_of_sea)


def _evaluate(bands: Any, n: int, sums: Numbers) -> None:
    band = bands[n]
    fill_tendency(band.tendency, band.terms, band.terms.levels[STATE], sums)
