"""Which runs a spec stands for: cases x sweep x sample, slowest first, with overrides applied in that order.

A calibration takes the place of a sample, and may be of another size in each case.
"""

import bisect
import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gyresweep_service.errors import SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.spec.design import paths
from gyresweep_service.spec.design.axes import Axis, Span, read_axis, read_span, unit_points
from gyresweep_service.spec.design.calibration import Calibration, Campaign
from gyresweep_service.spec.design.document import CalibrateSection, Document
from gyresweep_service.spec.design.overrides import Override, Run, applied, flatten, is_axis, refuse_hidden
from gyresweep_service.spec.model.validation import Model
from gyresweep_service.spec.values.annotations import problems_of, under
from gyresweep_service.spec.values.same_run import mentions_same, with_own_run
from gyresweep_service.spec.values.scope import Scope

_MAX_PATHS = 100
_INNER_SHARES = np.array([0.1, 0.45, 0.9])  # a sample need never reach its ends


class Design:
    def __init__(self, document: Document, limits: Limits) -> None:
        self.document = document
        self.may_follow = mentions_same([document.model, document.cases, document.sweep])
        self._scope = Scope(document.model, limits)
        cases = document.cases or {"": {}}
        self._cases = {
            name: flatten(f"cases.{name}", {path: value for path, value in case.items() if path != "calibrate"})
            for name, case in cases.items()
        }
        self.calibrations = {name: found for name, case in cases.items() if (found := self._calibration(name, case))}
        swept = flatten("sweep", document.sweep, leaves=is_axis)
        sampled = flatten("sample.parameters", document.sample.parameters, is_axis) if document.sample else []
        calibrated = [[o for o, _ in calibration.ranges] for calibration in self.calibrations.values()]
        self.sampled_paths = list(dict.fromkeys(o.path for o in itertools.chain(sampled, *calibrated)))
        self.paths = list(dict.fromkeys([*(o.path for o in swept), *self.sampled_paths]))
        self.case_paths = list(dict.fromkeys(o.path for case in self._cases.values() for o in case))
        if len(self.paths) + len(self.case_paths) > _MAX_PATHS:
            raise SpecError.at("sweep", f"the spec varies more than {_MAX_PATHS} paths; vary fewer")
        for drawn in (sampled, *calibrated):
            refuse_hidden([*swept, *drawn])
        self._axes = [(o, read_axis(o.source, o.value, self._scope)) for o in swept]
        self._spans = [(o, read_span(o.source, o.value, self._scope, counted=False)) for o in sampled]
        self._shape = [len(values) for _, values in self._axes]
        sizes = (math.prod(self._shape) * self._runs_at_a_point(name) for name in self._cases)
        *self._firsts, self.size = itertools.accumulate(sizes, initial=0)
        if self.size > limits.runs:
            raise SpecError.at("sweep", f"the spec makes {self.size:,} runs: {limits.describe('runs')}")

    @property
    def used_names(self) -> set[str]:
        return set(self._scope.used)

    @property
    def dimensions(self) -> dict[str, int]:
        """The lengths of `case`, of each swept path and of `sample` or `trial`, as far as the spec has them."""
        lengths = {"case": len(self._cases)} if self.document.cases else {}
        lengths |= {override.path: len(values) for override, values in self._axes}
        size, *other_sizes = {self._runs_at_a_point(name) for name in self._cases}
        if other_sizes:
            raise SpecError.at("cases", "have calibrations of different sizes, so their runs make no grid")
        return lengths | ({"sample": size} if self.document.sample else {"trial": size} if self.calibrations else {})

    @property
    def cases(self) -> dict[str, list[Override]]:
        """With no cases there is one, whose name is empty."""
        return self._cases

    @property
    def axes(self) -> list[Axis]:
        """The swept paths, then the sampled ones."""
        sampled = [Axis(o.source, o.path, span.at(_INNER_SHARES).tolist(), span) for o, span in self._spans]
        return [*(Axis.of(o.source, o.path, values) for o, values in self._axes), *sampled]

    def trial(self, case: str, values: Sequence[Any]) -> Run:
        """What a run would be with these values on `axes`. It has no number."""
        varied = [o for o, _ in (*self._axes, *self._spans)]
        overrides = (*self._cases[case], *(Override(o.source, o.path, v) for o, v in zip(varied, values, strict=True)))
        overrides += self.calibrations[case].overrides({}) if case in self.calibrations else ()
        return Run(-1, case, overrides, applied(self.document.model, overrides))

    @property
    def swept_values(self) -> list[dict[str, Sequence[Any]]]:
        """For each axis, its path and its values."""
        return [{override.path: list(values)} for override, values in self._axes]

    @functools.cached_property
    def sampled_values(self) -> dict[str, Sequence[Any]]:
        if self.document.sample is None:
            return {}
        shares = unit_points(self.document.sample, len(self._spans))
        return {override.path: span.at(shares[:, n]).tolist() for n, (override, span) in enumerate(self._spans)}

    def __iter__(self) -> Iterator[Run]:
        return self.runs([range(length) for length in (*self._shape, self._sample_size)])

    def runs(self, picks: Sequence[Sequence[int]]) -> Iterator[Run]:
        """Those at these indices of each axis, and last of the sample, in order.

        Parts of the model that no faster axis touches are shared from run to run.
        """
        pairs = zip(self._axes, picks, strict=False)
        levels = [[[Override(o.source, o.path, values[i])] for i in picked] for (o, values), picked in pairs]
        samples = [(n, self._sampled([values[n] for values in self.sampled_values.values()])) for n in picks[-1]]
        for (name, case), first in zip(self._cases.items(), self._firsts, strict=True):
            draws = list(enumerate(self._trials(self.calibrations[name]))) if name in self.calibrations else samples
            places, at_a_point = itertools.product(*picks[:-1]), self._runs_at_a_point(name)
            for place, (overrides, model) in zip(
                places, _combine([[case], *levels], (), self.document.model), strict=True
            ):
                start = first + at_a_point * _ravel(place, self._shape)
                for n, drawn in draws:
                    yield self._run(start + n, name, n, overrides + drawn, applied(model, drawn))

    def run(self, number: int, point: Sequence[float]) -> Run:
        """One run. Its values on `sampled_paths` are passed in: another SciPy may draw other ones, and those of a
        calibration come from its results.
        """
        name, indices, n = self._place(number)
        swept = [Override(o.source, o.path, values[i]) for (o, values), i in zip(self._axes, indices, strict=True)]
        calibration, given = self.calibrations.get(name), dict(zip(self.sampled_paths, point, strict=True))
        drawn = calibration.overrides(given) if calibration else self._sampled([given[o.path] for o, _ in self._spans])
        overrides = (*self._cases[name], *swept, *drawn)
        return self._run(number, name, n, overrides, applied(self.document.model, overrides))

    def campaign_of(self, number: int) -> Campaign | None:
        name, _, n = self._place(number)
        return Campaign(name, self.calibrations[name], number - n) if name in self.calibrations else None

    def campaigns(self) -> Iterator[Campaign]:
        for name, first in zip(self._cases, self._firsts, strict=True):
            if calibration := self.calibrations.get(name):
                points = range(math.prod(self._shape))
                yield from (Campaign(name, calibration, first + n * calibration.size) for n in points)

    def check_units(self, case: str, model: Model) -> None:
        """Refuse a range whose ends have units that do not suit its path in `model`."""
        calibrated = self.calibrations[case].ranges if case in self.calibrations else ()
        for override, span in (*self._axes, *self._spans, *calibrated):
            if isinstance(span, Span) and (declared := paths.declaration_at(model, paths.split(override.path))):
                span.check_unit(override.source, declared.unit, self._scope)

    def _calibration(self, name: str, case: dict[str, Any]) -> Calibration | None:
        """A case's own block replaces the spec's, and an empty one leaves the case as it is."""
        source, section = "calibrate", self.document.calibrate
        if "calibrate" in case:
            source = f"cases.{name}.calibrate"
            try:
                section = CalibrateSection.model_validate(case["calibrate"]) if case["calibrate"] else None
            except ValueError as error:
                raise SpecError(under(source, problems_of(error))) from None
        if section and self.document.sample:
            raise SpecError.at(source, "cannot go with sample, since it draws its own points; drop one of them")
        if section and not self.document.targets:
            raise SpecError.at(source, "has nothing to fit; add targets, as in {max_transport: {value: 30 Sv}}")
        return Calibration.read(source, section, self._scope) if section else None

    def _place(self, number: int) -> tuple[str, list[int], int]:
        """A run's case, its index on each swept axis, and its place among the runs of that point."""
        case = bisect.bisect_right(self._firsts, number) - 1
        name = list(self._cases)[case]
        *indices, n = _unravel(number - self._firsts[case], [*self._shape, self._runs_at_a_point(name)])
        return name, indices, n

    def _run(self, number: int, case: str, n: int, overrides: tuple[Override, ...], model: dict[str, Any]) -> Run:
        stage = divmod(n, self.calibrations[case].members) if case in self.calibrations else None
        return Run(number, case, overrides, with_own_run(model, number) if self.may_follow else model, stage)

    @staticmethod
    def _trials(calibration: Calibration) -> list[tuple[Override, ...]]:
        undecided = [calibration.overrides({})] * (calibration.size - calibration.members)
        return [*map(calibration.overrides, calibration.first_round()), *undecided]

    def _runs_at_a_point(self, case: str) -> int:
        return self.calibrations[case].size if case in self.calibrations else self._sample_size

    @property
    def _sample_size(self) -> int:
        sample = self.document.sample
        return sample.count * (len(self._spans) + 2 if sample.method == "saltelli" else 1) if sample else 1

    def _sampled(self, point: Sequence[float]) -> tuple[Override, ...]:
        return tuple(Override(o.source, o.path, value) for (o, _), value in zip(self._spans, point, strict=True))


def _ravel(indices: Sequence[int], shape: list[int]) -> int:
    number = 0
    for index, length in zip(indices, shape, strict=True):
        number = number * length + index
    return number


def _unravel(number: int, shape: list[int]) -> list[int]:
    indices = []
    for length in reversed(shape):
        number, index = divmod(number, length)
        indices.append(index)
    return indices[::-1]


def _combine(
    levels: Sequence[Sequence[Sequence[Override]]], so_far: tuple[Override, ...], model: dict[str, Any]
) -> Iterator[tuple[tuple[Override, ...], dict[str, Any]]]:
    if not levels:
        yield so_far, model
        return
    for overrides in levels[0]:
        yield from _combine(levels[1:], (*so_far, *overrides), applied(model, overrides))
