"""When a run is sampled, and how much time each sample stands for.

Evenly spaced samples take a wave that fits their spacing for part of the mean. So the window is cut into equal parts,
with one sample at a scattered place in each. No frequency is then aliased; what is too fast for the samples leaves
only noise, which falls as the root of their number. Samples fall on the run's own steps, and the places are the same in
every run, so they need no seed.
"""

import hashlib
import math

import numpy as np

from gyresweep_solver.runs import Progress

_ON_A_STEP = 1e-7
_NUMBER, _DUE, _COVERED = range(3)


class Schedule:
    """The first sample is at `start` and the last at `end`. `state` is all that changes."""

    def __init__(self, start: float, end: float, parts: int) -> None:
        self.start, self.end, self.parts = start, end, parts
        self.state = np.array([0.0, start, start])

    @property
    def number(self) -> int:
        """Of the next sample, from 0 to `parts` + 1. Where several fall on one step, the later numbers are skipped."""
        return int(self.state[_NUMBER])

    @property
    def covered(self) -> float:
        """The time that the samples so far stand for."""
        return float(self.state[_COVERED]) - self.start

    def is_due(self, time: float, clock: Progress) -> bool:
        return float(self.state[_DUE]) <= time + self._slack(clock)

    def steps_ahead(self, clock: Progress) -> float:
        """Whole steps to the next sample. Infinite before the first, which the caller must hit exactly."""
        due = float(self.state[_DUE])
        if not self.number or due == math.inf:
            return math.inf
        return max(1, math.ceil((due - self._slack(clock) - clock.time) / clock.dt))

    def take(self, time: float, clock: Progress) -> float:
        """Note a sample at `time`, and return its weight in seconds, by the trapezoidal rule."""
        number, reached = self.number + 1, time + self._slack(clock)
        while (due := self._time_of(number)) <= reached:
            number += 1
        self.state[_NUMBER], self.state[_DUE] = number, due
        halfway_to_next = min(self.end, (time + clock.time + self.steps_ahead(clock) * clock.dt) / 2)
        weight, self.state[_COVERED] = max(0.0, halfway_to_next - self.state[_COVERED]), halfway_to_next
        return float(weight)

    def _slack(self, clock: Progress) -> float:
        return _ON_A_STEP * clock.dt + 1e-15 * self.end

    def _time_of(self, number: int) -> float:
        if number > self.parts:
            return self.end if number == self.parts + 1 else math.inf
        scatter = int.from_bytes(hashlib.blake2s(number.to_bytes(8), digest_size=4).digest()) / 2**32
        return self.start + (number - scatter) * (self.end - self.start) / self.parts
