"""What the schemes that predict the whole sub-grid stress share: the gradients that they read, and the force."""

from typing import Any

from gyresweep_solver import Force, Grid, Parameter, State, inline, points
from gyresweep_solver import stencils as s

WORK = ["offshore", "tension", "shear", "vorticity", "xx", "yy", "xy"]
COEFFICIENT = Parameter(
    "coefficient", unit="1", meaning="gamma, which scales the stress", example=1, default=1, minimum=0
)


@inline
def fill_gradients(state: State, grid: Grid, work: Any, margin: int) -> None:
    """Fill the tension at centres, and the shear and vorticity at the `offshore` corners, which touch no land."""
    for p in points(grid, margin):
        work.offshore[p] = grid.wet_u[p] * grid.wet_u[p.south]
    for p in points(grid, margin):
        work.tension[p] = s.tension_at_centre(state.u, state.v, grid, p)
    for p in points(grid, margin):
        along_x = work.offshore[p] * (state.v[p] - state.v[p.west]) * grid.inv_dx
        along_y = work.offshore[p] * (state.u[p] - state.u[p.south]) * grid.inv_dy
        work.shear[p], work.vorticity[p] = along_x + along_y, along_x - along_y


@inline
def add_divergence(state: State, grid: Grid, work: Any, force: Force) -> None:
    """Add div(h tau), from `xx` and `yy` at centres and `xy` at corners, each with a margin of 1."""
    for p in points(grid, margin=1):
        work.xx[p] *= state.h[p]
        work.yy[p] *= state.h[p]
    for p in points(grid, margin=1):
        work.xy[p] *= state.h_corner[p]
    for p in points(grid):
        force.u[p] += s.ddx_at_u(work.xx, grid, p) + s.ddy_at_u(work.xy, grid, p)
    for p in points(grid):
        force.v[p] += s.ddx_at_v(work.xy, grid, p) + s.ddy_at_v(work.yy, grid, p)
