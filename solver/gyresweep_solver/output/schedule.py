"""When a run is sampled, and how much time each sample stands for.

Evenly spaced samples would alias a wave that fits their spacing into the mean. So the window is cut into equal parts,
with one sample at a pseudo-random time in each. No frequency is then aliased. What is too fast for the samples leaves
only noise, which falls as the square root of their number. Samples fall on the run's own steps, and their times are the
same in every run, so they need no seed.
"""

import hashlib
import math

import numpy as np

from gyresweep_solver.runs import Progress

STEP_TOLERANCE = 1e-7  # a time that is within this fraction of a step from a step's end counts as that end
_NUMBER, _DUE, _COVERED = range(3)


class SamplingSchedule:
    """The times of the samples in a window: one at `start`, one in each of its `parts`, and one at `end`.

    Only the array `state` changes, so a checkpoint needs nothing else.
    """

    def __init__(self, start: float, end: float, parts: int) -> None:
        self.start, self.end, self.parts = start, end, parts
        self.state = np.array([0.0, start, start])

    @property
    def number(self) -> int:
        """The number of the next sample, from 0 to `parts` + 1. Of several in one step, only the first is taken."""
        return int(self.state[_NUMBER])

    @property
    def covered(self) -> float:
        """The time that the samples so far stand for."""
        return float(self.state[_COVERED]) - self.start

    def is_due(self, time: float, clock: Progress) -> bool:
        """Return whether the next sample is due at `time`."""
        return float(self.state[_DUE]) <= time + self._tolerance(clock)

    def steps_ahead(self, clock: Progress) -> float:
        """Return the whole steps to the next sample.

        It is infinite after the last sample, and before the first, whose time the caller must hit exactly.
        """
        due = float(self.state[_DUE])
        if not self.number or due == math.inf:
            return math.inf
        return max(1, math.ceil((due - self._tolerance(clock) - clock.time) / clock.dt))

    def take(self, time: float, clock: Progress) -> float:
        """Note a sample at `time`, and return its weight in seconds, by the trapezoidal rule."""
        number, reached = self.number + 1, time + self._tolerance(clock)
        while (due := self._time_of(number)) <= reached:
            number += 1
        self.state[_NUMBER], self.state[_DUE] = number, due
        halfway_to_next = min(self.end, (time + clock.time + self.steps_ahead(clock) * clock.dt) / 2)
        weight, self.state[_COVERED] = max(0.0, halfway_to_next - self.state[_COVERED]), halfway_to_next
        return float(weight)

    def _tolerance(self, clock: Progress) -> float:
        return STEP_TOLERANCE * clock.dt + 1e-15 * self.end

    def _time_of(self, number: int) -> float:
        """Return the time at which the sample with this number is due."""
        if number > self.parts:
            return self.end if number == self.parts + 1 else math.inf
        scatter = int.from_bytes(hashlib.blake2s(number.to_bytes(8), digest_size=4).digest()) / 2**32
        return self.start + (number - scatter) * (self.end - self.start) / self.parts
