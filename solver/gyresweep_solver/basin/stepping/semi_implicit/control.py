"""The control of the semi-implicit time step, which may both shorten and lengthen."""

import math

import numpy as np

from gyresweep_solver.basin.description import Timing
from gyresweep_solver.basin.dynamics.equations import Dynamics
from gyresweep_solver.basin.stepping.control import MAX_SHORTENING, SHORTEN_AT, CappedShare, StepControl
from gyresweep_solver.basin.stepping.forward_backward.scheme import ForwardBackward
from gyresweep_solver.basin.stepping.rates import Rates
from gyresweep_solver.basin.stepping.semi_implicit.stability import MOST_DRAG_PER_STEP, rate_ceilings
from gyresweep_solver.basin.stepping.semi_implicit.step import SemiImplicitStepper
from gyresweep_solver.basin.stepping.time_scheme import TimeScheme
from gyresweep_solver.runs import Arrays, RunFailedError, describe_time

# The step lengthens seldom, since each change restarts the history and may cost a factorisation.
_LENGTHEN_AT, _STEPS_BEFORE_LENGTHENING = 1.15, 256
_SAFETY_FACTOR = 0.95
_SHORTEST_RETRY = 0.25  # as a share of the step that was refused
_CAP_STEP_RATIO = 0.85  # between the steps that are tried in turn, until no cap binds


class SemiImplicitControl(StepControl):
    """The control of the semi-implicit step, whose limit can fall severalfold within one step and rise again.

    The stepper refuses a step that is too long for the flow, and that step is then repeated with a shorter dt. A cap on
    the viscosity would change the physics if it took effect. So the step also shortens until no cap takes effect, or
    until the cap is as high as in an explicit run.
    """

    def __init__(
        self, scheme: TimeScheme, dynamics: Dynamics, stepper: SemiImplicitStepper, capped_share: CappedShare
    ) -> None:
        super().__init__(scheme, dynamics, stepper, capped_share)
        self._peaks, self._ceilings = stepper.peaks, stepper.ceilings
        explicit = ForwardBackward(Timing(scheme.timing.duration))
        self._explicit_dt = explicit.first_step(self._first_rates).dt
        self._widest_cap_dt = self._explicit_dt * scheme.cap_times_dt / explicit.cap_times_dt
        self._next_step_succeeds = stepper.next_step_succeeds
        if scheme.timing.dt is None:
            self._adapt(self._first_rates)
        else:  # past this limit a quadratic law may oscillate about the true value, and never blow up
            self._ceilings[1] = MOST_DRAG_PER_STEP / self.clock.dt

    def state(self) -> Arrays:
        return {"rate_peaks": self._peaks, "rate_ceilings": self._ceilings}

    def survey(self) -> bool:
        succeeded = super().survey()
        self._peaks[:] = 0.0
        return succeeded

    def shorten_after_failure(self) -> bool:
        clock, rates = self.clock, self._rates()
        if self._timing.dt is not None:
            self._note_unstable_step(rates)
            if rates.drag > self._ceilings[1] and self._peaks[0] * clock.dt < 1:
                raise RunFailedError(
                    f"the given dt passed the limit from drag ({MOST_DRAG_PER_STEP / rates.drag:.4g} s) at "
                    f"{describe_time(clock.time)}; use dt: auto or a shorter one, or forward-backward"
                )
            return False
        if np.any(self._peaks > self._ceilings):
            dt = max(_SHORTEST_RETRY * clock.dt, _SAFETY_FACTOR * min(clock.dt, self._scheme.chosen_limit(rates).dt))
        elif clock.dt > self._explicit_dt:  # a failure may be caused by the long step
            dt = max(_SHORTEST_RETRY * clock.dt, _SAFETY_FACTOR * self._explicit_dt)
        else:
            return False
        self._peaks[:] = 0.0
        self._change_step(dt)
        self._set_ceilings(self._rates())
        return clock.dt * MAX_SHORTENING > self._explicit_dt

    def shorten_before_partial_step(self) -> bool:
        return self._timing.dt is None and not self._next_step_succeeds(self.clock) and self.shorten_after_failure()

    def _rates(self) -> Rates:
        rates, (oscillation, drag) = super()._rates(), self._peaks.tolist()
        return rates._replace(advection=max(0.0, oscillation - rates.rotation), drag=drag, forcing=self._forcing)

    def _adapt(self, rates: Rates) -> bool:
        clock, chosen = self.clock, self._scheme.longest_step(rates).dt
        if chosen * MAX_SHORTENING < self._explicit_dt:
            return False
        if rates.is_capped:
            chosen = self._step_without_capping(min(chosen, clock.dt / _CAP_STEP_RATIO**2))
        if chosen < _LENGTHEN_AT * clock.dt:
            clock.calm_step, clock.calm_dt = clock.step, math.inf
        else:
            clock.calm_dt = min(clock.calm_dt, chosen)
        if clock.dt > SHORTEN_AT * chosen:
            self._change_step(_SAFETY_FACTOR * chosen)
        elif clock.step - clock.calm_step >= _STEPS_BEFORE_LENGTHENING:
            self._change_step(clock.calm_dt)
        self._set_ceilings(rates)
        return True

    def _step_without_capping(self, dt: float) -> float:
        """Return the longest step, up to `dt`, at which no scheme caps its viscosity more than in an explicit run."""
        while dt > self._widest_cap_dt:
            self._set_cap(dt / _CAP_STEP_RATIO)
            if not self._capped_now():
                break
            dt = max(_CAP_STEP_RATIO * dt, self._widest_cap_dt)
        self._set_cap(self.clock.dt)
        return dt

    def _set_ceilings(self, rates: Rates) -> None:
        self._ceilings[:] = rate_ceilings(rates, self.clock.dt)
