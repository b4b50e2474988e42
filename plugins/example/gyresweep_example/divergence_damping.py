"""An example of a friction scheme."""

from typing import Any

from gyresweep_solver import Force, Grid, Parameter, State, friction_scheme, points
from gyresweep_solver import stencils as s

BULK_VISCOSITY = Parameter(
    "bulk_viscosity", unit="m^2/s", meaning="viscosity on the divergence", example=1000, minimum=0, field=True
)


@friction_scheme(
    parameters=[BULK_VISCOSITY],
    max_rate=lambda params, scales: params.bulk_viscosity * scales.wavenumber_squared * scales.h_ratio,
    work=["pressure"],
    reach=1,
)
def divergence_damping(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """A bulk viscosity: h F = grad(nu h div u).

    The shallow-water form of the filter of Skamarock and Klemp (1992). It damps gravity waves and leaves a flow
    without divergence alone, so it belongs in a list with a scheme that damps shear.
    """
    for p in points(grid, margin=1):
        divergence = s.divergence_at_centre(state.u, state.v, grid, p)
        work.pressure[p] = params.bulk_viscosity.centre[p] * state.h[p] * divergence
    for p in points(grid):
        force.u[p] += s.ddx_at_u(work.pressure, grid, p)
        force.v[p] += s.ddy_at_v(work.pressure, grid, p)
