"""The drag of a laminar Ekman layer."""

import math
from typing import Any

from gyresweep_solver import Flow, Parameter, drag_law, like

EDDY_VISCOSITY = Parameter(
    "eddy_viscosity", unit="m^2/s", meaning="vertical eddy viscosity K", example=1e-2, minimum=0, field=True
)


@drag_law(parameters=[EDDY_VISCOSITY], tensor=True)
def ekman(flow: Flow, params: Any) -> Any:
    """The stress under a laminar Ekman layer: stress / density = sqrt(K |f| / 2) (u + sign(f) k x u).

    Ekman (1905). The stress is linear in the flow and 45 degrees to its left where f > 0. It holds for a steady
    Ekman layer, sqrt(2 K / |f|) thick, that is thin beside the layer. Where f is 0 there is no drag at all.
    """
    along = math.sqrt(like(flow.f, 0.5) * params.eddy_viscosity * abs(flow.f))
    across = along if flow.f > 0 else -along
    return along, -across, across, along
