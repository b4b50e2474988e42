"""The terms of the equations on one band, in Sadourny's (1975) energy-conserving form."""

from typing import Any

from gyresweep_solver.basin.tables import Band, Level, Model
from gyresweep_solver.native.compiler import call_kernel
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, point_at, points, rows
from gyresweep_solver.stencils import (
    ddx_at_u,
    ddy_at_v,
    divergence_at_centre,
    mean_at_corner,
    mean_at_u,
    mean_at_v,
    vorticity_at_corner,
)


@inline
def fill_corners(model: Model, band: Band, u: Field, v: Field) -> None:
    """From `band.h` and a velocity: the corner thickness and the potential vorticity."""
    grid, h = band.grid, band.h
    # All as if in open water, which needs no masks; then the few on a wall or coast again.
    for p in rows(grid, model.reach - 1, model.reach):
        h_corner = like(h[p], 0.25) * (h[p] + h[p.west] + h[p.south] + h[p.south.west])
        _set_corner(model, band, p, h_corner, (v[p] - v[p.west]) * grid.inv_dx - (u[p] - u[p.south]) * grid.inv_dy)
    for n in range(band.shore_count):
        p = point_at(band.shore[point_at(n, 0)], grid._row)
        _set_corner(model, band, p, mean_at_corner(h, grid, p), vorticity_at_corner(u, v, grid, p))


@inline
def _set_corner(model: Model, band: Band, p: Point, h: float, vorticity: float) -> None:
    band.h_corner[p], band.potential_vorticity[p] = h, (band.f_corner[p] + model.nonlinear * vorticity) / h


@inline
def keep_transports(band: Band, share: float, afresh: bool) -> None:
    """Add `share` of the present transports to those of the step, for the tracers."""
    weight, zero = like(band.grid.dx, share), like(band.grid.dx, 0.0)
    for p in points(band.grid):
        band.step_hu[p] = (zero if afresh else band.step_hu[p]) + weight * band.hu[p]
        band.step_hv[p] = (zero if afresh else band.step_hv[p]) + weight * band.hv[p]


@inline
def eta_tendency(band: Band, p: Point) -> float:
    return -divergence_at_centre(band.hu, band.hv, band.grid, p)


@inline
def bernoulli(model: Model, eta: float, u: Field, v: Field, p: Point) -> float:
    squares = u[p] * u[p] + u[p.east] * u[p.east] + v[p] * v[p] + v[p.north] * v[p.north]
    return model.gravity * eta + like(eta, 0.25) * model.nonlinear * squares


@inline
def inviscid_u_tendency(band: Band, p: Point) -> float:
    q, hv, north = band.potential_vorticity, band.hv, p.north
    turning = q[p] * (hv[p] + hv[p.west]) + q[north] * (hv[north] + hv[north.west])
    return like(turning, 0.25) * turning - ddx_at_u(band.bernoulli, band.grid, p)


@inline
def inviscid_v_tendency(band: Band, p: Point) -> float:
    q, hu, east = band.potential_vorticity, band.hu, p.east
    turning = q[p] * (hu[p] + hu[p.south]) + q[east] * (hu[east] + hu[east.south])
    return like(turning, -0.25) * turning - ddy_at_v(band.bernoulli, band.grid, p)


@inline
def call_plugins(model: Model, band: Band, level: Level, dt: float) -> None:
    """Fill `band.friction` and `band.drag`. A `dt` of zero asks for the drag of this very instant."""
    if model.friction_count:
        for p in points(band.grid):
            band.friction.u[p] = 0.0
        for p in points(band.grid):
            band.friction.v[p] = 0.0
    for n in range(model.call_count):
        call = band.calls[n]
        call_kernel(call.kernel, level.state, call.arguments, dt)


@inline
def fill_terms(model: Model, band: Band, level: Level) -> None:
    """Every scratch field of the band, for the state at one level."""
    for p in rows(band.grid, model.reach + 1, model.reach):
        band.h[p] = band.depth[p] + model.nonlinear * level.eta[p]
    for p in rows(band.grid, 1, 1):
        band.hu[p] = mean_at_u(band.h, p) * level.u[p]
        band.hv[p] = mean_at_v(band.h, p) * level.v[p]
    fill_corners(model, band, level.u, level.v)
    for p in rows(band.grid, 1, 0):
        band.bernoulli[p] = bernoulli(model, level.eta[p], level.u, level.v, p)
    call_plugins(model, band, level, 0.0)


@inline
def forces_at_u(band: Band, level: Level, p: Point) -> tuple[float, float, float]:
    """Wind, friction and drag after `fill_terms`, as thickness times acceleration; zero where not owned."""
    drag = band.drag.u[p] - mean_at_u(band.drag.rate, p) * level.u[p]
    owned = band.owned_u[p]
    return masked(owned, band.wind_u[p]), masked(owned, band.friction.u[p]), masked(owned, drag)


@inline
def forces_at_v(band: Band, level: Level, p: Point) -> tuple[float, float, float]:
    drag = band.drag.v[p] - mean_at_v(band.drag.rate, p) * level.v[p]
    owned = band.owned_v[p]
    return masked(owned, band.wind_v[p]), masked(owned, band.friction.v[p]), masked(owned, drag)


@inline
def masked(mask: float, value: float) -> float:
    """Unlike a product with the mask, this also clears a NaN."""
    return value if mask != 0 else like(value, 0.0)


@inline
def wrap_halo(model: Model, slot: int, halo_copies: Any) -> None:
    level = model.bands[0].levels[slot]
    for n in range(len(halo_copies)):
        halo, interior = point_at(halo_copies[n, 0], 0), point_at(halo_copies[n, 1], 0)
        level.eta[halo] = level.eta[interior]
        level.u[halo] = level.u[interior]
        level.v[halo] = level.v[interior]
