"""The drag of a logarithmic boundary layer."""

from typing import Any

from gyresweep_plugins.drag.wall_layer import TOTAL_Z0, WALL_LAYER, limited, neutral_cd, validate_wall_layer
from gyresweep_solver import Flow, drag_law


@drag_law(parameters=WALL_LAYER, derived=[TOTAL_Z0], validate=validate_wall_layer)
def log_law(flow: Flow, params: Any) -> Any:
    """The law of the wall: stress / density = Cd |u| u, with Cd = (kappa / ln(z / z0))^2.

    Von Karman's (1930) profile of an unstratified flow over a rough bed. By default z is h/e, where such a
    profile equals its depth mean; that overstates z if the boundary layer is thinner than the layer. In water so
    shallow that z < e z0, z is held at e z0, so Cd rises to kappa^2 and stays there.
    Ripples add to z0 by Grant and Madsen's (1982) formula.
    """
    return limited(neutral_cd(flow, params), params) * flow.speed
