"""What the laws that rest on the logarithmic layer share: its parameters, and those of surface waves."""

import math
from typing import Any

from gyresweep_plugins.elementary import log
from gyresweep_solver import Flow, Parameter, ParameterError, inline, like

WALL_LAYER = (
    Parameter("z0", unit="m", meaning="roughness length", example=1e-3, above=0, field=True),
    Parameter(
        "grain_size",
        unit="m",
        meaning="median grain diameter d50: z0 = 2.5 d50 / 30",
        example=5e-4,
        above=0,
        field=True,
        instead_of="z0",
        convert=lambda diameter, _: 2.5 * diameter / 30,
    ),
    Parameter(
        "height",
        unit="m",
        meaning="height z of the velocity above the bed; h/e if left out",
        example=1,
        optional=True,
        above=0,
    ),
    Parameter("kappa", unit="1", meaning="von Karman's constant", example=0.4, default=0.4, above=0),
    Parameter("cd_min", unit="1", meaning="floor on the final Cd", example=1e-3, optional=True, minimum=0),
    Parameter("cd_max", unit="1", meaning="ceiling on the final Cd", example=0.02, optional=True, minimum=0),
)
WAVES = (
    Parameter(
        "wave_velocity",
        unit="m/s",
        meaning="amplitude ub of the orbital velocity at the bed",
        example=0.3,
        minimum=0,
        field=True,
    ),
    Parameter("wave_period", unit="s", meaning="period of the waves, 2 pi / omega", example=8, above=0),
    Parameter(
        "wave_direction",
        unit="degree",
        meaning="direction of the waves, counter-clockwise from east",
        example=60,
        default=0,
        direction=True,
    ),
)


def validate_limits(params: Any) -> None:
    if params.cd_min > params.cd_max:
        raise ParameterError("cd_min", f"is above cd_max ({params.cd_max:g}); lower it, or raise cd_max")


@inline
def height(flow: Flow, params: Any) -> Any:
    """z, no lower than e z0: below z0 the squared logarithm would grow again."""
    z, floor = flow.height if math.isnan(params.height) else params.height, like(flow.h, math.e) * params.z0
    return z if z > floor else floor


@inline
def neutral_cd(flow: Flow, params: Any) -> Any:
    root = params.kappa / log(height(flow, params) / params.z0)
    return root * root


@inline
def limited(cd: float, params: Any) -> Any:
    """A limit that was not given is NaN, and so never binds."""
    cd = params.cd_min if cd < params.cd_min else cd
    return params.cd_max if cd > params.cd_max else cd
