"""The parameters and formulas that the laws of the logarithmic layer share, including those of surface waves."""

import math
from typing import Any

import numpy as np

from gyresweep_plugins.elementary import log
from gyresweep_solver import Derived, Flow, Parameter, ParameterError, inline, like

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
        "ripple_height",
        unit="m",
        meaning="from trough to crest: adds 27.7 ripple_height^2 / (30 ripple_length) to z0",
        example=0.02,
        optional=True,
        minimum=0,
        field=True,
    ),
    Parameter(
        "ripple_length",
        unit="m",
        meaning="from crest to crest; goes with ripple_height",
        example=0.15,
        optional=True,
        minimum=0,
        field=True,
    ),
    Parameter(
        "height",
        unit="m",
        meaning="height z of the velocity above the bed of a basin; h/e if left out",
        example=1,
        optional=True,
        above=0,
        velocity_height=True,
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
)
WAVE_DIRECTION = Parameter(
    "wave_direction",
    unit="degree",
    meaning="direction of the waves, counter-clockwise from east",
    example=60,
    default=0,
    direction=True,
)


def _total_z0(params: Any) -> Any:
    """Return the roughness length of the grains and the ripples together.

    Grant and Madsen's (1982) ripples have a Nikuradse roughness of 27.7 times their height times their steepness.
    """
    if np.isnan(params.ripple_height).any():
        return params.z0
    steepness = params.ripple_height / np.where(params.ripple_length > 0, params.ripple_length, 1.0)
    return params.z0 + 27.7 / 30 * params.ripple_height * steepness


TOTAL_Z0 = Derived("total_z0", _total_z0, field=True)


def validate_wall_layer(params: Any) -> None:
    """Check that the limits on Cd are in order, and that ripples have both a height and a length."""
    if params.cd_min > params.cd_max:
        raise ParameterError("cd_min", f"is above cd_max ({params.cd_max:g}); lower it, or raise cd_max")
    missing = [name for name in ("ripple_height", "ripple_length") if np.isnan(getattr(params, name)).any()]
    if len(missing) == 1:
        raise ParameterError(missing[0], "is missing; give both ripple_height and ripple_length, or neither")
    if not missing and np.any(params.ripple_height > params.ripple_length):
        raise ParameterError("ripple_height", "is above ripple_length; check their units and their order")


@inline
def height(flow: Flow, params: Any) -> Any:
    """Return the height z of the velocity, but at least e z0: below z0 the squared logarithm would grow again."""
    z, floor = flow.height if math.isnan(params.height) else params.height, like(flow.h, math.e) * params.total_z0
    return z if z > floor else floor


@inline
def neutral_cd(flow: Flow, params: Any) -> Any:
    """Return the drag coefficient without stratification or waves, (kappa / ln(z / z0))^2."""
    root = params.kappa / log(height(flow, params) / params.total_z0)
    return root * root


@inline
def limited(cd: float, params: Any) -> Any:
    """Return `cd` limited by cd_min and cd_max. A limit that was not given is NaN, and so has no effect."""
    cd = params.cd_min if cd < params.cd_min else cd
    return params.cd_max if cd > params.cd_max else cd
