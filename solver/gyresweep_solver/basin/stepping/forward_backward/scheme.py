"""The limits of the forward-backward step.

They are fits to a von Neumann analysis of the step. With w the fastest wave frequency, s the fastest friction rate
and a = |u|/dx + |v|/dy:

    (w dt / 1.78)^2 + s dt / 2 <= 1        (w + 3 a) dt <= 1.9        f dt <= 0.7
"""

import math

from gyresweep_solver.basin.description import Timing
from gyresweep_solver.basin.stepping.clock import StepLimit
from gyresweep_solver.basin.stepping.forward_backward.layered import LayeredForwardBackwardStepper
from gyresweep_solver.basin.stepping.forward_backward.step import ForwardBackwardStepper
from gyresweep_solver.basin.stepping.rates import Rates
from gyresweep_solver.basin.stepping.time_scheme import TimeScheme, step_within


class ForwardBackward(TimeScheme):
    """The generalised forward-backward scheme."""

    name = "forward-backward"
    stepper_class = ForwardBackwardStepper
    layered_stepper_class = LayeredForwardBackwardStepper
    chosen_share = 0.94
    max_forcing_per_step = 0.1
    shore_limit = (3.0, 1.9)

    def stable_limit(self, rates: Rates) -> StepLimit:
        capped = self.cap_times_dt if rates.is_capped else 0.0
        room, waves = 1 - capped / 2, rates.waves / 1.78
        dt = step_within(4 * room, rates.friction + math.sqrt(rates.friction**2 + 16 * room * waves**2))
        return min(
            StepLimit(dt, rates.friction_cause if rates.friction * dt > room else "gravity waves"),
            StepLimit(1.9 / (rates.waves + 3 * rates.advection), "flow speed"),
            StepLimit(step_within(0.7, rates.rotation), "rotation"),
        )


def usual_step(rates: Rates) -> float:
    """Return the time step of a long forward-backward run, for a state with these rates."""
    return ForwardBackward(Timing(math.inf)).chosen_limit(rates).dt
