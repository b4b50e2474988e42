"""The implicit step of a drag that is a matrix R, which needs a second pass over the bands.

The first pass finds the velocity u* without drag. The second solves (1 + R dt / h) u = u* in each cell, and averages
the change to the faces. This never adds energy, however stiff or asymmetric R is. An explicit cross term would add
energy to the gravity waves.
"""

from typing import Any

from gyresweep_solver.basin.dynamics.drag import MATRIX, Matrix, matrix_times_flow_at_u, matrix_times_flow_at_v
from gyresweep_solver.basin.dynamics.equations import LayerTerms
from gyresweep_solver.basin.dynamics.inviscid import inviscid_u_tendency, inviscid_v_tendency
from gyresweep_solver.basin.dynamics.tendencies import Powers, zero_powers
from gyresweep_solver.basin.grid.mesh import Mesh, wrap
from gyresweep_solver.basin.grid.time_levels import TimeLevel
from gyresweep_solver.native.bundles import Bundle
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, like, points, strides
from gyresweep_solver.native.lanes import masked
from gyresweep_solver.stencils import mean_at_u, mean_at_v


class MatrixDrag(Bundle):
    """The fields that the first pass leaves for the second, over the whole domain."""

    wanted: int
    u: Field  # the new velocity if there were no drag
    v: Field
    h: Field
    friction_u: Field
    friction_v: Field
    drag: Matrix  # gives the stress on the new velocity from (`u`, `v`)


def matrix_drag_members(mesh: Mesh) -> dict[str, Any]:
    wanted = any(term.plugin.tensor for term in mesh.basin.drag)

    def fields(*names: str) -> dict[str, Any]:
        return {name: mesh.views(mesh.layout.allocate()) if wanted else None for name in names}

    return {"wanted": wanted, "drag": fields(*MATRIX), **fields("u", "v", "h", "friction_u", "friction_v")}


@inline
def step_without_drag(matrix_drag: MatrixDrag, terms: LayerTerms, now: TimeLevel, dt: float) -> None:
    """Compute the new velocity without drag, and the matrix that gives the stress from it."""
    grid, layer, plugins = terms.grid, terms.layer, terms.plugins
    rate, rest = plugins.drag.rate, plugins.drag.rest
    for p in strides(grid, 0, 0):
        matrix_drag.friction_u[p] = friction = masked(terms.owned.u[p], plugins.friction.u[p])
        tendency = inviscid_u_tendency(layer, grid, p) + (terms.wind.u[p] + friction) / mean_at_u(layer.h, p)
        matrix_drag.u[p] = masked(terms.owned.u[p], now.u[p] + dt * tendency)
    for p in strides(grid, 0, 0):
        matrix_drag.friction_v[p] = friction = masked(terms.owned.v[p], plugins.friction.v[p])
        tendency = inviscid_v_tendency(layer, grid, p) + (terms.wind.v[p] + friction) / mean_at_v(layer.h, p)
        matrix_drag.v[p] = masked(terms.owned.v[p], now.v[p] + dt * tendency)
    for p in points(grid):
        matrix_drag.h[p] = h = layer.h[p]
        xx, xy, yx, yy = rate[p] + rest.xx[p], rest.xy[p], rest.yx[p], rate[p] + rest.yy[p]
        determinant = xx * yy - xy * yx
        # Rounding must not turn an axis without drag into one that gains energy.
        is_rounding = (determinant < 0) & (determinant > like(h, -1e-6) * (xx + yy) * (xx + yy))
        coupling = like(h, 0.0) if is_rounding else dt / h * determinant
        scale = h / (h + dt * (xx + yy + coupling))
        matrix_drag.drag.xx[p], matrix_drag.drag.xy[p] = scale * (xx + coupling), scale * xy
        matrix_drag.drag.yx[p], matrix_drag.drag.yy[p] = scale * yx, scale * (yy + coupling)


@inline
def wrap_matrix_drag(whole: MatrixDrag, halo_copies: Any) -> None:
    for field in (whole.u, whole.v, whole.h, whole.drag.xx, whole.drag.xy, whole.drag.yx, whole.drag.yy):
        wrap(field, halo_copies)


@inline
def apply_drag(matrix_drag: MatrixDrag, terms: LayerTerms, now: TimeLevel, new: TimeLevel, dt: float) -> Powers:
    """Compute the new velocity. Returns the sums for the work of wind, friction and drag, and for the energy."""
    grid = terms.grid
    wind, friction, drag, energy = zero_powers(grid)
    for p in strides(grid, 0, 0):
        owned, h = terms.owned.u[p], mean_at_u(matrix_drag.h, p)
        stress = masked(owned, matrix_times_flow_at_u(matrix_drag.drag, matrix_drag.u, matrix_drag.v, p))
        new.u[p] = velocity = masked(owned, matrix_drag.u[p] - dt * stress / h)
        both = owned * now.u[p] + velocity
        wind, friction = wind + terms.wind.u[p] * both, friction + matrix_drag.friction_u[p] * both
        drag, energy = drag - stress * both, energy + h * both * both
    for p in strides(grid, 0, 0):
        owned, h = terms.owned.v[p], mean_at_v(matrix_drag.h, p)
        stress = masked(owned, matrix_times_flow_at_v(matrix_drag.drag, matrix_drag.u, matrix_drag.v, p))
        new.v[p] = velocity = masked(owned, matrix_drag.v[p] - dt * stress / h)
        both = owned * now.v[p] + velocity
        wind, friction = wind + terms.wind.v[p] * both, friction + matrix_drag.friction_v[p] * both
        drag, energy = drag - stress * both, energy + h * both * both
    return wind, friction, drag, energy
