"""The energy of a run through its averaging window, which tells whether it has settled."""

import math

import numpy as np

from gyresweep_solver.basin.description import Array, Timing
from gyresweep_solver.output.schedule import Schedule
from gyresweep_solver.output.uncertainty import standard_error
from gyresweep_solver.runs import Arrays, Progress

_STEPS_PER_SAMPLE = 16
_FEWEST_PARTS, _MOST_PARTS = 16, 256
_FEWEST_FOR_AN_ERROR = 5


class EnergyRecord:
    """It is sampled by its own schedule, so that no output setting changes what it finds."""

    def __init__(self, timing: Timing, dt: float) -> None:
        start, end = timing.window_start, timing.duration
        parts = min(max(_FEWEST_PARTS, int((end - start) / dt / _STEPS_PER_SAMPLE)), _MOST_PARTS)
        self.schedule = Schedule(start, end, parts)
        self._rows = np.full((parts + 2, 3), np.nan)

    def add(self, time: float, clock: Progress, energy: float, kinetic_integral: float = 0.0) -> None:
        """`kinetic_integral` is the kinetic energy, summed over every step so far."""
        self._rows[self.schedule.number] = time, energy, kinetic_integral
        self.schedule.take(time, clock)

    def state(self) -> Arrays:
        return {"energy_schedule": self.schedule.state, "energy_record": self._rows}

    def drift(self) -> dict[str, float]:
        """The rise of a fitted line over the window, and how much of that the scatter could explain, over the mean."""
        times, energy, _ = self._taken()
        edges = self._edges()
        even = np.interp((edges[1:] + edges[:-1]) / 2, times, energy)
        if not (mean := even.mean()) > 0:
            return {"drift": 0.0, "drift_uncertainty": 0.0}
        # The scatter is that of the last two thirds, since the bend of an early spin-up would pass for it.
        later = even[len(even) // 3 :] / mean
        error = standard_error(_about_a_line(later)[1], fitted=2) * math.sqrt(12 * len(later) / len(even))
        return {"drift": _about_a_line(even / mean)[0], "drift_uncertainty": self._if_enough(error)}

    def kinetic_uncertainty(self) -> float:
        """The standard error of the mean kinetic energy."""
        times, _, integral = self._taken()
        edges = self._edges()
        return self._if_enough(standard_error(np.diff(np.interp(edges, times, integral)) / np.diff(edges)))

    def _taken(self) -> Array:
        return np.asarray(self._rows[~np.isnan(self._rows[:, 0])].T)

    def _edges(self) -> Array:
        return np.linspace(self.schedule.start, self.schedule.end, _MOST_PARTS + 1)

    def _if_enough(self, error: float) -> float:
        return error if self._taken().shape[1] >= _FEWEST_FOR_AN_ERROR else math.nan


def _about_a_line(values: Array) -> tuple[float, Array]:
    """The rise of the least-squares line from end to end, and what it leaves of the values."""
    place, deviations = (np.arange(len(values)) + 0.5) / len(values) - 0.5, values - values.mean()
    rise = float(np.sum(place * deviations) / np.sum(place**2))
    return rise, deviations - rise * place
