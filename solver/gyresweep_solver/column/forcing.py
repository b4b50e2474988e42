"""A water column's current and wind, which may vary in time."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_solver.forcing.varying import Forcing, Times, VaryingForcing, irregular_fractions

_TIMES_FOR_PEAK = 256


@dataclass(frozen=True, eq=False)
class VaryingVector:
    """A horizontal vector that varies through a run of this `duration`. Each component is one number at a time."""

    east: Forcing
    north: Forcing
    duration: float

    @functools.cached_property
    def peak(self) -> complex:
        """The value with the largest magnitude, among irregular times so that no period is aliased."""
        times = self.duration * np.sort(irregular_fractions(_TIMES_FOR_PEAK))
        values = np.nan_to_num(values_at(self, times))
        return complex(values[np.argmax(np.abs(values))])

    @property
    def frequency(self) -> float:
        """The frequency in rad/s of the fastest changes in either component."""
        return max(
            part.frequency(self.duration) for part in (self.east, self.north) if isinstance(part, VaryingForcing)
        )


Vector = complex | VaryingVector


def vector_of(east: Forcing, north: Forcing, duration: float) -> Vector:
    """Return a vector with these components: a complex number, unless one of them varies in time."""
    if isinstance(east, VaryingForcing) or isinstance(north, VaryingForcing):
        return VaryingVector(east, north, duration)
    return complex(np.asarray(east).item(), np.asarray(north).item())


def peak_value(vector: Vector) -> complex:
    """Return the vector's value when its magnitude is largest."""
    return vector.peak if isinstance(vector, VaryingVector) else vector


def values_at(vector: Vector, times: Times) -> Any:
    """Return the vector's values at increasing `times`. Each value depends on its own time alone."""
    if not isinstance(vector, VaryingVector):
        return np.full(len(times), complex(vector))
    values = np.empty(len(times), dtype=complex)
    with np.errstate(all="ignore"):
        values.real, values.imag = _component_values(vector.east, times), _component_values(vector.north, times)
    return values


def _component_values(part: Forcing, times: Times) -> Any:
    """Return one component's values at increasing `times`, or one number if it is constant."""
    if not isinstance(part, VaryingForcing):
        return np.asarray(part).item()
    values, first = np.zeros(len(times)), 0
    while first < len(times):
        span = part.span(float(times[first]))
        stop = max(first + 1, int(np.searchsorted(times, span.end)))
        for pattern, weights in zip(span.patterns(), span.weights(times[first:stop]), strict=True):
            values[first:stop] += np.asarray(pattern).item() * weights
        first = stop
    return values
