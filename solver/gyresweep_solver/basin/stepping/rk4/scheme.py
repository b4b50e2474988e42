"""The limits and the cost of the Runge-Kutta step."""

import math

from gyresweep_solver.basin.stepping.clock import StepLimit
from gyresweep_solver.basin.stepping.rates import Rates
from gyresweep_solver.basin.stepping.rk4.layered import LayeredRungeKuttaStepper
from gyresweep_solver.basin.stepping.rk4.step import RungeKuttaStepper
from gyresweep_solver.basin.stepping.time_scheme import TimeScheme, step_within

_STABLE_RADIUS = 2.78  # of the region of stability, along the negative real axis


class RungeKutta(TimeScheme):
    """The classical fourth-order Runge-Kutta scheme."""

    name = "rk4"
    stepper_class = RungeKuttaStepper
    layered_stepper_class = LayeredRungeKuttaStepper
    chosen_share = 0.6
    max_forcing_per_step = 0.3
    shore_limit = (1.0, _STABLE_RADIUS)
    cost_of_terms = 3.5

    def stable_limit(self, rates: Rates) -> StepLimit:
        capped = self.cap_times_dt if rates.is_capped else 0.0
        oscillation = max(rates.waves, rates.rotation) + rates.advection
        causes = {
            "gravity waves": rates.waves,
            "rotation": rates.rotation,
            "flow speed": rates.advection,
            rates.friction_cause: rates.friction,
        }
        dt = step_within(_STABLE_RADIUS - capped, math.hypot(oscillation, rates.friction))
        return StepLimit(dt, max(causes, key=causes.__getitem__))
