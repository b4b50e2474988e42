"""The three ways to state a constant viscosity, shared by the schemes of each order."""

from typing import Any

import numpy as np

from gyresweep_solver import Derived, Parameter, Setting


def _viscosity_parameters(order: int, unit: str, example: float) -> tuple[Parameter, ...]:
    """Return `viscosity` and its alternatives, `damping_time` and `munk_width`, for a scheme of this order."""

    def from_damping_time(seconds: float, setting: Setting) -> Any:
        return (min(setting.dx, setting.dy) / 2) ** order / seconds

    def from_munk_width(width: float, setting: Setting) -> Any:
        if setting.beta == 0:
            raise ValueError("needs coriolis.beta, which is 0; set beta, or give viscosity instead")
        return abs(setting.beta) * width ** (order + 1)

    return (
        Parameter("viscosity", unit=unit, meaning="eddy viscosity", example=example, minimum=0, field=True),
        Parameter(
            "damping_time",
            unit="s",
            meaning="e-folding time of the two-cell wave along the finer axis",
            example=86400,
            above=0,
            instead_of="viscosity",
            convert=from_damping_time,
        ),
        Parameter(
            "munk_width",
            unit="m",
            meaning=f"width of the Munk layer: viscosity = beta * width^{order + 1}",
            example=30e3,
            minimum=0,
            instead_of="viscosity",
            convert=from_munk_width,
        ),
    )


HARMONIC = _viscosity_parameters(2, "m^2/s", 500)
BIHARMONIC = _viscosity_parameters(4, "m^4/s", 1e10)
ROOT_VISCOSITY = Derived("root_viscosity", lambda params: np.sqrt(params.viscosity), field=True)
