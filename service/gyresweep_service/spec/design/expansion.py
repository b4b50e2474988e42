"""Expand a spec into its runs: cases x sweep x sample, slowest first, with overrides applied in that order.

A calibration takes the place of a sample, and may have a different size in each case.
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
from gyresweep_service.spec.design.axes import ParameterRange, SweepAxis, read_axis, read_range, unit_points
from gyresweep_service.spec.design.calibration import Calibration, CalibrationRuns
from gyresweep_service.spec.design.document import CalibrateSection, Document
from gyresweep_service.spec.design.overrides import (
    Override,
    RunSpec,
    is_axis,
    read_overrides,
    refuse_overwritten,
    with_overrides,
)
from gyresweep_service.spec.model.validation import Model
from gyresweep_service.spec.problems import prefixed, problems_of
from gyresweep_service.spec.values.same_run import mentions_same, resolve_same_run
from gyresweep_service.spec.values.scope import Scope

_MAX_PATHS = 100
EXAMPLE_FRACTIONS = np.array([0.1, 0.45, 0.9])  # examples from a sampled range, whose ends may never be drawn


class Design:
    """All the runs of a spec, in order. Iterating over it makes them one at a time.

    `paths` are the swept, sampled and calibrated paths. `sampled_paths` are the last two kinds, and `case_paths` are
    those that cases set. `size` is the number of runs.
    """

    def __init__(self, document: Document, limits: Limits) -> None:
        self.document = document
        self.uses_same_run = mentions_same(
            [document.model, document.cases, document.sweep]
        )  # whether `run: same` occurs
        self._scope = Scope(document.model, limits)
        cases = document.cases or {"": {}}
        self._cases = {
            name: read_overrides(f"cases.{name}", {path: value for path, value in case.items() if path != "calibrate"})
            for name, case in cases.items()
        }
        self.calibrations = {
            name: found for name, case in cases.items() if (found := self._read_calibration(name, case))
        }
        swept = read_overrides("sweep", document.sweep, is_leaf=is_axis)
        sampled = read_overrides("sample.parameters", document.sample.parameters, is_axis) if document.sample else []
        calibrated = [[o for o, _ in calibration.ranges] for calibration in self.calibrations.values()]
        self.sampled_paths = list(dict.fromkeys(o.path for o in itertools.chain(sampled, *calibrated)))
        self.paths = list(dict.fromkeys([*(o.path for o in swept), *self.sampled_paths]))
        self.case_paths = list(dict.fromkeys(o.path for case in self._cases.values() for o in case))
        if len(self.paths) + len(self.case_paths) > _MAX_PATHS:
            raise SpecError.at("sweep", f"the spec varies more than {_MAX_PATHS} paths; vary fewer")
        for drawn in (sampled, *calibrated):
            refuse_overwritten([*swept, *drawn])
        self._axes = [(o, read_axis(o.source, o.value, self._scope)) for o in swept]
        self._ranges = [(o, read_range(o.source, o.value, self._scope, counted=False)) for o in sampled]
        self._shape = [len(values) for _, values in self._axes]
        sizes = (math.prod(self._shape) * self._runs_at_a_point(name) for name in self._cases)
        *self._first_runs, self.size = itertools.accumulate(sizes, initial=0)
        if self.size > limits.runs:
            raise SpecError.at("sweep", f"the spec makes {self.size:,} runs: {limits.describe('runs')}")

    @property
    def used_names(self) -> set[str]:
        """The names that formulas in the ends of ranges use."""
        return set(self._scope.used)

    @property
    def dimensions(self) -> dict[str, int]:
        """The lengths of `case`, of each swept path and of `sample` or `example_run`, as far as the spec has them."""
        lengths = {"case": len(self._cases)} if self.document.cases else {}
        lengths |= {override.path: len(values) for override, values in self._axes}
        size, *other_sizes = {self._runs_at_a_point(name) for name in self._cases}
        if other_sizes:
            raise SpecError.at("cases", "have calibrations of different sizes, so their runs make no grid")
        if self.document.sample:
            lengths["sample"] = size
        elif self.calibrations:
            lengths["trial"] = size
        return lengths

    @property
    def cases(self) -> dict[str, list[Override]]:
        """The overrides of each case. A spec without `cases` has one case, whose name is empty."""
        return self._cases

    @property
    def axes(self) -> list[SweepAxis]:
        """The swept paths, then the sampled ones."""
        sampled = [
            SweepAxis(o.source, o.path, span.value_at(EXAMPLE_FRACTIONS).tolist(), span) for o, span in self._ranges
        ]
        return [*(SweepAxis.of(o.source, o.path, values) for o, values in self._axes), *sampled]

    def example_run(self, case: str, values: Sequence[Any]) -> RunSpec:
        """Return the run that a case would have with these values on `axes`. Its number is -1."""
        varied = [o for o, _ in (*self._axes, *self._ranges)]
        overrides = (*self._cases[case], *(Override(o.source, o.path, v) for o, v in zip(varied, values, strict=True)))
        if case in self.calibrations:
            overrides += self.calibrations[case].overrides({})
        return RunSpec(-1, case, overrides, with_overrides(self.document.model, overrides))

    @property
    def swept_values(self) -> list[dict[str, Sequence[Any]]]:
        """For each axis, its path and its values."""
        return [{override.path: list(values)} for override, values in self._axes]

    @functools.cached_property
    def sampled_values(self) -> dict[str, Sequence[Any]]:
        """For each sampled path, its value at every point of the sample."""
        if self.document.sample is None:
            return {}
        fractions = unit_points(self.document.sample, len(self._ranges))
        return {
            override.path: span.value_at(fractions[:, n]).tolist() for n, (override, span) in enumerate(self._ranges)
        }

    def __iter__(self) -> Iterator[RunSpec]:
        return self.runs([range(length) for length in (*self._shape, self._sample_size)])

    def runs(self, picks: Sequence[Sequence[int]]) -> Iterator[RunSpec]:
        """Yield the runs at some indices, in order. `picks` lists them for each swept axis, and last for the sample.

        Consecutive runs share the parts of their models that no faster axis changes.
        """
        pairs = zip(self._axes, picks, strict=False)
        levels = [[[Override(o.source, o.path, values[i])] for i in picked] for (o, values), picked in pairs]
        samples = [
            (n, self._sample_overrides([values[n] for values in self.sampled_values.values()])) for n in picks[-1]
        ]
        for (name, case), first in zip(self._cases.items(), self._first_runs, strict=True):
            calibration, runs_at_a_point = self.calibrations.get(name), self._runs_at_a_point(name)
            draws = list(enumerate(self._calibration_overrides(calibration))) if calibration else samples
            models = _combine([[case], *levels], (), self.document.model)
            for point, (overrides, model) in zip(itertools.product(*picks[:-1]), models, strict=True):
                start = first + runs_at_a_point * _ravel(point, self._shape)
                for n, drawn in draws:
                    yield self._make_run(start + n, name, n, overrides + drawn, with_overrides(model, drawn))

    def run(self, number: int, point: Sequence[float]) -> RunSpec:
        """Return one run, given its values on `sampled_paths`.

        The caller passes these in, because another version of SciPy may draw other values, and because the values of a
        calibration follow from its results.
        """
        name, indices, n = self._indices_of(number)
        swept = [Override(o.source, o.path, values[i]) for (o, values), i in zip(self._axes, indices, strict=True)]
        given = dict(zip(self.sampled_paths, point, strict=True))
        if name in self.calibrations:
            drawn = self.calibrations[name].overrides(given)
        else:
            drawn = self._sample_overrides([given[o.path] for o, _ in self._ranges])
        overrides = (*self._cases[name], *swept, *drawn)
        return self._make_run(number, name, n, overrides, with_overrides(self.document.model, overrides))

    def calibration_runs_of(self, number: int) -> CalibrationRuns | None:
        """Return the calibration that a run belongs to, if any."""
        name, _, n = self._indices_of(number)
        return CalibrationRuns(name, self.calibrations[name], number - n) if name in self.calibrations else None

    def all_calibration_runs(self) -> Iterator[CalibrationRuns]:
        """Yield every calibration: one for each calibrated case and each point of the sweep."""
        for name, first in zip(self._cases, self._first_runs, strict=True):
            if calibration := self.calibrations.get(name):
                points = range(math.prod(self._shape))
                yield from (CalibrationRuns(name, calibration, first + n * calibration.size) for n in points)

    def check_units(self, case: str, model: Model) -> None:
        """Refuse a range whose ends have units that do not suit its path in `model`."""
        calibrated = self.calibrations[case].ranges if case in self.calibrations else ()
        for override, span in (*self._axes, *self._ranges, *calibrated):
            keys = paths.split(override.path)
            if isinstance(span, ParameterRange) and (declared := paths.declaration_at(model, keys)):
                span.check_unit(override.source, declared.unit, self._scope)

    def _read_calibration(self, name: str, case: dict[str, Any]) -> Calibration | None:
        """Read a case's calibration. Its own block replaces the spec's, and an empty block means no calibration."""
        source, section = "calibrate", self.document.calibrate
        if "calibrate" in case:
            source = f"cases.{name}.calibrate"
            try:
                section = CalibrateSection.model_validate(case["calibrate"]) if case["calibrate"] else None
            except ValueError as error:
                raise SpecError(prefixed(source, problems_of(error))) from None
        if section and self.document.sample:
            raise SpecError.at(source, "cannot go with sample, since it draws its own points; drop one of them")
        if section and not self.document.targets:
            raise SpecError.at(source, "has nothing to fit; add targets, as in {max_transport: {value: 30 Sv}}")
        return Calibration.read(source, section, self._scope) if section else None

    def _indices_of(self, number: int) -> tuple[str, list[int], int]:
        """Return a run's case, its index on each swept axis, and its index among the runs at that point."""
        case = bisect.bisect_right(self._first_runs, number) - 1
        name = list(self._cases)[case]
        *indices, n = _unravel(number - self._first_runs[case], [*self._shape, self._runs_at_a_point(name)])
        return name, indices, n

    def _make_run(
        self, number: int, case: str, n: int, overrides: tuple[Override, ...], model: dict[str, Any]
    ) -> RunSpec:
        stage = divmod(n, self.calibrations[case].members) if case in self.calibrations else None
        return RunSpec(number, case, overrides, resolve_same_run(model, number) if self.uses_same_run else model, stage)

    @staticmethod
    def _calibration_overrides(calibration: Calibration) -> list[tuple[Override, ...]]:
        """Return the overrides of each run. Rounds after the first are undecided, and get placeholder values."""
        undecided = [calibration.overrides({})] * (calibration.size - calibration.members)
        return [*map(calibration.overrides, calibration.first_round()), *undecided]

    def _runs_at_a_point(self, case: str) -> int:
        return self.calibrations[case].size if case in self.calibrations else self._sample_size

    @property
    def _sample_size(self) -> int:
        if (sample := self.document.sample) is None:
            return 1
        return sample.count * (len(self._ranges) + 2) if sample.method == "saltelli" else sample.count

    def _sample_overrides(self, point: Sequence[float]) -> tuple[Override, ...]:
        """Return the overrides for one point of the sample."""
        return tuple(Override(o.source, o.path, value) for (o, _), value in zip(self._ranges, point, strict=True))


def _ravel(indices: Sequence[int], shape: list[int]) -> int:
    """Return the flat index in C order. For one point this is faster than NumPy's function."""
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
    """Yield each combination of one choice from every level, as its overrides and the model that they make."""
    if not levels:
        yield so_far, model
        return
    for overrides in levels[0]:
        yield from _combine(levels[1:], (*so_far, *overrides), with_overrides(model, overrides))
