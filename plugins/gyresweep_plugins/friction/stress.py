"""The loops that the schemes in stress form share."""

from typing import Any

from gyresweep_solver import Field, Force, Grid, State, inline, like, points
from gyresweep_solver import stencils as s


@inline
def fill_stress(
    work: Any, u: Field, v: Field, centre: Field, corner: Field, scale: float, grid: Grid, margin: int
) -> None:
    """Set `work.tension` and `work.shear` to the strain of (u, v) times `scale` and a weight at each place."""
    for p in points(grid, margin):
        work.tension[p] = scale * centre[p] * s.tension_at_centre(u, v, grid, p)
    for p in points(grid, margin):
        work.shear[p] = scale * corner[p] * s.shear_at_corner(u, v, grid, p)


@inline
def add_weighted_stress_twice(force: Force, state: State, grid: Grid, work: Any) -> None:
    """Add -h M(M(u)), where h M(u) = div(w T, w S) and the weight w is in `work.centre` and `work.corner`.

    `work.tension` and `work.shear` must hold the strain of the flow, and all four need a margin of 2.
    """
    for p in points(grid, margin=2):
        work.tension[p] *= work.centre[p]
        work.shear[p] *= work.corner[p]
    for p in points(grid, margin=1):
        work.u[p] = -s.stress_divergence_at_u(work.tension, work.shear, grid, p) / s.mean_at_u(state.h, p)
    for p in points(grid, margin=1):
        work.v[p] = -s.stress_divergence_at_v(work.tension, work.shear, grid, p) / s.mean_at_v(state.h, p)
    fill_stress(work, work.u, work.v, work.centre, work.corner, like(grid.dx, 1.0), grid, 1)
    s.add_stress_divergence(force, work.tension, work.shear, grid)
