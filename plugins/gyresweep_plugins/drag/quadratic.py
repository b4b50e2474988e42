"""Quadratic drag."""

import math
from typing import Any

from gyresweep_solver import Flow, Parameter, drag_law

CD = Parameter("cd", unit="1", meaning="drag coefficient", example=2.5e-3, minimum=0, field=True)
BACKGROUND_SPEED = Parameter(
    "background_speed",
    unit="m/s",
    meaning="speed of unresolved motion, such as tides",
    example=0.05,
    default=0,
    minimum=0,
)


@drag_law(parameters=[CD, BACKGROUND_SPEED])
def quadratic(flow: Flow, params: Any) -> Any:
    """Quadratic drag: stress / density = cd sqrt(|u|^2 + background_speed^2) u.

    The stress of a fully turbulent boundary layer over a bed of fixed roughness. It takes no account of how
    the coefficient changes with the thickness of the layer.
    """
    return params.cd * math.sqrt(flow.speed_squared + params.background_speed * params.background_speed)
