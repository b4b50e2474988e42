"""What pushes on the layer from above: the stress of the wind, and the force g h grad(equilibrium_eta).

A constant wind is a fixed field. Anything else is blended from its patterns into scratch, one band at a time.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gyresweep_solver.basin.forcing.weights import Dial, Weights, not_finite
from gyresweep_solver.basin.grid.layout import Padded
from gyresweep_solver.basin.grid.mesh import Mesh, Scratch
from gyresweep_solver.contract.bundles import Grid
from gyresweep_solver.contract.parameters import Values
from gyresweep_solver.forcing.varying import Forcing, Varying, as_varying, is_zero
from gyresweep_solver.native.bundles import Bundle, Numbers, Table
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, stride_range, strides
from gyresweep_solver.native.lanes import in_all_lanes, shifted_east


class Pattern(Bundle):
    values: Field


class Blend(Bundle):
    count: int
    weights: Numbers
    patterns: Table[Pattern]


class Wind(Bundle):
    """`u` and `v` are thickness times acceleration, once `fill_wind` has run."""

    u: Field
    v: Field
    stress_u: Blend  # over density
    stress_v: Blend
    equilibrium: Blend  # times gravity
    potential: Field  # scratch


class SurfaceForcing:
    """`members` are those of `Wind`, and `weights` are what must be kept up with the time."""

    def __init__(self, mesh: Mesh, dial: Dial) -> None:
        basin, geometry = mesh.basin, mesh.geometry
        self.weights: list[Weights] = []
        self._dial, has_potential = dial, not is_zero(basin.equilibrium_eta)
        self.members: dict[str, Any] = {
            "equilibrium": self._blend(mesh, "equilibrium_eta", basin.equilibrium_eta, geometry.wet, basin.gravity),
            "potential": Scratch(mesh.layout) if has_potential else None,
        }
        components = ("u", "wind.x", basin.wind_x, geometry.wet_u), ("v", "wind.y", basin.wind_y, geometry.wet_v)
        for name, key, stress, wet in components:
            is_blended = has_potential or isinstance(stress, Varying) or (basin.ramp and not is_zero(stress))
            self.members[f"stress_{name}"] = self._blend(
                mesh, key, stress if is_blended else 0.0, wet, 1 / basin.density
            )
            if is_blended:
                self.members[name] = Scratch(mesh.layout)
            else:
                self.members[name] = mesh.tiles(np.where(wet, mesh.layout.pad(stress), 0.0) / basin.density)

    def _blend(self, mesh: Mesh, key: str, field: Forcing, wet: Padded, factor: float) -> dict[str, Any]:
        if is_zero(field):
            return {"count": 0, "weights": None, "patterns": mesh.tables(Pattern, [])}
        layout, dial, varying = mesh.layout, self._dial, as_varying(field)
        span = varying.span(0.0)
        wholes = [layout.allocate() for _ in range(0 if span.key is None else len(span.patterns()))]

        def padded(pattern: Values) -> Padded:
            return np.where(wet, layout.pad(pattern * factor), 0.0)

        def load(patterns: Sequence[Values]) -> None:
            for whole, pattern in zip(wholes, patterns, strict=True):
                whole[:] = padded(pattern)
                if not np.isfinite(whole).all():
                    raise not_finite(key, float(dial.time[0]))

        fields = [*map(mesh.views, wholes)] or [mesh.tiles(padded(pattern)) for pattern in span.patterns()]
        self.weights.append(weights := Weights(key, varying, len(fields), mesh.basin.ramp, dial, load))
        patterns = mesh.tables(Pattern, [{"values": values} for values in fields])
        return {"count": len(fields), "weights": weights.values, "patterns": patterns}


@inline
def fill_wind(wind: Wind, grid: Grid, h: Field) -> None:
    if wind.equilibrium.count:
        _fill_with_potential(wind, grid, h)
    else:
        _fill(wind.u, wind.stress_u, grid)
        _fill(wind.v, wind.stress_v, grid)


@inline
def _blended(blend: Blend, grid: Grid, p: Point) -> float:
    total = in_all_lanes(like(grid.dx, 0.0))
    for k in range(blend.count):
        total += like(grid.dx, blend.weights[k]) * blend.patterns[k].values[p]
    return total  # type: ignore[no-any-return]


@inline
def _fill(field: Field, blend: Blend, grid: Grid) -> None:
    if blend.count:
        for p in strides(grid, 0, 0):
            field[p] = _blended(blend, grid, p)


@inline
def _fill_with_potential(wind: Wind, grid: Grid, h: Field) -> None:
    across, along = like(grid.dx, 0.5) * grid.inv_dx, like(grid.dx, 0.5) * grid.inv_dy
    last = last_h = in_all_lanes(like(grid.dx, 0.0))
    for p in stride_range(grid.dx, -grid._row, 0, grid._row):
        wind.potential[p] = _blended(wind.equilibrium, grid, p)
    for p in strides(grid, 0, 0):
        potential, here = _blended(wind.equilibrium, grid, p), h[p]
        push_u = across * (here + shifted_east(last_h, here)) * (potential - shifted_east(last, potential))
        push_v = along * (here + h[p.south]) * (potential - wind.potential[p.south])
        wind.u[p], wind.v[p] = _blended(wind.stress_u, grid, p) + push_u, _blended(wind.stress_v, grid, p) + push_v
        wind.potential[p], last, last_h = potential, potential, here
