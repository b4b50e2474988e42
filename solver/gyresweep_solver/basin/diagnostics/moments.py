"""Running means and variances at every point, in float64, from samples of the state and of the forces on it."""

import math
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Fields
from gyresweep_solver.basin.dynamics.equations import LayerDynamics, LayerTerms, fill_terms, forces_at_u, forces_at_v
from gyresweep_solver.basin.grid.time_levels import TimeLevel
from gyresweep_solver.contract.bundles import Grid
from gyresweep_solver.native.bundles import Bundle, Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Sums, points
from gyresweep_solver.runs import Arrays
from gyresweep_solver.stencils import u_at_centre, v_at_centre


class _Totals(Bundle):
    """The running means, and time integrals of squared deviations (`spread`) and of work and stress over density."""

    eta: Sums
    u: Sums
    v: Sums
    spread_eta: Sums
    spread_u: Sums
    spread_v: Sums
    wind_u: Sums
    wind_v: Sums
    friction_u: Sums
    friction_v: Sums
    drag_u: Sums
    drag_v: Sums
    bed_stress: Sums


class _Band(Bundle):
    """One band of a sample."""

    terms: LayerTerms
    totals: _Totals
    force_u: Field  # of friction, in the last sample that kept it
    force_v: Field
    sample: Numbers  # the arguments of `add`


class Moments:
    """The running means and variances of one layer, and the work of the forces on it."""

    def __init__(self, layer: LayerDynamics) -> None:
        mesh = layer.mesh
        self._layout = layout = mesh.layout
        self._totals = {name: layout.allocate(dtype=np.float64) for name in _Totals.__annotations__}
        self._force = {name: layout.allocate() for name in ("force_u", "force_v")}
        totals, force = ({name: mesh.views(a) for name, a in each.items()} for each in (self._totals, self._force))
        self._sample, self._instant = np.zeros(4), layer.instant
        members = {"terms": layer.terms, "totals": totals, "sample": self._sample, **force}
        self._add = mesh.over_bands(_add, _Band, members)

    def add(self, slot: int, time: float, weight: float, share: float, keep_friction: bool) -> None:
        """Add the state in `slot`. `share` is its weight over the total weight so far, which includes its own."""
        self._instant.move_to(slot, time)
        self._sample[:] = slot, weight, share, keep_friction
        self._add.run()

    def state(self) -> Arrays:
        return {f"sum_{name}": self._layout.interior(total) for name, total in self._totals.items()}

    def mean_flow(self) -> Fields:
        return Fields(self.at_centres("eta"), *with_far_faces(self.at_centres("u"), self.at_centres("v")))

    def at_centres(self, name: str) -> Array:
        return self._layout.interior(self._totals[name])

    def friction(self) -> tuple[Array, Array]:
        """Return the last kept force of friction, as thickness times acceleration on the u and the v faces."""
        return with_far_faces(*map(self._layout.interior, self._force.values()))


def with_far_faces(u: Array, v: Array) -> tuple[Array, Array]:
    """Append the last face, which equals the first: across a periodic edge, or as zero at a wall."""
    return np.concatenate([u, u[..., :1]], axis=-1), np.concatenate([v, v[..., :1, :]], axis=-2)


def _add(bands: Any, n: int, unused_sums: Numbers) -> None:
    band = bands[n]
    terms, totals, weight, share = band.terms, band.totals, band.sample[1], band.sample[2]
    grid, level = terms.grid, terms.levels[int(band.sample[0])]
    fill_terms(terms, level)
    _follow(grid, level.eta, totals.eta, totals.spread_eta, weight, share)
    _follow(grid, level.u, totals.u, totals.spread_u, weight, share)
    _follow(grid, level.v, totals.v, totals.spread_v, weight, share)
    _add_work(totals, terms, level, weight)
    _add_bed_stress(totals.bed_stress, terms, level, weight)
    if band.sample[3]:
        for p in points(grid):
            band.force_u[p], band.force_v[p] = forces_at_u(terms, level, p)[1], forces_at_v(terms, level, p)[1]


@inline
def _follow(grid: Grid, values: Field, mean: Sums, spread: Sums, weight: float, share: float) -> None:
    """Update a running mean and its squared deviations. Unlike a sum of squares, this keeps a small variance exact."""
    for p in points(grid):
        deviation = values[p] - mean[p]
        mean[p] += share * deviation
        spread[p] += weight * (1 - share) * deviation * deviation


@inline
def _add_work(totals: _Totals, terms: LayerTerms, level: TimeLevel, weight: float) -> None:
    for p in points(terms.grid):
        (wind, friction, drag), path = forces_at_u(terms, level, p), weight * level.u[p]
        totals.wind_u[p] += wind * path
        totals.friction_u[p] += friction * path
        totals.drag_u[p] += drag * path
    for p in points(terms.grid):
        (wind, friction, drag), path = forces_at_v(terms, level, p), weight * level.v[p]
        totals.wind_v[p] += wind * path
        totals.friction_v[p] += friction * path
        totals.drag_v[p] += drag * path


@inline
def _add_bed_stress(total: Sums, terms: LayerTerms, level: TimeLevel, weight: float) -> None:
    rate, rest = terms.plugins.drag.rate, terms.plugins.drag.rest
    for p in points(terms.grid):
        u, v = np.float64(u_at_centre(level.u, p)), np.float64(v_at_centre(level.v, p))
        east, north = (rate[p] + rest.xx[p]) * u + rest.xy[p] * v, rest.yx[p] * u + (rate[p] + rest.yy[p]) * v
        total[p] += weight * math.sqrt(east * east + north * north)
