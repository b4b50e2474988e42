"""A family of symmetric stresses, weighted by powers of the thickness."""

from typing import Any

from gyresweep_plugins.elementary import exp, log
from gyresweep_plugins.friction.viscosity import HARMONIC
from gyresweep_solver import Force, Grid, Parameter, Scales, State, friction_scheme, points
from gyresweep_solver import stencils as s

A_POWER = Parameter(
    "a_power", unit="1", meaning="power of h/H on the stress", example=0.5, default=0, minimum=-4, maximum=4
)
B_POWER = Parameter(
    "b_power", unit="1", meaning="power of h/H on the velocity", example=0.5, default=0, minimum=-4, maximum=4
)


def max_rate(params: Any, scales: Scales) -> Any:
    power = params.a_power + params.b_power - 1
    thickness = max((h / scales.mean_depth) ** power for h in (scales.h_min, scales.h_max))
    return params.viscosity * scales.wavenumber_squared * thickness * scales.h_ratio ** abs(params.a_power)


@friction_scheme(
    parameters=[*HARMONIC, A_POWER, B_POWER],
    max_rate=max_rate,
    work=["a", "b", "u", "v", "tension", "shear"],
    reach=2,
)
def general_stress(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """A family of symmetric stresses: h F = div(nu H A T(Bu), nu H A S(Bu)).

    Case VI of Ochoa, Sheinbaum and Jimenez (2011), with A = (h/H)^a_power and B = (h/H)^b_power taken at cell
    centres and averaged to corners and faces. The powers (0, 1), (0, 0) and (1, 0) give cases III, IV and V. It
    exerts no net torque, but can add energy unless b_power is 0.
    """
    for p in points(grid, margin=2):
        work.b[p] = log(state.h[p] / grid.mean_depth)
    for p in points(grid, margin=2):
        work.a[p] = grid.mean_depth * exp(params.a_power * work.b[p])
        work.b[p] = exp(params.b_power * work.b[p])
    for p in points(grid, margin=2):
        work.u[p] = s.mean_at_u(work.b, p) * state.u[p]
        work.v[p] = s.mean_at_v(work.b, p) * state.v[p]
    for p in points(grid, margin=1):
        work.tension[p] = params.viscosity.centre[p] * work.a[p] * s.tension_at_centre(work.u, work.v, grid, p)
    for p in points(grid, margin=1):
        weight = params.viscosity.corner[p] * s.mean_at_corner(work.a, grid, p)
        work.shear[p] = weight * s.shear_at_corner(work.u, work.v, grid, p)
    s.add_stress_divergence(force, work.tension, work.shear, grid)
