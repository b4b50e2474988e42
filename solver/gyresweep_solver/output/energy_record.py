"""The energy of a run through its averaging window, which shows whether the run has reached equilibrium."""

import math

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Timing
from gyresweep_solver.output.schedule import SamplingSchedule
from gyresweep_solver.output.uncertainty import standard_error
from gyresweep_solver.runs import Arrays, Progress

_STEPS_PER_SAMPLE = 16
_FEWEST_PARTS, _MOST_PARTS = 16, 256
_FEWEST_FOR_AN_ERROR = 5


class EnergyRecord:
    """Samples of a run's energy. They have their own schedule, so that no output setting changes the results."""

    def __init__(self, timing: Timing, dt: float) -> None:
        start, end = timing.window_start, timing.duration
        parts = min(max(_FEWEST_PARTS, int((end - start) / dt / _STEPS_PER_SAMPLE)), _MOST_PARTS)
        self.schedule = SamplingSchedule(start, end, parts)
        self._rows = np.full((parts + 2, 3), np.nan)

    def add(self, time: float, clock: Progress, energy: float, kinetic_integral: float = 0.0) -> None:
        """Record a sample. `kinetic_integral` is the time integral of the kinetic energy, over every step so far."""
        self._rows[self.schedule.number] = time, energy, kinetic_integral
        self.schedule.take(time, clock)

    def state(self) -> Arrays:
        """Return the arrays that a checkpoint saves and restores."""
        return {"energy_schedule": self.schedule.state, "energy_record": self._rows}

    def drift(self) -> dict[str, float]:
        """Return the rise of a line fitted to the energy, and its standard error, both relative to the mean."""
        times, energy, _ = self._samples()
        edges = self._edges()
        even = np.interp((edges[1:] + edges[:-1]) / 2, times, energy)
        if not (mean := even.mean()) > 0:
            return {"drift": 0.0, "drift_uncertainty": 0.0}
        # Only the last two thirds give the scatter, since the curve of an early spin-up would be mistaken for it.
        later = even[len(even) // 3 :] / mean
        error = standard_error(_fit_line(later)[1], fitted=2) * math.sqrt(12 * len(later) / len(even))
        return {"drift": _fit_line(even / mean)[0], "drift_uncertainty": self._if_enough_samples(error)}

    def kinetic_uncertainty(self) -> float:
        """Return the standard error of the mean kinetic energy."""
        times, _, integral = self._samples()
        edges = self._edges()
        return self._if_enough_samples(standard_error(np.diff(np.interp(edges, times, integral)) / np.diff(edges)))

    def _samples(self) -> Array:
        """Return the samples so far, as three rows: times, energies and kinetic integrals."""
        return np.asarray(self._rows[~np.isnan(self._rows[:, 0])].T)

    def _edges(self) -> Array:
        """Return the edges of equal intervals that fill the window."""
        return np.linspace(self.schedule.start, self.schedule.end, _MOST_PARTS + 1)

    def _if_enough_samples(self, error: float) -> float:
        """Return `error`, or NaN if there are too few samples to estimate one."""
        return error if self._samples().shape[1] >= _FEWEST_FOR_AN_ERROR else math.nan


def _fit_line(values: Array) -> tuple[float, Array]:
    """Return the rise of the least-squares line from end to end, and the residuals."""
    place, deviations = (np.arange(len(values)) + 0.5) / len(values) - 0.5, values - values.mean()
    rise = float(np.sum(place * deviations) / np.sum(place**2))
    return rise, deviations - rise * place
