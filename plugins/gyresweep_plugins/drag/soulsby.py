"""Soulsby's drag law for a current under waves."""

import dataclasses
import math
from typing import Any

from gyresweep_plugins.drag.wall_layer import (
    TOTAL_Z0,
    WALL_LAYER,
    WAVE_DIRECTION,
    WAVES,
    limited,
    neutral_cd,
    validate_wall_layer,
)
from gyresweep_plugins.elementary import exp, log
from gyresweep_solver import Derived, Flow, drag_law, like

IGNORED_DIRECTION = dataclasses.replace(WAVE_DIRECTION, meaning="has no effect on the mean stress")


def wave_stress(params: Any) -> Any:
    """Return the waves' stress over density, fw ub^2 / 2, in a form that is zero and not NaN without waves."""
    return 0.5 * 1.39 * (2 * math.pi / params.wave_period * params.total_z0) ** 0.52 * params.wave_velocity**1.48


@drag_law(
    parameters=[*WALL_LAYER, *WAVES, IGNORED_DIRECTION],
    derived=[TOTAL_Z0, Derived("wave_stress", wave_stress, field=True)],
    validate=validate_wall_layer,
)
def soulsby(flow: Flow, params: Any) -> Any:
    """The mean stress under waves and a current: stress = tau_c (1 + 1.2 (tau_w / (tau_c + tau_w))^3.2).

    Soulsby's (1995) fit to measurements over rough beds. tau_c is the stress of `log-law`, and over density
    tau_w = fw ub^2 / 2, with Soulsby's (1997) fw = 1.39 (ub / (omega z0))^-0.52. Waves raise the drag by at most 2.2
    times. Their direction enters only his peak stress, which moves sediment, and not this mean one, which slows the
    flow. `wave_direction` is accepted so that a sweep can swap this law for `grant-madsen`.
    In water so shallow that z < e z0, z is held at e z0, as in `log-law`.
    """
    cd, one, tiny = neutral_cd(flow, params), like(flow.h, 1.0), like(flow.h, 1e-30)
    inverse_share = one + cd * flow.speed_squared / (params.wave_stress + tiny)
    gain = like(cd, 1.2) * exp(like(cd, -3.2) * log(inverse_share))
    return limited(cd * (one + gain) if params.wave_stress > 0 else cd, params) * flow.speed
