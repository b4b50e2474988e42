"""A column's current and wind, which may vary in time."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_solver.forcing.varying import Forcing, Times, Varying

_PROBED_TIMES = 256


@dataclass(frozen=True, eq=False)
class Changing:
    """A vector through a run of the given length. Each component is one number at a time."""

    east: Forcing
    north: Forcing
    duration: float

    @functools.cached_property
    def peak(self) -> complex:
        """From irregular times, so that no period is aliased."""
        times = self.duration * np.sort(np.arange(_PROBED_TIMES) * (math.sqrt(5) - 1) / 2 % 1)
        values = np.nan_to_num(history(self, times))
        return complex(values[np.argmax(np.abs(values))])

    @property
    def frequency(self) -> float:
        return max(part.frequency(self.duration) for part in (self.east, self.north) if isinstance(part, Varying))


Vector = complex | Changing


def vector_of(east: Forcing, north: Forcing, duration: float) -> Vector:
    if isinstance(east, Varying) or isinstance(north, Varying):
        return Changing(east, north, duration)
    return complex(np.asarray(east).item(), np.asarray(north).item())


def at_its_peak(vector: Vector) -> complex:
    return vector.peak if isinstance(vector, Changing) else vector


def history(vector: Vector, times: Times) -> Any:
    """Its values at `times`, which rise. Each depends on its own time alone."""
    if not isinstance(vector, Changing):
        return np.full(len(times), complex(vector))
    values = np.empty(len(times), dtype=complex)
    with np.errstate(all="ignore"):
        values.real, values.imag = _numbers(vector.east, times), _numbers(vector.north, times)
    return values


def _numbers(part: Forcing, times: Times) -> Any:
    if not isinstance(part, Varying):
        return np.asarray(part).item()
    values, first = np.zeros(len(times)), 0
    while first < len(times):
        span = part.span(float(times[first]))
        stop = max(first + 1, int(np.searchsorted(times, span.end)))
        for pattern, weights in zip(span.patterns(), span.weights(times[first:stop]), strict=True):
            values[first:stop] += np.asarray(pattern).item() * weights
        first = stop
    return values
