"""Quadratic drag that depends on the direction of the flow."""

from typing import Any

from gyresweep_plugins.axes import ANGLE, rotated_matrix
from gyresweep_solver import Flow, Parameter, drag_law

ALONG = Parameter("cd_along", unit="1", meaning="Cd for flow along the first axis", example=1e-3, minimum=0, field=True)
ACROSS = Parameter("cd_across", unit="1", meaning="Cd for flow across it", example=5e-3, minimum=0, field=True)


@drag_law(
    parameters=[ALONG, ACROSS, ANGLE],
    derived=rotated_matrix(lambda params: (params.cd_along, params.cd_across, params.angle)),
    tensor=True,
)
def tensor(flow: Flow, params: Any) -> Any:
    """Quadratic drag over an anisotropic bed: stress / density = |u| D u.

    D is the symmetric matrix with the eigenvalue cd_along in the direction `angle` and cd_across at right angles
    to it: the simplest form of the drag of ridges or sand waves, which turns an oblique flow towards their crests.
    The coefficients are the user's to supply; nothing derives them from the shape of the bed.
    """
    cross = params.xy * flow.speed
    return params.xx * flow.speed, cross, cross, params.yy * flow.speed
