"""Quadratic drag that is turned by a fixed angle."""

from typing import Any

import numpy as np

from gyresweep_plugins.drag.quadratic import CD
from gyresweep_solver import Derived, Flow, Parameter, drag_law

ANGLE = Parameter("angle", unit="degree", meaning="turn from the flow to the stress", example=20, minimum=0, below=90)


@drag_law(
    parameters=[CD, ANGLE],
    derived=[
        Derived("cos", lambda params: np.cos(np.radians(params.angle))),
        Derived("sin", lambda params: np.sin(np.radians(params.angle))),
    ],
    tensor=True,
)
def veering(flow: Flow, params: Any) -> Any:
    """Quadratic drag turned by a fixed angle: stress / density = cd |u| (u cos(angle) + sign(f) k x u sin(angle)).

    The stress under a turbulent Ekman layer that the model does not resolve, in the form that sea-ice models use
    (MITgcm's SEAICE_waterTurnAngle). A column's `veering_angle` gives a value for `angle`. The stress lies to the
    left of the flow where f > 0 and to the right where f < 0, so it jumps at the equator. Where f is exactly 0 the
    law is `quadratic`.
    """
    size = params.cd * flow.speed
    along, across = size * params.cos if flow.f != 0 else size, size * params.sin * np.sign(flow.f)
    return along, -across, across, along
