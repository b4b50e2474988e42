"""A field or a number that varies in time, for a basin or a column. Times are seconds from the start of the run.

Over a `TimeSpan`, each kind is a sum of fixed patterns with weights that depend on time alone. So a compiled loop
needs Python only for a table of weights, and for new patterns when a span ends.
"""

import abc
import functools
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gyresweep_solver.contract.parameters import Values

Times = NDArray[np.float64]
Signal = Callable[[Times], Any]  # a function of time; each value depends on its own time alone

_TIMES_FOR_FREQUENCY, _TIMES_FOR_MAGNITUDE = 512, 5
_OUTLIERS = 3
_LEAST_CURVATURE = 0.02  # a second difference, as a fraction of the amplitude


class TimeSpan(NamedTuple):
    """An interval of time in which a forcing has fixed patterns.

    From `start` to `end` inclusive, the field is the sum of `patterns()` times `weights(times)`, which has one row for
    each pattern.
    """

    start: float
    end: float
    key: Hashable  # spans with equal keys have the same patterns; None if they never change
    patterns: Callable[[], Sequence[Values]]
    weights: Callable[[Times], NDArray[np.float64]]


class VaryingForcing(abc.ABC):
    """A field or a number that varies in time."""

    @abc.abstractmethod
    def span(self, time: float) -> TimeSpan:
        """Return the span that holds `time`. All spans have the same number of patterns."""

    @abc.abstractmethod
    def frequency(self, duration: float) -> float:
        """Return the frequency in rad/s of the fastest changes that matter in a run of this length."""

    def at(self, time: float) -> Values:
        """Return the value at `time`."""
        span = self.span(time)
        weights = span.weights(np.array([time]))[:, 0].tolist()
        return sum((weight * pattern for weight, pattern in zip(weights, span.patterns(), strict=True)), 0.0)


Forcing = Values | VaryingForcing


@dataclass(frozen=True, eq=False)
class SeparableForcing(VaryingForcing):
    """The sum of fixed patterns, each times its own function of time."""

    patterns: tuple[Values, ...]
    signals: tuple[Signal, ...]

    def span(self, time: float) -> TimeSpan:
        return TimeSpan(-math.inf, math.inf, None, lambda: self.patterns, self._weights)

    def frequency(self, duration: float) -> float:
        return self._frequency(duration)

    @functools.cached_property
    def _frequency(self) -> Callable[[float], float]:
        sizes = np.array([[np.abs(pattern).max()] for pattern in self.patterns])
        return functools.cache(functools.partial(_frequency_of, lambda times: sizes * self._weights(times)))

    def _weights(self, times: Times) -> NDArray[np.float64]:
        return np.array([np.broadcast_to(signal(times), times.shape) for signal in self.signals], dtype=np.float64)


@dataclass(frozen=True, eq=False)
class ComputedForcing(VaryingForcing):
    """Any function of time, which `compute` evaluates for each instant.

    `sample(times)` gives its values at a few points, with one row for each point.
    """

    compute: Callable[[float], Values]
    sample: Signal

    def span(self, time: float) -> TimeSpan:
        return TimeSpan(time, time, time, lambda: [self.compute(time)], lambda times: np.ones((1, len(times))))

    def frequency(self, duration: float) -> float:
        return self._frequency(duration)

    @functools.cached_property
    def _frequency(self) -> Callable[[float], float]:
        return functools.cache(functools.partial(_frequency_of, self.sample))


