import math
from typing import Any

import numpy as np

from gyresweep_plugins.drag.wall_layer import WALL_LAYER, WAVES, limited, neutral_cd, validate_limits
from gyresweep_solver import Derived, Flow, drag_law, inline

_MAX_PASSES = 30  # the friction factor jumps at an excursion of 100, where the iteration can cycle
_CALM = 1e-10  # m/s


@inline
def _friction_factor(excursion: float) -> float:
    if excursion <= 0.352:
        return 0.3
    if excursion <= 100:
        return math.exp(7.02 * math.pow(excursion, -0.078) - 8.82)
    return math.exp(5.61 * math.pow(excursion, -0.109) - 7.30)


@inline
def _cd_under_waves(speed: float, alignment: float, z: float, params: Any) -> float:
    """`alignment` is |cos| of the angle from the current to the waves, and mu the ratio of their stresses."""
    kappa, orbital, omega = np.float64(params.kappa), np.float64(params.wave_velocity), 2 * math.pi / params.wave_period
    roughness = min(30.0 * params.z0, 0.9 * z)
    log_z = math.log(30 * z / roughness)
    mu = root_cd = 0.0
    for _ in range(_MAX_PASSES):
        c_mu = math.sqrt(1 + 2 * mu * alignment + mu * mu)
        excursion = c_mu * orbital / (roughness * omega)
        u_wave = orbital * math.sqrt(c_mu * _friction_factor(excursion) / 2)
        u_both = u_wave * math.sqrt(c_mu)
        thickness = min(2 * kappa * u_both / omega, 0.9 * z) if excursion >= 8 else roughness
        above = math.log(z / thickness)
        root_cd = 2 * kappa / (above + math.sqrt(above * above + 4 * kappa * speed * (log_z - above) / u_both))
        ratio = (root_cd * speed / u_wave) ** 2
        if abs(ratio - mu) <= 1e-8 * (1 + mu):
            break
        # mu = ratio, solved as mu (1 + mu) = ratio (1 + old mu): the plain update swings when waves are weak.
        target = ratio * (1 + mu)
        mu = 2 * target / (1 + math.sqrt(1 + 4 * target))
    return root_cd * root_cd


@drag_law(
    parameters=[*WALL_LAYER, *WAVES],
    derived=[
        Derived("wave_x", lambda params: np.cos(np.radians(params.wave_direction))),
        Derived("wave_y", lambda params: np.sin(np.radians(params.wave_direction))),
    ],
    validate=validate_limits,
)
def grant_madsen(flow: Flow, params: Any) -> Any:
    """The log law over a bed that waves make seem rougher: Cd = (kappa / ln(z / z0_eff))^2.

    Grant and Madsen (1979), in the form of Madsen (1994): z0_eff = delta (z0 / delta)^(u*c / u*cw), where delta is
    the thickness of the wave boundary layer, u*c the current's friction velocity and u*cw the peak one. It iterates
    at every point, and is by far the slowest law. Under waves both delta and 30 z0 are held below 0.9 z, and Cd
    jumps where the orbital excursion passes 8 times 30 z0. With no waves it is `log-law`.
    """
    if params.wave_velocity < _CALM:
        return limited(neutral_cd(flow, params), params) * flow.speed
    mean_speed = math.hypot(flow.u, flow.v)
    alignment = abs(flow.u * params.wave_x + flow.v * params.wave_y) / mean_speed if mean_speed > 0 else 0.0
    z = flow.height if math.isnan(params.height) else params.height
    return limited(_cd_under_waves(np.float64(flow.speed), alignment, np.float64(z), params), params) * flow.speed
