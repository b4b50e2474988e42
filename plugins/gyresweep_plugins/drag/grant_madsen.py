"""Grant and Madsen's drag law for a current under waves.

Madsen's (1994) equations are reduced to one unknown: the excursion X = C_mu ub / (30 z0 omega).

X gives the friction factor, and so u*cw and the wave layer's thickness. The current's profile then gives
u*c / u*cw. The stresses of waves and current, as shares of the peak stress, must add as vectors to 1. The logarithm of
that sum is nearly linear in ln X, so a few steps of Newton's method do, and a fixed number lets the loop vectorise.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gyresweep_plugins.drag.wall_layer import (
    TOTAL_Z0,
    WALL_LAYER,
    WAVE_DIRECTION,
    WAVES,
    height,
    limited,
    validate_wall_layer,
)
from gyresweep_plugins.elementary import exp, log
from gyresweep_solver import Derived, Flow, drag_law, inline, like

_TINY = 1e-60
_LOG_8, _LOG_30, _LOG_100 = math.log(8), math.log(30), math.log(100)
# ROMS's limits: the friction factor is 0.3 up to an excursion of 0.352, and the layer is no thicker than 0.9 z.
_LOG_LEAST_EXCURSION, _LOG_MOST_FACTOR, _LOG_MOST_THICKNESS = math.log(0.352), math.log(0.3), math.log(0.9)


class _Point(NamedTuple):
    """The quantities at one point that stay fixed during Newton's method."""

    current: float  # kappa |u| / (30 z0 omega)
    alignment: float  # |cos| of the angle from the current to the waves
    log_height: float  # ln(z / z0)
    log_wave_excursion: float  # ln X with no current
    log_60_kappa: float


@inline
def _peak_velocity(log_x: float) -> tuple[float, float]:
    """Return ln(u*cw / (30 z0 omega)), which is ln(X sqrt(fw / 2)), and its derivative with respect to ln X."""
    long = log_x > _LOG_100
    power = -0.109 if long else -0.078
    term = (5.61 if long else 7.02) * exp(power * log_x)
    fitted = log_x > _LOG_LEAST_EXCURSION
    log_factor = term - (7.30 if long else 8.82) if fitted else _LOG_MOST_FACTOR
    return log_x + 0.5 * (log_factor - math.log(2)), 1 + 0.5 * power * term if fitted else 1.0


@inline
def _newton_step(log_x: float, at: _Point) -> tuple[float, float]:
    """Return a better ln X, and ln(z / z0_eff) there."""
    log_peak, peak_slope = _peak_velocity(log_x)
    wanted = at.log_60_kappa + log_peak if log_x >= _LOG_8 else _LOG_30
    most = at.log_height + _LOG_MOST_THICKNESS
    inside = wanted if wanted < most else most  # ln(delta / z0)
    inside_slope = peak_slope if (log_x >= _LOG_8) & (wanted < most) else 0.0
    outside = at.log_height - inside
    # kappa |u| / u*cw = ratio outside + ratio^2 inside, where ratio is u*c / u*cw.
    speed = at.current * exp(-log_peak)
    root = math.sqrt(outside * outside + 4 * speed * inside)
    ratio = 2 * speed / (outside + root)
    ratio_growth = ((1 - ratio) * inside_slope - peak_slope * (outside + ratio * inside)) / root
    waves, current = exp(at.log_wave_excursion - log_x), ratio * ratio
    of_waves, of_current = waves * (waves + at.alignment * current), current * (current + at.alignment * waves)
    total = of_waves + of_current
    # (total - 1) / (total + 1) is ln(total) / 2 to third order.
    step = (total - 1) * total / ((total + 1) * (of_waves - 2 * ratio_growth * of_current))
    # Scaled so that the shares add to 1, which makes the ratio exactly 1 with no waves.
    waves, current = waves * (1 - step), current * (1 + 2 * ratio_growth * step)
    ratio = math.sqrt(current / math.sqrt(waves * waves + current * (current + 2 * at.alignment * waves)))
    return log_x + step, at.log_height - (1 - ratio) * (inside + inside_slope * step)


def _log_wave_excursion(params: Any) -> Any:
    """Return ln X under waves alone."""
    return np.log(params.wave_velocity * params.wave_period / (60 * math.pi * params.total_z0) + _TINY)


@drag_law(
    parameters=[*WALL_LAYER, *WAVES, WAVE_DIRECTION],
    derived=[
        TOTAL_Z0,
        Derived("log_wave_excursion", _log_wave_excursion, field=True),
        Derived("log_60_kappa", lambda params: np.log(60 * params.kappa)),
        Derived("wave_x", lambda params: np.cos(np.radians(params.wave_direction))),
        Derived("wave_y", lambda params: np.sin(np.radians(params.wave_direction))),
    ],
    validate=validate_wall_layer,
)
def grant_madsen(flow: Flow, params: Any) -> Any:
    """The log law over a bed that waves make seem rougher: Cd = (kappa / ln(z / z0_eff))^2.

    Grant and Madsen (1979), in the form of Madsen (1994): z0_eff = delta (z0 / delta)^(u*c / u*cw), where delta is
    the thickness of the wave boundary layer, u*c the current's friction velocity and u*cw the peak one. As the waves
    die it tends to `log-law`, over any bed. Cd has small jumps where the orbital excursion passes 8 and 100 times
    30 z0. Two limits are ROMS's and not Madsen's: delta is at most 0.9 z, and the wave friction factor at most 0.3.
    In water so shallow that z < e z0, z is held at e z0, as in `log-law`.
    """
    u, v, z0 = np.float64(flow.u), np.float64(flow.v), np.float64(params.total_z0)
    at = _Point(
        np.float64(flow.speed) * params.kappa * params.wave_period / (60 * math.pi * z0),
        abs(u * params.wave_x + v * params.wave_y) / math.sqrt(u * u + v * v + _TINY),
        log(height(flow, params) / z0),
        np.float64(params.log_wave_excursion),
        np.float64(params.log_60_kappa),
    )
    # The start is the larger of the excursions under waves alone and, by a rough fit, under the current alone.
    log_calm = log(at.current / at.log_height + _TINY) + 1.25
    log_x = max(at.log_wave_excursion, log_calm * 1.25 if log_calm > -1.5 else log_calm - 0.3)
    log_x = _newton_step(_newton_step(log_x, at)[0], at)[0]
    root_cd = params.kappa / _newton_step(log_x, at)[1]
    return limited(like(flow.speed, root_cd * root_cd), params) * flow.speed
