"""Linear drag."""

from typing import Any

from gyresweep_solver import Flow, Parameter, drag_law

RESISTANCE = Parameter(
    "resistance", unit="m/s", meaning="stress per unit velocity", example=1e-3, minimum=0, field=True
)


@drag_law(parameters=[RESISTANCE])
def linear(flow: Flow, params: Any) -> Any:
    """Linear (Rayleigh) drag: stress / density = r u.

    The drag of Stommel's (1948) gyre, whose boundary layer is r / (beta h) wide. It stands for a quadratic law
    under a background flow much faster than the resolved one.
    """
    return params.resistance
