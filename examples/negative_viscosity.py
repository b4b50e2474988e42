"""A closure to enter in the contest: gyresweep rank negative-viscosity --plugin examples/negative_viscosity.py"""

from gyresweep_solver import Parameter, friction_scheme, points
from gyresweep_solver import stencils as s

STRENGTH = Parameter("strength", unit="m^2/s", meaning="size of the negative viscosity", example=600, minimum=0)


@friction_scheme(parameters=[STRENGTH], max_rate=lambda params, scales: 0.0, work=["tension", "shear"], reach=1)
def negative_viscosity(state, grid, params, work, force):
    """The simplest backscatter, which feeds the eddies at one rate: h F = -div(strength h T, strength h S)."""
    for p in points(grid, margin=1):
        work.tension[p] = -params.strength * state.h[p] * s.tension_at_centre(state.u, state.v, grid, p)
        work.shear[p] = -params.strength * state.h_corner[p] * s.shear_at_corner(state.u, state.v, grid, p)
    s.add_stress_divergence(force, work.tension, work.shear, grid)
