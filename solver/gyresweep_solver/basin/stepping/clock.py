"""The time of a run, and the schedule of its surveys. A survey checks the time step against the present flow."""

import math
from dataclasses import dataclass
from typing import NamedTuple

_MAX_STEPS_BETWEEN_SURVEYS = 256


class StepLimit(NamedTuple):
    """A longest time step, and the process that sets it."""

    dt: float
    cause: str


@dataclass
class Clock:
    """The time and the time step of a run. Checkpoints store its fields by name.

    The time is `epoch + (step - epoch_step) * dt`, and the epoch moves whenever dt changes.
    """

    dt: float
    first_dt: float
    step: int = 0
    epoch: float = 0.0
    epoch_step: int = 0
    next_survey: int = 2
    survey_gap: int = 2
    surveyed_dt: float = math.inf
    capped_steps: float = 0.0  # steps times the share of cells where a cap bound, sampled at the surveys
    wall_time: float = 0.0
    suspect: str | None = None  # the likely cause, if the run fails later
    history_step: int = 0  # the step at which the scheme began to collect its time levels
    calm_step: int = 0  # since then the flow has allowed a longer step, of at least `calm_dt`
    calm_dt: float = math.inf

    @property
    def time(self) -> float:
        return self.epoch + (self.step - self.epoch_step) * self.dt

    @property
    def history(self) -> int:
        """The number of time levels that the time scheme can use."""
        return self.step - self.history_step + 1

    def steps_to(self, time: float) -> float:
        return (time - self.epoch) / self.dt - (self.step - self.epoch_step)

    def change_step(self, dt: float) -> None:
        self.epoch, self.epoch_step, self.dt = self.time, self.step, dt
        self.calm_step, self.calm_dt = self.step, math.inf

    def plan_survey(self, stable_dt: float) -> None:
        """Set the step of the next survey: sooner if the stable limit is falling fast towards the present dt."""
        room, fall = stable_dt - self.dt, self.surveyed_dt - stable_dt
        if fall > 0.3 * room > 0:
            self.survey_gap = max(1, self.survey_gap // 2)
        elif not fall > 0.1 * room > 0:
            self.survey_gap = min(_MAX_STEPS_BETWEEN_SURVEYS, self.survey_gap * 2)
        self.surveyed_dt, self.next_survey = stable_dt, self.step + self.survey_gap


def steps_for(span: float, dt: float) -> int:
    """Return the fewest equal steps of at most `dt` that fill `span`. A `dt` that fits, but for rounding, is kept."""
    return max(1, math.ceil(span / dt * (1 - 1e-12)))
