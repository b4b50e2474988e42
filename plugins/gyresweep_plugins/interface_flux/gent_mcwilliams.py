"""Gent and McWilliams's diffusion of the interfaces."""

from typing import Any

from gyresweep_solver import Flux, Grid, InterfaceState, Parameter, interface_flux, points
from gyresweep_solver import stencils as s

DIFFUSIVITY = Parameter(
    "diffusivity", unit="m^2/s", meaning="K, of the height of an interface", example=200, minimum=0, field=True
)


@interface_flux(
    parameters=[DIFFUSIVITY],
    max_rate=lambda params, scales: params.diffusivity * scales.wavenumber_squared,
    reach=1,
)
def gent_mcwilliams(state: InterfaceState, grid: Grid, params: Any, work: Any, flux: Flux) -> None:
    """Diffusion of the height z of each interface: the flux under the interface is -K grad(z).

    Gent and McWilliams (1990). It stands for the baroclinic eddies that the grid does not resolve, which flatten the
    interfaces. It only ever lowers the potential energy, and it also damps the eddies that the grid does resolve.
    """
    for p in points(grid):
        flux.u[p] -= params.diffusivity.u[p] * s.ddx_at_u(state.z, grid, p)
        flux.v[p] -= params.diffusivity.v[p] * s.ddy_at_v(state.z, grid, p)
