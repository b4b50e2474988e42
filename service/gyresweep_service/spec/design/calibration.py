"""A `calibrate` block: which parameters to fit, within which ranges, and with how many runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gyresweep_service.errors import SpecError
from gyresweep_service.spec.design.axes import ParameterRange, read_range
from gyresweep_service.spec.design.document import CalibrateSection
from gyresweep_service.spec.design.overrides import Override, is_axis, read_overrides
from gyresweep_service.spec.values.scope import Scope
from gyresweep_solver.arrays import Array

_DEFAULT_MEMBERS = 8


@dataclass(frozen=True)
class Calibration:
    """The settings of a calibration. Its runs are the members of each round in turn, and then one at the estimate."""

    source: str  # its key in the spec
    ranges: tuple[tuple[Override, ParameterRange], ...]
    members: int
    rounds: int
    seed: int

    @classmethod
    def read(cls, source: str, section: CalibrateSection, scope: Scope) -> "Calibration":
        overrides = read_overrides(f"{source}.parameters", section.parameters, is_axis)
        ranges = tuple((o, read_range(o.source, o.value, scope, counted=False)) for o in overrides)
        for override, span in ranges:
            if span.low == span.high:
                raise SpecError.at(override.source, "has two equal ends; widen the range, or set it in the model")
        members = section.members or max(_DEFAULT_MEMBERS, 2 * len(ranges) + 2)
        return cls(source, ranges, members, section.rounds, section.seed)

    @property
    def paths(self) -> list[str]:
        return [override.path for override, _ in self.ranges]

    @property
    def size(self) -> int:
        """The number of runs."""
        return self.members * self.rounds + 1

    def generator(self, round_: int) -> np.random.Generator:
        """Return the random generator of one round, which depends only on the seed and the round's number."""
        return np.random.default_rng([self.seed, round_])

    def first_round(self) -> list[dict[str, float]]:
        """Return the parameters of each member of round 0, by path."""
        return list(map(self.values_at, latin_hypercube(self.members, len(self.ranges), self.generator(0))))

    def values_at(self, fractions: Sequence[float] | Array) -> dict[str, float]:
        """Return the parameters, by path, at these fractions of their ranges."""
        return {
            o.path: span.clipped_value_at(fraction) for (o, span), fraction in zip(self.ranges, fractions, strict=True)
        }

    def overrides(self, values: dict[str, float]) -> tuple[Override, ...]:
        """Return the overrides that set `values`. A value that is absent or NaN becomes the middle of its range."""
        known = {path: value for path, value in values.items() if not math.isnan(value)}
        return tuple(
            Override(o.source, o.path, known.get(o.path, span.clipped_value_at(0.5))) for o, span in self.ranges
        )


@dataclass(frozen=True)
class CalibrationRuns:
    """The run numbers of one calibration, which belongs to one case and one point of the sweep."""

    case: str
    calibration: Calibration
    first: int  # the number of its first run

    @property
    def runs(self) -> range:
        return range(self.first, self.first + self.calibration.size)

    def round(self, number: int) -> range:
        """Return the run numbers of one round. The run at the estimate counts as one more round."""
        members = self.calibration.members
        return self.runs[number * members : (number + 1) * members]


def latin_hypercube(members: int, parameters: int, rng: np.random.Generator) -> Array:
    """Return a Latin hypercube in the unit cube, with one row for each member."""
    strata = np.argsort(rng.random((members, parameters)), axis=0)
    return np.asarray((strata + rng.random((members, parameters))) / members)
