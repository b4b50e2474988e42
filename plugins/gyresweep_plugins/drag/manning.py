"""Manning's drag law."""

from typing import Any

from gyresweep_plugins.drag.chezy import GRAVITY
from gyresweep_plugins.elementary import exp, log
from gyresweep_solver import Flow, Parameter, drag_law, like

N = Parameter(
    "n", unit="1", meaning="Manning's roughness, as a number in s/m^(1/3)", example=0.025, minimum=0, field=True
)


@drag_law(parameters=[N])
def manning(flow: Flow, params: Any) -> Any:
    """Manning's law: stress / density = Cd |u| u, with Cd = 9.81 n^2 / h^(1/3).

    Manning's (1891) fit to rough turbulent flow in open channels, usual in tide and surge models. It takes the
    full gravity, whatever `layer.gravity` is, and gives very little drag in deep water.
    """
    return like(flow.h, GRAVITY) * params.n * params.n * exp(like(flow.h, -1 / 3) * log(flow.h)) * flow.speed
