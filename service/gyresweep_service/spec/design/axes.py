"""The values along one axis of a sweep, and the points of a sample."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_service.errors import SpecError, shorten
from gyresweep_service.spec.design.document import SampleSection
from gyresweep_service.spec.problems import prefixed, unknown_keys
from gyresweep_service.spec.values.scope import Scope
from gyresweep_solver.arrays import Array


@dataclass(frozen=True)
class ParameterRange:
    """A range of values, `{linear: [a, b]}` or `{log: [a, b]}`. It is also a sequence of `count` evenly spaced ones."""

    log: bool
    raw_ends: tuple[Any, Any]  # as the spec gives them, perhaps with units
    low: float
    high: float
    count: int

    def value_at(self, fraction: Any) -> Any:
        """Return the value at a fraction of the range, from 0 at `low` to 1 at `high`. It also takes an array."""
        if self.log:
            ends = math.log(abs(self.low)), math.log(abs(self.high))
            return math.copysign(1, self.low) * np.exp(ends[0] + fraction * (ends[1] - ends[0]))
        return self.low * (1 - fraction) + self.high * fraction

    def clipped_value_at(self, fraction: float) -> float:
        """Return the value at a fraction of the range, clipped so that rounding cannot take it beyond an end."""
        return min(max(float(self.value_at(fraction)), min(self.low, self.high)), max(self.low, self.high))

    def fraction_of(self, value: float) -> float:
        """Return the fraction of the range at which `value` lies."""
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: int) -> float:
        # Rounded, so that the middle of 100 to 10000 is 1000 and can be selected as such.
        value = float(self.value_at(index / max(1, self.count - 1)))
        is_zero = not self.log and abs(value) < 1e-14 * max(abs(self.low), abs(self.high))
        if index in (0, self.count - 1):
            return self.high if index else self.low
        return 0.0 if is_zero else float(f"{value:.12g}")

    def __iter__(self) -> Iterator[float]:
        return (self[index] for index in range(self.count))

    def check_unit(self, source: str, unit: str, scope: Scope) -> None:
        """Check that the ends, which were read before their path's unit was known, mean the same in that `unit`."""
        for raw, value in zip(self.raw_ends, (self.low, self.high), strict=True):
            try:
                if not math.isclose(scope.number(raw, unit), value):
                    raise ValueError(f"write {shorten(raw)} as a plain number in {unit}")
            except ValueError as error:
                raise SpecError.at(source, str(error)) from None


@dataclass(frozen=True)
class SweepAxis:
    """A swept or sampled path. `values` holds all the values of a list, but only three examples from a range."""

    source: str  # its key in the spec
    path: str
    values: list[Any]
    span: ParameterRange | None = None

    @classmethod
    def of(cls, source: str, path: str, values: list[Any] | ParameterRange) -> "SweepAxis":
        """Make the axis of a swept path. A range is represented by its first, middle and last values."""
        if isinstance(values, list):
            return cls(source, path, values)
        return cls(source, path, [values[n] for n in sorted({0, values.count // 2, values.count - 1})], values)


def read_axis(source: str, raw: Any, scope: Scope) -> list[Any] | ParameterRange:
    """Read one entry of `sweep`: a list of values, or a range with a count."""
    if isinstance(raw, list) and raw:
        return raw
    if isinstance(raw, dict):
        return read_range(source, raw, scope, counted=True)
    raise SpecError.at(source, f"must be a list of values, or {{linear: [a, b], count: n}}, not {shorten(raw)}")


def read_range(source: str, raw: Any, scope: Scope, counted: bool) -> ParameterRange:
    """Read a range. If `counted`, it must have a `count`; otherwise it must have none."""
    form = "{linear: [a, b], count: n}" if counted else "{linear: [a, b]}"
    known = ["linear", "log", "count"] if counted else ["linear", "log"]
    if isinstance(raw, dict) and (problems := unknown_keys(raw, known)):
        raise SpecError(prefixed(source, problems))
    if not isinstance(raw, dict) or ("linear" in raw) == ("log" in raw):
        raise SpecError.at(source, f"must be {form}, or the same with log")
    spacing = "log" if "log" in raw else "linear"
    ends, count = raw[spacing], raw.get("count", None if counted else 1)
    if isinstance(count, bool) or not isinstance(count, int | float) or count < 1 or count != int(count):
        raise SpecError.at(f"{source}.count", f"must be a whole number of at least 1, as in {form}")
    if count > scope.limits.runs:
        raise SpecError.at(f"{source}.count", f"makes too many runs: {scope.limits.describe('runs')}")
    try:
        if not isinstance(ends, list) or len(ends) != 2:
            raise ValueError(f"must list the two ends, as in {form}")
        low, high = (scope.number(end, None) for end in ends)
        if spacing == "log" and np.sign(low) * np.sign(high) <= 0:
            raise ValueError("the ends of a log range must have the same sign, and neither may be 0")
    except ValueError as error:
        raise SpecError.at(f"{source}.{spacing}", str(error)) from None
    return ParameterRange(spacing == "log", (ends[0], ends[1]), low, high, int(count))


def unit_points(sample: SampleSection, dimensions: int) -> Array:
    """Return the points of a sample in the unit cube, one point in each row.

    Saltelli's design is matrix A, then matrix B, then for each parameter A with that column taken from B.
    """
    from scipy.stats import qmc  # takes half a second to import

    rng = np.random.default_rng(sample.seed)
    if sample.method == "random":
        return rng.random((sample.count, dimensions))
    if sample.method == "lhs":
        return np.asarray(qmc.LatinHypercube(dimensions, rng=rng).random(sample.count))
    width = dimensions * (2 if sample.method == "saltelli" else 1)
    with warnings.catch_warnings(action="ignore"):  # the plan warns of a count that is not a power of two
        points = np.asarray(qmc.Sobol(width, rng=rng).random(sample.count))
    if sample.method == "sobol":
        return points
    a, b = points[:, :dimensions], points[:, dimensions:]
    return np.concatenate([a, b, *(np.where(np.arange(dimensions) == n, b, a) for n in range(dimensions))])
