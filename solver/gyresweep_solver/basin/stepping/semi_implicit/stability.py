"""The stability limit of the semi-implicit step.

It is a fit to a von Neumann analysis of the step. With s the fastest friction rate, a = |u|/dx + |v|/dy, and r twice
the resistance of the bed over the thickness:

    (f + a) dt / 0.72 + (s / 2 + r) dt / 0.545 <= 1        (s + r) dt <= 0.545

This holds for any wave frequency while the layer is from 0.45 to 1.6 times its thickness at rest. In a thinner layer
a has more weight. In a thicker layer, the explicit part of the waves adds to a. With several layers, f is at least
the frequency of the shortest internal wave, and the thickness is that of the whole column.
"""

import math

from gyresweep_solver.basin.description import VANISHING_SHARE
from gyresweep_solver.basin.stepping.clock import StepLimit
from gyresweep_solver.basin.stepping.rates import Rates
from gyresweep_solver.basin.stepping.time_scheme import step_within

CAP_TIMES_DT = 0.25
_AB3_OSCILLATION, _AB3_DAMPING = 0.72, 0.545
MOST_DRAG_PER_STEP = _AB3_DAMPING / 2
_REFUSED_SHARE = 0.95  # of the limit; a step that would pass it is refused
_THIN, _THICK = 0.45, 1.6


def stability_limit(rates: Rates) -> StepLimit:
    thickest, capped = rates.extremes.thickening[1], _capped_share(rates)
    explicit_waves = rates.waves * math.sqrt(1 - 1 / thickest) if thickest > _THICK else 0.0
    friction, drag = rates.friction / _AB3_DAMPING, rates.drag / MOST_DRAG_PER_STEP
    slow_waves = max(rates.rotation, rates.internal_waves)  # on a C grid, the shortest waves feel no rotation
    shares = {
        "internal waves" if rates.internal_waves > rates.rotation else "rotation": slow_waves / _AB3_OSCILLATION,
        "flow speed": rates.advection * _weight_of_advection(rates) / _AB3_OSCILLATION,
        f"gravity waves on a layer over {_THICK} times its depth": explicit_waves / _AB3_OSCILLATION,
        rates.friction_cause: friction / 2,
        "drag": drag,
    }
    return min(
        StepLimit(step_within(1 - capped / 2, sum(shares.values())), max(shares, key=shares.__getitem__)),
        StepLimit(step_within(1 - capped, friction + drag), "drag" if drag > friction else rates.friction_cause),
    )


def rate_ceilings(rates: Rates, dt: float) -> tuple[float, float]:
    """Return how high f + a, and the rate of drag, may each rise before a step of `dt` is near its limit."""
    room = max(0.01, _REFUSED_SHARE - dt / stability_limit(rates).dt) / dt
    room *= 1 - _capped_share(rates)
    oscillation = rates.rotation + rates.advection + room * _AB3_OSCILLATION / _weight_of_advection(rates)
    return oscillation, rates.drag + room * MOST_DRAG_PER_STEP


def _capped_share(rates: Rates) -> float:
    """Return the share of the stable damping rate that is set aside for schemes that cap their viscosity."""
    return CAP_TIMES_DT / _AB3_DAMPING if rates.is_capped else 0.0


def _weight_of_advection(rates: Rates) -> float:
    return math.sqrt(_THIN / min(_THIN, max(rates.extremes.thickening[0], VANISHING_SHARE)))
