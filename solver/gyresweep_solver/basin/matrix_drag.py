"""The implicit step of a drag that is a matrix R, which takes a second sweep over the bands.

The first sweep finds the velocity u* without drag. The second solves (1 + R dt / h) u = u* in each cell and
averages the change to the faces. That never adds energy, however stiff or lopsided R is, whereas a cross term
left explicit feeds the gravity waves.
"""

from typing import Any

from gyresweep_solver.basin.dynamics import inviscid_u_tendency, inviscid_v_tendency, masked
from gyresweep_solver.basin.tables import Band, Level, Matrix, Model
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, point_at, points, rows
from gyresweep_solver.stencils import mean_at_u, mean_at_v, u_at_centre, v_at_centre


@inline
def matrix_times_flow_at_u(matrix: Matrix, u: Field, v: Field, p: Point) -> float:
    """The east part of a matrix at centres times a flow. It keeps the matrix's sign of energy exactly."""
    cross = matrix.xy[p] * v_at_centre(v, p) + matrix.xy[p.west] * v_at_centre(v, p.west)
    return mean_at_u(matrix.xx, p) * u[p] + like(cross, 0.5) * cross


@inline
def matrix_times_flow_at_v(matrix: Matrix, u: Field, v: Field, p: Point) -> float:
    cross = matrix.yx[p] * u_at_centre(u, p) + matrix.yx[p.south] * u_at_centre(u, p.south)
    return mean_at_v(matrix.yy, p) * v[p] + like(cross, 0.5) * cross


@inline
def step_without_drag(band: Band, now: Level, dt: float) -> None:
    """Fill `band.pending`."""
    pending, rate, rest = band.pending, band.drag.rate, band.drag.rest
    for p in points(band.grid):
        pending.friction_u[p] = friction = masked(band.owned_u[p], band.friction.u[p])
        tendency = inviscid_u_tendency(band, p) + (band.wind_u[p] + friction) / mean_at_u(band.h, p)
        pending.u[p] = masked(band.owned_u[p], now.u[p] + dt * tendency)
    for p in points(band.grid):
        pending.friction_v[p] = friction = masked(band.owned_v[p], band.friction.v[p])
        tendency = inviscid_v_tendency(band, p) + (band.wind_v[p] + friction) / mean_at_v(band.h, p)
        pending.v[p] = masked(band.owned_v[p], now.v[p] + dt * tendency)
    for p in rows(band.grid, 1, 0):
        pending.h[p] = h = band.h[p]
        xx, xy, yx, yy = rate[p] + rest.xx[p], rest.xy[p], rest.yx[p], rate[p] + rest.yy[p]
        determinant = xx * yy - xy * yx
        # Rounding must not turn an axis without drag into one that gains energy.
        is_rounding = (determinant < 0) & (determinant > like(h, -1e-6) * (xx + yy) * (xx + yy))
        coupling = like(h, 0.0) if is_rounding else dt / h * determinant
        scale = h / (h + dt * (xx + yy + coupling))
        pending.drag.xx[p], pending.drag.xy[p] = scale * (xx + coupling), scale * xy
        pending.drag.yx[p], pending.drag.yy[p] = scale * yx, scale * (yy + coupling)


@inline
def wrap_pending(model: Model, halo_copies: Any) -> None:
    pending = model.bands[0].pending
    for n in range(len(halo_copies)):
        halo, interior = point_at(halo_copies[n, 0], 0), point_at(halo_copies[n, 1], 0)
        pending.u[halo], pending.v[halo] = pending.u[interior], pending.v[interior]


@inline
def apply_drag(band: Band, now: Level, new: Level, dt: float) -> tuple[float, float, float, float]:
    """Write the new velocity. Returns the sums for the work of wind, friction and drag, and for the energy."""
    pending = band.pending
    wind = friction = drag = energy = like(dt, 0.0)
    for p in points(band.grid):
        owned, h = band.owned_u[p], mean_at_u(pending.h, p)
        stress = masked(owned, matrix_times_flow_at_u(pending.drag, pending.u, pending.v, p))
        new.u[p] = velocity = masked(owned, pending.u[p] - dt * stress / h)
        both = owned * now.u[p] + velocity
        wind, friction = wind + band.wind_u[p] * both, friction + pending.friction_u[p] * both
        drag, energy = drag - stress * both, energy + h * both * both
    for p in points(band.grid):
        owned, h = band.owned_v[p], mean_at_v(pending.h, p)
        stress = masked(owned, matrix_times_flow_at_v(pending.drag, pending.u, pending.v, p))
        new.v[p] = velocity = masked(owned, pending.v[p] - dt * stress / h)
        both = owned * now.v[p] + velocity
        wind, friction = wind + band.wind_v[p] * both, friction + pending.friction_v[p] * both
        drag, energy = drag - stress * both, energy + h * both * both
    return wind, friction, drag, energy
