"""A `calibrate` block: which parameters to fit, within which ranges, and with how many runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gyresweep_service.errors import SpecError
from gyresweep_service.spec.design.axes import Span, read_span
from gyresweep_service.spec.design.document import CalibrateSection
from gyresweep_service.spec.design.overrides import Override, flatten, is_axis
from gyresweep_service.spec.values.scope import Scope
from gyresweep_solver.basin.description import Array

_DEFAULT_MEMBERS = 8


@dataclass(frozen=True)
class Calibration:
    """Its runs are the members of each round in turn, and then one at the estimate."""

    source: str
    ranges: tuple[tuple[Override, Span], ...]
    members: int
    rounds: int
    seed: int

    @classmethod
    def read(cls, source: str, section: CalibrateSection, scope: Scope) -> "Calibration":
        named = flatten(f"{source}.parameters", section.parameters, is_axis)
        ranges = tuple((o, read_span(o.source, o.value, scope, counted=False)) for o in named)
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
        return self.members * self.rounds + 1

    def generator(self, round_: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, round_])

    def first_round(self) -> list[dict[str, float]]:
        return list(map(self.values_at, latin_hypercube(self.members, len(self.ranges), self.generator(0))))

    def values_at(self, shares: Sequence[float] | Array) -> dict[str, float]:
        return {o.path: span.within(share) for (o, span), share in zip(self.ranges, shares, strict=True)}

    def overrides(self, values: dict[str, float]) -> tuple[Override, ...]:
        """A value that is not decided yet is stood in for by the middle of its range."""
        known = {path: value for path, value in values.items() if not math.isnan(value)}
        return tuple(Override(o.source, o.path, known.get(o.path, span.within(0.5))) for o, span in self.ranges)


@dataclass(frozen=True)
class Campaign:
    """The runs of one calibration, which belongs to one case and one point of the sweep."""

    case: str
    calibration: Calibration
    first: int

    @property
    def runs(self) -> range:
        return range(self.first, self.first + self.calibration.size)

    def round(self, number: int) -> range:
        members = self.calibration.members
        return self.runs[number * members : (number + 1) * members]


def latin_hypercube(members: int, parameters: int, rng: np.random.Generator) -> Array:
    slots = np.argsort(rng.random((members, parameters)), axis=0)
    return np.asarray((slots + rng.random((members, parameters))) / members)
