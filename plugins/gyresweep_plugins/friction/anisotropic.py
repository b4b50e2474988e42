"""Friction with an anisotropic viscosity."""

from typing import Any

import numpy as np

from gyresweep_plugins.axes import ANGLE, rotated_matrix
from gyresweep_solver import Derived, Force, Grid, Parameter, State, friction_scheme, points
from gyresweep_solver import stencils as s

ALONG = Parameter(
    "along", unit="m^2/s", meaning="viscosity on the tension in the turned frame", example=2000, minimum=0, field=True
)
ACROSS = Parameter(
    "across", unit="m^2/s", meaning="viscosity on the shear in the turned frame", example=500, minimum=0, field=True
)


def _coupled(params: Any) -> Any:
    """Return the part of the viscosity on S that its coupling with T needs, if the scheme is never to add energy."""
    return params.xy**2 / np.maximum(params.xx, 1e-24 * params.yy + 1e-200)


@friction_scheme(
    parameters=[ALONG, ACROSS, ANGLE],
    # (T, S) turns by twice the angle of the frame.
    derived=[
        *rotated_matrix(lambda params: (params.along, params.across, 2 * params.angle)),
        Derived("coupled", _coupled, field=True),
        Derived("free", lambda params: np.maximum(params.yy - params.coupled, 0), field=True),
    ],
    viscosities=["free"],
    munk_viscosity="yy",
    max_rate=lambda params, scales: max(params.along, params.across) * scales.wavenumber_squared * scales.h_ratio,
    work=["tension", "shear", "cross", "weight"],
    reach=2,
)
def anisotropic(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """A symmetric stress with two viscosities: h F = div(along h T', across h S') in the frame turned by `angle`.

    After Smith and McWilliams (2003). T' and S' are the tension and shear in that frame, so a jet that runs along
    it spreads with `across`. With equal viscosities it is `symmetric-stress`. It never adds energy and exerts no
    net torque. The terms that couple T and S are averaged over a cell, so the shortest waves do not feel them.
    A western boundary current feels `across` when `angle` is 0 or 90, and `along` when it is 45.
    """
    s.fill_strain(work.tension, work.shear, state.u, state.v, grid, margin=2)
    for p in points(grid, margin=2):
        work.cross[p] = state.h[p] * params.xy.centre[p] * work.tension[p]
        work.weight[p] = state.h[p] * params.coupled.centre[p]
    for p in points(grid, margin=1):
        shear = s.corner_mean_at_centre(work.shear, p)
        work.tension[p] = state.h[p] * (params.xx.centre[p] * work.tension[p] + params.xy.centre[p] * shear)
    for p in points(grid, margin=1):
        # The transpose of the mean above, wall condition included: this is what keeps the scheme dissipative.
        cross = grid.slip[p] * s.corner_mean_at_centre(work.cross, p.south.west)
        weight = s.mean_at_corner(work.weight, grid, p) + params.free.corner[p] * state.h_corner[p]
        work.shear[p] = weight * work.shear[p] + cross
    s.add_stress_divergence(force, work.tension, work.shear, grid)
