"""A field or a number that varies in time, for a basin or a column. Times are seconds from the start of the run.

Over a `Span` of time, each kind is a sum of fixed patterns with weights that depend on time alone. So a compiled loop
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
Signal = Callable[[Times], Any]  # of each time by itself

_PROBED_TIMES, _OUTLIERS, _BENT = 512, 3, 0.02
_GLANCES = 5


class Span(NamedTuple):
    """From `start` to `end` inclusive, the field is the sum of `patterns()` times `weights(times)`, a row for each."""

    start: float
    end: float
    key: Hashable  # spans with equal keys have the same patterns; None if they never change
    patterns: Callable[[], Sequence[Values]]
    weights: Callable[[Times], NDArray[np.float64]]


class Varying(abc.ABC):
    @abc.abstractmethod
    def span(self, time: float) -> Span:
        """The one that holds `time`. All have as many patterns."""

    @abc.abstractmethod
    def frequency(self, duration: float) -> float:
        """In rad/s, of the fastest changes that matter in a run of this length."""

    def at(self, time: float) -> Values:
        span = self.span(time)
        weights = span.weights(np.array([time]))[:, 0].tolist()
        return sum((weight * pattern for weight, pattern in zip(weights, span.patterns(), strict=True)), 0.0)


Forcing = Values | Varying


@dataclass(frozen=True, eq=False)
class Products(Varying):
    """The sum of fixed patterns, each times its own function of time."""

    patterns: tuple[Values, ...]
    signals: tuple[Signal, ...]

    def span(self, time: float) -> Span:
        return Span(-math.inf, math.inf, None, lambda: self.patterns, self._weights)

    def frequency(self, duration: float) -> float:
        return self._frequency(duration)

    @functools.cached_property
    def _frequency(self) -> Callable[[float], float]:
        sizes = np.array([[np.abs(pattern).max()] for pattern in self.patterns])
        return functools.cache(functools.partial(_frequency_of, lambda times: sizes * self._weights(times)))

    def _weights(self, times: Times) -> NDArray[np.float64]:
        return np.array([np.broadcast_to(signal(times), times.shape) for signal in self.signals], dtype=np.float64)


@dataclass(frozen=True, eq=False)
class Computed(Varying):
    """Any function of time, called for each instant. `probe(times)` has its values at a few points, a row for each."""

    compute: Callable[[float], Values]
    probe: Signal

    def span(self, time: float) -> Span:
        return Span(time, time, time, lambda: [self.compute(time)], lambda times: np.ones((1, len(times))))

    def frequency(self, duration: float) -> float:
        return self._frequency(duration)

    @functools.cached_property
    def _frequency(self) -> Callable[[float], float]:
        return functools.cache(functools.partial(_frequency_of, self.probe))


@dataclass(frozen=True, eq=False)
class Records(Varying):
    """Linear between records, which `record(k)` fetches when they are needed. `times` rise.

    With a `cycle`, longer than they span, they repeat. Without one, the first and the last hold beyond their times.
    """

    times: Times
    record: Callable[[int], Values]
    cycle: float | None = None

    def span(self, time: float) -> Span:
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

        return Span(float(start), float(end), (first, second), lambda: [*map(self._kept, (first, second))], weights)

    def frequency(self, duration: float) -> float:
        return 0.5 / float(np.median(np.diff(self.times))) if len(self.times) > 1 else 0.0

    @functools.cached_property
    def _kept(self) -> Callable[[int], Values]:
        return functools.lru_cache(maxsize=3)(self.record)


def as_varying(field: Forcing) -> Varying:
    return field if isinstance(field, Varying) else Products((field,), (np.ones_like,))


def is_zero(field: Forcing) -> bool:
    return not isinstance(field, Varying) and not np.any(field)


def strongest(field: Forcing, duration: float) -> Values:
    """Its largest magnitude at each point, among a few times of a run."""
    if not isinstance(field, Varying):
        return field
    with np.errstate(all="ignore"):
        return functools.reduce(np.fmax, (np.abs(field.at(time)) for time in duration * _spread(_GLANCES)))


def value_at(field: Forcing, time: float) -> Values:
    return field.at(time) if isinstance(field, Varying) else field


def ramp_share(times: Any, ramp: float) -> Any:
    """Rises from 0 to 1 over `ramp`. Two derivatives are continuous, so that a fourth-order scheme stays one."""
    if not ramp:
        return np.ones_like(times)
    x = np.clip(times / ramp, 0.0, 1.0)
    return np.where(x < 1, x - np.sin(2 * np.pi * x) / (2 * np.pi), 1.0)


def _spread(count: int) -> Times:
    """Shares from 0 to 1, at irregular gaps so that no period is aliased."""
    return np.asarray(np.arange(count) * (math.sqrt(5) - 1) / 2 % 1)


def _frequency_of(probe: Signal, duration: float) -> float:
    """From second differences over ever longer lags, until they are a fair share of the range.

    The few times that straddle a jump by chance are left out.
    """
    spread = _spread(_PROBED_TIMES)
    with np.errstate(all="ignore"):
        size = float(np.ptp(np.nan_to_num(probe(duration * spread)), axis=-1).max()) / 2
        for lag in duration * 2.0 ** np.arange(-24, -3) if 0 < size < math.inf else ():
            times = lag + (duration - 2 * lag) * spread
            bends = np.nan_to_num(np.abs(probe(times - lag) - 2 * probe(times) + probe(times + lag))).max(axis=0)
            if (bend := float(np.sort(bends)[-1 - _OUTLIERS]) / size) > _BENT:
                return math.sqrt(min(bend, 4 * _BENT) / lag**2)
    return 0.0
