"""An example of a drag law."""

import math
from typing import Any

from gyresweep_solver import Flow, Parameter, drag_law

ROUGHNESS = Parameter("roughness", unit="m", meaning="Nikuradse's roughness ks", example=0.05, above=0, field=True)


@drag_law(parameters=[ROUGHNESS])
def white_colebrook(flow: Flow, params: Any) -> Any:
    """Chezy's law with C = 18 log10(12 h / ks): stress / density = 9.81 |u| u / C^2.

    The rough-bed limit of Colebrook and White (1937), as river models use it. h / ks is held at 1 or more.
    """
    chezy = 18 * math.log10(12 * max(flow.h / params.roughness, 1.0))
    return 9.81 * flow.speed / chezy**2
