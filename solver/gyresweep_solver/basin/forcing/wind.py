"""The forcing at the surface: the wind stress, and the force g h grad(equilibrium_eta).

A constant wind is a fixed field. Any other forcing is a weighted sum of spatial patterns, which is computed into
scratch, one band at a time.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gyresweep_solver.basin.forcing.weights import PatternWeights, TimeSource, not_finite
from gyresweep_solver.basin.grid.layout import Padded
from gyresweep_solver.basin.grid.mesh import Mesh, Scratch
from gyresweep_solver.contract.bundles import Grid
from gyresweep_solver.contract.parameters import Values
from gyresweep_solver.forcing.varying import Forcing, VaryingForcing, as_varying, is_zero
from gyresweep_solver.native.bundles import Bundle, BundleTable, Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, stride_range, strides
from gyresweep_solver.native.lanes import in_all_lanes, shifted_east


class Pattern(Bundle):
    """One spatial pattern of a forcing."""

    values: Field


class WeightedSum(Bundle):
    """A forcing as a sum of spatial patterns, with weights that vary in time."""

    count: int
    weights: Numbers
    patterns: BundleTable[Pattern]


class Wind(Bundle):
    """The surface forcing on one band. After `fill_wind`, `u` and `v` hold thickness times acceleration."""

    u: Field
    v: Field
    stress_u: WeightedSum  # over density
    stress_v: WeightedSum
    equilibrium: WeightedSum  # times gravity
    potential: Field  # scratch


class SurfaceForcing:
    """The surface forcing of a run. `members` holds the members of `Wind`, and `weights` must follow the time."""

    def __init__(self, mesh: Mesh, time_source: TimeSource) -> None:
        basin, geometry = mesh.basin, mesh.geometry
        self.weights: list[PatternWeights] = []
        self._time_source, has_potential = time_source, not is_zero(basin.equilibrium_eta)
        self.members: dict[str, Any] = {
            "equilibrium": self._weighted_sum(
                mesh, "equilibrium_eta", basin.equilibrium_eta, geometry.wet, basin.surface_gravity
            ),
            "potential": Scratch(mesh.layout) if has_potential else None,
        }
        components = ("u", "wind.x", basin.wind_x, geometry.wet_u), ("v", "wind.y", basin.wind_y, geometry.wet_v)
        for name, key, stress, wet in components:
            is_summed = has_potential or isinstance(stress, VaryingForcing) or (basin.ramp and not is_zero(stress))
            self.members[f"stress_{name}"] = self._weighted_sum(
                mesh, key, stress if is_summed else 0.0, wet, 1 / basin.density
            )
            if is_summed:
                self.members[name] = Scratch(mesh.layout)
            else:
                self.members[name] = mesh.tiles(np.where(wet, mesh.layout.pad(stress), 0.0) / basin.density)

    def _weighted_sum(self, mesh: Mesh, key: str, field: Forcing, wet: Padded, factor: float) -> dict[str, Any]:
        """Return the members of a `WeightedSum` for `field` times `factor`."""
        if is_zero(field):
            return {"count": 0, "weights": None, "patterns": mesh.tables(Pattern, [])}
        layout, time_source, varying = mesh.layout, self._time_source, as_varying(field)
        span = varying.span(0.0)
        wholes = [layout.allocate() for _ in range(0 if span.key is None else len(span.patterns()))]

        def padded(pattern: Values) -> Padded:
            return np.where(wet, layout.pad(pattern * factor), 0.0)

        def load(patterns: Sequence[Values]) -> None:
            for whole, pattern in zip(wholes, patterns, strict=True):
                whole[:] = padded(pattern)
                if not np.isfinite(whole).all():
                    raise not_finite(key, float(time_source.time[0]))

        fields = [*map(mesh.views, wholes)] or [mesh.tiles(padded(pattern)) for pattern in span.patterns()]
        self.weights.append(weights := PatternWeights(key, varying, len(fields), mesh.basin.ramp, time_source, load))
        patterns = mesh.tables(Pattern, [{"values": values} for values in fields])
        return {"count": len(fields), "weights": weights.values, "patterns": patterns}


@inline
def fill_wind(wind: Wind, grid: Grid, h: Field) -> None:
    """Compute the surface forcing on one band, for the present weights."""
    if wind.equilibrium.count:
        _fill_with_potential(wind, grid, h)
    else:
        _fill(wind.u, wind.stress_u, grid)
        _fill(wind.v, wind.stress_v, grid)


@inline
def fill_stress_and_potential(wind: Wind, grid: Grid) -> None:
    """Compute the stress alone in `u` and `v`, and `potential` by itself, whose gradient is an acceleration."""
    _fill(wind.u, wind.stress_u, grid)
    _fill(wind.v, wind.stress_v, grid)
    if wind.equilibrium.count:
        for p in strides(grid, 1, 0):
            wind.potential[p] = _sum_at(wind.equilibrium, grid, p)


@inline
def _sum_at(weighted: WeightedSum, grid: Grid, p: Point) -> float:
    total = in_all_lanes(like(grid.dx, 0.0))
    for k in range(weighted.count):
        total += like(grid.dx, weighted.weights[k]) * weighted.patterns[k].values[p]
    return total  # type: ignore[no-any-return]


@inline
def _fill(field: Field, weighted: WeightedSum, grid: Grid) -> None:
    if weighted.count:
        for p in strides(grid, 0, 0):
            field[p] = _sum_at(weighted, grid, p)


@inline
def _fill_with_potential(wind: Wind, grid: Grid, h: Field) -> None:
    """Compute the wind stress plus the force of the equilibrium tide."""
    across, along = like(grid.dx, 0.5) * grid.inv_dx, like(grid.dx, 0.5) * grid.inv_dy
    last = last_h = in_all_lanes(like(grid.dx, 0.0))
    for p in stride_range(grid.dx, -grid._row, 0, grid._row):
        wind.potential[p] = _sum_at(wind.equilibrium, grid, p)
    for p in strides(grid, 0, 0):
        potential, here = _sum_at(wind.equilibrium, grid, p), h[p]
        push_u = across * (here + shifted_east(last_h, here)) * (potential - shifted_east(last, potential))
        push_v = along * (here + h[p.south]) * (potential - wind.potential[p.south])
        wind.u[p], wind.v[p] = _sum_at(wind.stress_u, grid, p) + push_u, _sum_at(wind.stress_v, grid, p) + push_v
        wind.potential[p], last, last_h = potential, potential, here