@dataclass(frozen=True, eq=False)
class RecordedForcing(VaryingForcing):
    """Linear interpolation in time between records, which `record(k)` fetches when they are needed.

    `times` increase. With a `cycle`, which must be longer than their range, the records repeat. Without one, the first
    and the last record hold beyond their times.
    """

    times: Times
    record: Callable[[int], Values]
    cycle: float | None = None

    def span(self, time: float) -> TimeSpan:
        times, count = self.times, len(self.times)
        if self.cycle:
            shift = math.floor((time - times[0]) / self.cycle) * self.cycle
            first = max(0, int(np.searchsorted(times, time - shift, side="right")) - 1)
            second = (first + 1) % count
            start, end = shift + times[first], shift + times[second] + (0.0 if second else self.cycle)
        else:
            after = int(np.searchsorted(times, time, side="right"))
            first, second = max(after - 1, 0), min(after, count - 1)
            start, end = times[first] if after else -math.inf, times[second] if after < count else math.inf

        def weights(at: Times) -> NDArray[np.float64]:
            share = np.zeros_like(at) if first == second else (at - start) / (end - start)
            return np.array([1 - share, share])

        pair = first, second
        return TimeSpan(float(start), float(end), pair, lambda: [*map(self._cached_record, pair)], weights)

    def frequency(self, duration: float) -> float:
        return 0.5 / float(np.median(np.diff(self.times))) if len(self.times) > 1 else 0.0

    @functools.cached_property
    def _cached_record(self) -> Callable[[int], Values]:
        return functools.lru_cache(maxsize=3)(self.record)


def as_varying(field: Forcing) -> VaryingForcing:
    """Return `field` as a `VaryingForcing`, even if it is constant."""
    return field if isinstance(field, VaryingForcing) else SeparableForcing((field,), (np.ones_like,))


def is_zero(field: Forcing) -> bool:
    """Return whether `field` is constant, and zero everywhere."""
    return not isinstance(field, VaryingForcing) and not np.any(field)


def largest_magnitude(field: Forcing, duration: float) -> Values:
    """Return the field's largest magnitude at each point, among a few times of a run. A constant keeps its sign."""
    if not isinstance(field, VaryingForcing):
        return field
    times = duration * irregular_fractions(_TIMES_FOR_MAGNITUDE)
    with np.errstate(all="ignore"):
        return functools.reduce(np.fmax, (np.abs(field.at(time)) for time in times))


def value_at(field: Forcing, time: float) -> Values:
    return field.at(time) if isinstance(field, VaryingForcing) else field


def ramp_factor(times: Any, ramp: float) -> Any:
    """Return the factor that rises from 0 to 1 over the time `ramp`.

    Its first two derivatives are continuous, so that a fourth-order time scheme keeps its order.
    """
    if not ramp:
        return np.ones_like(times)
    x = np.clip(times / ramp, 0.0, 1.0)
    return np.where(x < 1, x - np.sin(2 * np.pi * x) / (2 * np.pi), 1.0)


def irregular_fractions(count: int) -> Times:
    """Return `count` fractions between 0 and 1, with irregular gaps so that no period is aliased."""
    return np.asarray(np.arange(count) * (math.sqrt(5) - 1) / 2 % 1)


def _frequency_of(sample: Signal, duration: float) -> float:
    """Estimate the frequency in rad/s of the fastest changes in a signal.

    It takes second differences over ever longer lags, until they are a significant fraction of the amplitude. The few
    times that straddle a jump by chance are left out.
    """
    fractions = irregular_fractions(_TIMES_FOR_FREQUENCY)
    with np.errstate(all="ignore"):
        size = float(np.ptp(np.nan_to_num(sample(duration * fractions)), axis=-1).max()) / 2
        if not 0 < size < math.inf:
            return 0.0
        for lag in duration * 2.0 ** np.arange(-24, -3):
            times = lag + (duration - 2 * lag) * fractions
            differences = sample(times - lag) - 2 * sample(times) + sample(times + lag)
            curvatures = np.nan_to_num(np.abs(differences)).max(axis=0)
            if (curvature := float(np.sort(curvatures)[-1 - _OUTLIERS]) / size) > _LEAST_CURVATURE:
                return math.sqrt(min(curvature, 4 * _LEAST_CURVATURE) / lag**2)
    return 0.0
