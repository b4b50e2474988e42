"""The length of the time step as a run goes on. It is looked at after step counts that depend on the flow alone."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gyresweep_solver.basin.description import Timing
from gyresweep_solver.basin.dynamics.equations import Dynamics
from gyresweep_solver.basin.dynamics.instant import DT
from gyresweep_solver.basin.stepping.clock import Clock
from gyresweep_solver.basin.stepping.semi_implicit import SemiImplicit
from gyresweep_solver.basin.stepping.stability import (
    CAP_TIMES_DT,
    MOST_DRAG_PER_STEP,
    SHORTEN_AT,
    Extremes,
    Rates,
    RateSurvey,
    first_step,
    longest_step,
    steps_for,
)
from gyresweep_solver.basin.stepping.stepper import Stepper
from gyresweep_solver.runs import Arrays, RunFailedError, describe_time

CappedShare = Callable[[int, float], float]  # of the cells, where a cap binds for the state in a slot at a time

_MAX_SHORTENING = 1000
_LENGTHEN_AT, _CALM_STEPS = 1.15, 256  # each change starts the history afresh, and may cost a factorisation
_RESERVE, _RUNG, _DEEPEST_CUT = 0.95, 0.85, 0.25


class StepControl:
    """For the explicit schemes, whose step only ever shortens."""

    def __init__(self, dynamics: Dynamics, stepper: Stepper, timing: Timing, capped_share: CappedShare) -> None:
        self._dynamics, self._stepper, self._timing, self._capped_share = dynamics, stepper, timing, capped_share
        self._survey, self._forcing = RateSurvey(dynamics.basin), dynamics.basin.forcing_frequency(timing.duration)
        self._first_rates = self._survey.of_initial_state()._replace(forcing=self._forcing)
        dt = first_step(self._first_rates, timing).dt
        self.clock = Clock(dt=dt, first_dt=dt)
        self._set_cap(dt)

    def state(self) -> Arrays:
        return {}

    def restore(self, clock: Mapping[str, Any]) -> None:
        self.clock = Clock(**clock)
        self._set_cap(self.clock.dt)

    def survey(self) -> bool:
        """Returns False if the flow has run away."""
        clock, rates = self.clock, self._rates()
        if rates.is_capped:
            clock.capped_steps += self._capped_now() * clock.survey_gap
        if self._timing.dt is not None:
            self._note_suspect(rates)
        elif not self._adapt(rates):
            return False
        clock.plan_survey(rates.stable_limit(self._timing).dt)
        return True

    def rescue(self) -> bool:
        """After a step that did not go well: whether to try it again."""
        return False

    def has_just_shortened(self) -> bool:
        """Before a step to the side: make now any change that the next whole step would force."""
        return False

    def _capped_now(self) -> float:
        return self._capped_share(int(self._stepper.slots[0]), self.clock.time)

    def _rates(self) -> Rates:
        now = self._dynamics.levels.read(self._stepper.slots[0])
        with np.errstate(over="ignore"):
            return self._survey.of(Extremes.of(self._dynamics.basin, now.eta, now.u, now.v))

    def _adapt(self, rates: Rates) -> bool:
        clock, chosen = self.clock, rates.chosen_limit(self._timing).dt
        if chosen * _MAX_SHORTENING < clock.first_dt:
            return False
        if clock.dt > SHORTEN_AT * chosen:
            self._change_step(chosen)
        return True

    def _change_step(self, longest: float) -> None:
        clock, remaining = self.clock, self._timing.duration - self.clock.time
        if remaining > clock.dt / 2:
            dt = remaining / steps_for(remaining, longest)
            if not self._stepper.respace(dt / clock.dt):
                clock.history_step = clock.step
            clock.change_step(dt)
        self._set_cap(clock.dt)

    def _set_cap(self, dt: float) -> None:
        self._dynamics.instants.numbers[DT] = self.clock.dt
        self._dynamics.plugins.set_rate_cap(CAP_TIMES_DT[self._timing.scheme] / dt)

    def _note_suspect(self, rates: Rates) -> None:
        clock, stable = self.clock, rates.stable_limit(self._timing)
        if clock.dt > stable.dt and clock.suspect is None:
            clock.suspect = (
                f"the given dt passed the limit from {stable.cause} ({stable.dt:.4g} s) at "
                f"{describe_time(clock.time)}; use dt: auto or a shorter one"
            )


class FlowControl(StepControl):
    """For the semi-implicit step, whose limit can fall severalfold within one step, and rise again.

    The stepper refuses a step that is too long for the flow it meets, and that step is taken again, shorter. A cap
    that binds would change the physics, so the step shortens until it does not, or is as wide as in an explicit run.
    """

    def __init__(self, dynamics: Dynamics, stepper: SemiImplicit, timing: Timing, capped_share: CappedShare) -> None:
        super().__init__(dynamics, stepper, timing, capped_share)
        self._peaks, self._ceilings = stepper.peaks, stepper.ceilings
        explicit = Timing(timing.duration)
        self._explicit_dt = first_step(self._first_rates, explicit).dt
        self._widest_cap_dt = self._explicit_dt * CAP_TIMES_DT[timing.scheme] / CAP_TIMES_DT[explicit.scheme]
        self._would_step = stepper.would_step
        if timing.dt is None:
            self._adapt(self._first_rates)
        else:  # past its limit a law like the quadratic one may swing about the truth, and never blow up
            self._ceilings[1] = MOST_DRAG_PER_STEP / self.clock.dt

    def state(self) -> Arrays:
        return {"rate_peaks": self._peaks, "rate_ceilings": self._ceilings}

    def survey(self) -> bool:
        is_well = super().survey()
        self._peaks[:] = 0.0
        return is_well

    def rescue(self) -> bool:
        clock, rates = self.clock, self._rates()
        if self._timing.dt is not None:
            self._note_suspect(rates)
            if rates.drag > self._ceilings[1] and self._peaks[0] * clock.dt < 1:
                raise RunFailedError(
                    f"the given dt passed the limit from drag ({MOST_DRAG_PER_STEP / rates.drag:.4g} s) at "
                    f"{describe_time(clock.time)}; use dt: auto or a shorter one, or forward-backward"
                )
            return False
        if np.any(self._peaks > self._ceilings):
            dt = max(_DEEPEST_CUT * clock.dt, _RESERVE * min(clock.dt, rates.chosen_limit(self._timing).dt))
        elif clock.dt > self._explicit_dt:  # a failure may be the long step's doing
            dt = max(_DEEPEST_CUT * clock.dt, _RESERVE * self._explicit_dt)
        else:
            return False
        self._peaks[:] = 0.0
        self._change_step(dt)
        self._set_ceilings(self._rates())
        return clock.dt * _MAX_SHORTENING > self._explicit_dt

    def has_just_shortened(self) -> bool:
        return self._timing.dt is None and not self._would_step(self.clock) and self.rescue()

    def _rates(self) -> Rates:
        rates, (oscillation, drag) = super()._rates(), self._peaks.tolist()
        return rates._replace(advection=max(0.0, oscillation - rates.rotation), drag=drag, forcing=self._forcing)

    def _adapt(self, rates: Rates) -> bool:
        clock, chosen = self.clock, longest_step(rates, self._timing).dt
        if chosen * _MAX_SHORTENING < self._explicit_dt:
            return False
        if rates.is_capped:
            chosen = self._clear_of_caps(min(chosen, clock.dt / _RUNG**2))
        if chosen < _LENGTHEN_AT * clock.dt:
            clock.calm_step, clock.calm_dt = clock.step, math.inf
        else:
            clock.calm_dt = min(clock.calm_dt, chosen)
        if clock.dt > SHORTEN_AT * chosen:
            self._change_step(_RESERVE * chosen)
        elif clock.step - clock.calm_step >= _CALM_STEPS:
            self._change_step(clock.calm_dt)
        self._set_ceilings(rates)
        return True

    def _clear_of_caps(self, dt: float) -> float:
        while dt > self._widest_cap_dt:
            self._set_cap(dt / _RUNG)
            if not self._capped_now():
                break
            dt = max(_RUNG * dt, self._widest_cap_dt)
        self._set_cap(self.clock.dt)
        return dt

    def _set_ceilings(self, rates: Rates) -> None:
        self._ceilings[:] = rates.implicit_ceilings(self.clock.dt)


def control_of(dynamics: Dynamics, stepper: Stepper, timing: Timing, capped_share: CappedShare) -> StepControl:
    if isinstance(stepper, SemiImplicit):
        return FlowControl(dynamics, stepper, timing, capped_share)
    return StepControl(dynamics, stepper, timing, capped_share)
