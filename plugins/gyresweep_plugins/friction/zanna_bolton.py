"""Zanna and Bolton's sub-grid stress."""

from typing import Any

from gyresweep_plugins.friction import subgrid_stress
from gyresweep_solver import Force, Grid, Parameter, ParameterError, Scales, State, friction_scheme, like, points
from gyresweep_solver import stencils as s

PASSES = Parameter(
    "passes", unit="1", meaning="of the filter on the stress", example=4, default=4, minimum=0, maximum=10
)


def validate(params: Any) -> None:
    if params.passes != int(params.passes):
        raise ParameterError("passes", f"must be a whole number, not {params.passes:g}")


def max_rate(params: Any, scales: Scales) -> Any:
    """Estimate the rate for a small perturbation. It feels a viscosity of gamma dx dy times the strain, of any sign."""
    viscosity = 2 * params.coefficient * scales.dx * scales.dy * scales.velocity_gradient
    return viscosity * scales.wavenumber_squared * scales.h_ratio / (1 + 2 * params.passes)


@friction_scheme(
    parameters=[subgrid_stress.COEFFICIENT, PASSES],
    validate=validate,
    max_rate=max_rate,
    work=[*subgrid_stress.WORK, "spare"],
    reach=lambda params: params.passes + 2,
)
def zanna_bolton(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """A sub-grid stress that is quadratic in the gradients, and returns energy. List it with a dissipative scheme.

    After Zanna and Bolton (2020) and Perezhogin et al. (2024): h F = div(h tau), with tau_xx = k (Q - Z S),
    tau_yy = k (Q + Z S) and tau_xy = k Z T. Z is the vorticity, Q = (Z^2 + S^2 + T^2) / 2 and k = -gamma dx dy. At a
    centre, Z S is the mean of the products and Q is made of the means. S, Z and tau_xy are zero on the coast, whatever
    the wall condition. Each stress goes `passes` times through the filter (1, 2, 1)^2 / 16, with zero on land.
    """
    passes, kappa = int(params.passes), -params.coefficient * grid.dx * grid.dy
    subgrid_stress.fill_gradients(state, grid, work, passes + 2)
    for p in points(grid, passes + 2):
        work.spare[p] = work.vorticity[p] * work.shear[p]
    for p in points(grid, passes + 1):
        vorticity, shear = s.corner_mean_at_centre(work.vorticity, p), s.corner_mean_at_centre(work.shear, p)
        work.yy[p] = like(kappa, 0.5) * (vorticity * vorticity + shear * shear + work.tension[p] * work.tension[p])
    for p in points(grid, passes + 1):
        half_sum, product = work.yy[p], s.corner_mean_at_centre(work.spare, p)
        work.xx[p], work.yy[p] = kappa * (half_sum - product), kappa * (half_sum + product)
    for p in points(grid, passes + 1):
        work.xy[p] = kappa * work.vorticity[p] * s.corner_mean_at_centre(work.tension, p.south.west)
    s.smooth(work.xx, work.spare, grid.wet, grid, passes, 1)
    s.smooth(work.yy, work.spare, grid.wet, grid, passes, 1)
    s.smooth(work.xy, work.spare, work.offshore, grid, passes, 1)
    subgrid_stress.add_divergence(state, grid, work, force)
