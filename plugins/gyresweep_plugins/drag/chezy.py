"""Chezy's drag law."""

from typing import Any

from gyresweep_solver import Derived, Flow, Parameter, drag_law

GRAVITY = 9.81
C = Parameter("c", unit="1", meaning="Chezy's coefficient, as a number in m^(1/2)/s", example=60, above=0, field=True)


@drag_law(parameters=[C], derived=[Derived("cd", lambda params: GRAVITY / params.c**2, field=True)])
def chezy(flow: Flow, params: Any) -> Any:
    """Chezy's law: stress / density = Cd |u| u, with Cd = 9.81 / c^2.

    Quadratic drag as hydraulic engineers have stated it since Chezy (1775); a larger c is a smoother bed. It
    takes the full gravity, whatever `layer.gravity` is, and no account of the thickness of the layer.
    """
    return params.cd * flow.speed
