"""The control of the time step during a run. The steps at which it is checked depend only on the flow."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from gyresweep_solver.basin.description import Fields
from gyresweep_solver.basin.dynamics.equations import Dynamics
from gyresweep_solver.basin.stepping.clock import Clock, steps_for
from gyresweep_solver.basin.stepping.rates import Extremes, RateEstimator, Rates
from gyresweep_solver.basin.stepping.stepper import Stepper
from gyresweep_solver.runs import Arrays, describe_time

if TYPE_CHECKING:
    from gyresweep_solver.basin.stepping.time_scheme import TimeScheme

# Takes a slot and a time, and returns the share of the cells in which a scheme caps its viscosity.
CappedShare = Callable[[int, float], float]

SHORTEN_AT = 1.03  # `dt: auto` shortens the step when it is this many times the chosen limit
MAX_SHORTENING = 1000  # a flow that needs a step this many times shorter has run away
_SHORTEST_RETRY = 0.5  # as a share of a step that was refused, whose result may be far too fast
_GIVEN_STEP_SLACK = 1.5  # the limits join the extremes of different places, so a given dt may pass them a little


class StepControl:
    """The control of the time step for an explicit scheme, whose step may shorten but never lengthens."""

    def __init__(self, scheme: "TimeScheme", dynamics: Dynamics, stepper: Stepper, capped_share: CappedShare) -> None:
        self.stepper = stepper
        self._scheme, self._timing, self._dynamics, self._capped_share = scheme, scheme.timing, dynamics, capped_share
        self._estimator = RateEstimator(dynamics.basin)
        self._forcing = dynamics.basin.forcing_frequency(scheme.timing.duration)
        self._first_rates = self._estimator.of_initial_state()._replace(forcing=self._forcing)
        dt = scheme.first_step(self._first_rates).dt
        self.clock = Clock(dt=dt, first_dt=dt)
        self._set_cap(dt)
        if dynamics.basin.drying:
            assert scheme.shore_limit
            weight, bound = scheme.shore_limit
            stepper.shore_limit[:] = weight, bound * (1 if self._timing.dt is None else _GIVEN_STEP_SLACK)

    def state(self) -> Arrays:
        """Return the arrays that a checkpoint must hold besides the clock."""
        return {}

    def restore(self, clock: Mapping[str, Any]) -> None:
        self.clock = Clock(**clock)
        self._set_cap(self.clock.dt)

    def survey(self) -> bool:
        """Check the time step against the present flow, and adapt it. Returns False if the flow has run away."""
        clock, rates = self.clock, self._rates()
        if rates.is_capped:
            clock.capped_steps += self._capped_now() * clock.survey_gap
        if self._timing.dt is not None:
            self._note_unstable_step(rates)
        elif not self._adapt(rates):
            return False
        clock.plan_survey(self._scheme.stable_limit(rates).dt)
        return True

    def shorten_after_failure(self) -> bool:
        """Shorten the time step after a failed step, if that may help. Returns whether to try the step again."""
        if not self._dynamics.basin.drying:
            return False
        clock, result = self.clock, self._dynamics.read(self.stepper.slots[-1])
        if not all(np.isfinite(field).all() for field in vars(result).values()):
            return False
        rates = self._rates_of(result)
        if self._timing.dt is not None:
            self._note_unstable_step(rates)
            return False
        chosen = self._scheme.chosen_limit(rates).dt
        self._change_step(min(max(chosen, _SHORTEST_RETRY * clock.dt), clock.dt / SHORTEN_AT))
        return clock.dt * MAX_SHORTENING > clock.first_dt

    def shorten_before_partial_step(self) -> bool:
        """Shorten the time step now if the next whole step would need that. Returns whether it was shortened."""
        return False

    def _capped_now(self) -> float:
        return self._capped_share(int(self.stepper.slots[0]), self.clock.time)

    def _rates(self) -> Rates:
        return self._rates_of(self._dynamics.read(self.stepper.slots[0]))

    def _rates_of(self, state: Fields) -> Rates:
        with np.errstate(over="ignore"):
            return self._estimator.of(Extremes.of(self._dynamics.basin, state.eta, state.u, state.v))

    def _adapt(self, rates: Rates) -> bool:
        """Change the time step to suit `rates`. Returns False if the flow has run away."""
        clock, chosen = self.clock, self._scheme.chosen_limit(rates).dt
        if chosen * MAX_SHORTENING < clock.first_dt:
            return False
        if clock.dt > SHORTEN_AT * chosen:
            self._change_step(chosen)
        return True

    def _change_step(self, longest: float) -> None:
        """Change to the longest step, up to `longest`, that divides the remaining time."""
        clock, remaining = self.clock, self._timing.duration - self.clock.time
        if remaining > clock.dt / 2:
            dt = remaining / steps_for(remaining, longest)
            if not self.stepper.resample_history(dt / clock.dt):
                clock.history_step = clock.step
            clock.change_step(dt)
        self._set_cap(clock.dt)

    def _set_cap(self, dt: float) -> None:
        """Let the schemes cap their viscosity as they must for a step of `dt`."""
        self._dynamics.set_step(self.clock.dt, self._scheme.cap_times_dt / dt)

    def _note_unstable_step(self, rates: Rates) -> None:
        """Record the first time at which a given dt passes the stable limit, to explain a later failure."""
        clock, stable = self.clock, self._scheme.stable_limit(rates)
        if clock.dt > stable.dt and clock.suspect is None:
            clock.suspect = (
                f"the given dt passed the limit from {stable.cause} ({stable.dt:.4g} s) at "
                f"{describe_time(clock.time)}; use dt: auto or a shorter one"
            )
