"""The plan of a sweep. Making one validates every run, or in a large sweep its stand-in, and starts none."""

import functools
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from gyresweep_service.building.builder import Builder
from gyresweep_service.errors import Problem, SpecError
from gyresweep_service.inputs.library import Library
from gyresweep_service.inputs.planned import PlannedInputs
from gyresweep_service.inputs.stored.inputs import INPUTS, REFERENCES
from gyresweep_service.limits import Limits
from gyresweep_service.planning.angles import angles_in_degrees
from gyresweep_service.planning.columns import Columns
from gyresweep_service.planning.forecast import forecast
from gyresweep_service.planning.goals import Goals
from gyresweep_service.planning.probe_runs import ProbeRuns
from gyresweep_service.planning.stand_ins import NoStandInError, StandIns
from gyresweep_service.planning.warnings.continuation import Continuation
from gyresweep_service.planning.warnings.dates import unequal_starts
from gyresweep_service.planning.warnings.discarded_values import discarded_values
from gyresweep_service.planning.warnings.grouping import RunWarnings, first_of_each_code
from gyresweep_service.planning.warnings.nature import Nature
from gyresweep_service.planning.warnings.plugin_survey import PluginSurvey
from gyresweep_service.planning.warnings.repeated_runs import repeated_runs
from gyresweep_service.planning.warnings.units import ambiguous_units, missing_units
from gyresweep_service.spec.design.design import Design
from gyresweep_service.spec.design.document import Document, read_document
from gyresweep_service.spec.design.overrides import Run
from gyresweep_service.spec.model.terms import TermSpec
from gyresweep_service.spec.model.validation import Model, Reader, terms_of
from gyresweep_service.spec.reading import read_spec
from gyresweep_service.spec.values.file_fields import Frame
from gyresweep_service.store.gauges import Gauges
from gyresweep_service.store.origins import coordinates_of
from gyresweep_service.store.scheme_variables import merged, variables_of
from gyresweep_service.store.shape import Shape, shape_of
from gyresweep_service.store.variables import WAVE_DAMPING_METRICS, Column, Variable
from gyresweep_solver.contract.plugins import Kind

_MAX_FAULTY_RUNS = 10


@dataclass
class Plan:
    """The lists have one entry for each run."""

    spec: dict[str, Any]
    document: Document
    inputs: PlannedInputs
    references: PlannedInputs
    dt: list[float] = field(default_factory=list)
    dt_causes: set[str] = field(default_factory=set)
    steps: list[int] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    shape_numbers: list[int] = field(default_factory=list)
    shapes: dict[Shape, int] = field(default_factory=dict)
    columns: list[Column] = field(default_factory=list)
    scores: list[Variable] = field(default_factory=list)
    undecided: dict[int, list[str]] = field(default_factory=dict)
    plugins: set[tuple[Kind, str]] = field(default_factory=set)
    plugin_checks: dict[str, dict[str, Any]] = field(default_factory=dict)
    advice: list[Problem] = field(default_factory=list)
    damps_waves: bool = False

    @property
    def runs(self) -> int:
        return len(self.dt)

    @property
    def warnings(self) -> list[str]:
        """The text of each warning in `advice`."""
        return [str(problem) for problem in self.advice]

    @property
    def metrics(self) -> list[Variable]:
        of_shapes = {metric.name: metric for shape in self.shapes for metric in shape.metrics}.values()
        return [*of_shapes, *(WAVE_DAMPING_METRICS if self.damps_waves else ()), *self.scores]

    @functools.cached_property
    def bytes(self) -> int:
        """The size of the results before compression."""
        sizes = [shape.bytes_per_run for shape in self.shapes]
        placing = sum(coordinate.nbytes for shape in self.shapes for coordinate in shape.placing)
        return self.inputs.bytes + self.references.bytes + placing + sum(sizes[number] for number in self.shape_numbers)

    def summary(self) -> dict[str, Any]:
        timed = [dt for dt in self.dt if not math.isnan(dt)]
        return {
            "name": self.document.name,
            "runs": self.runs,
            "steps": sum(self.steps),
            "dt": {"min": min(timed, default=None), "max": max(timed, default=None), "set_by": sorted(self.dt_causes)},
            "cpu_seconds": round(sum(self.seconds), 2),
            "bytes": self.bytes,
            "coordinates": [column.variable.name for column in self.columns],
            "warnings": self.warnings,
            "advice": [{"code": each.code, "path": each.path, "message": each.message} for each in self.advice],
        }


def make_plan(
    source: bytes | Mapping[str, Any], limits: Limits, library: Library | None = None, patient: bool = False
) -> Plan:
    """Raises SpecError, with every problem of the first few runs that have any.

    A `patient` plan waits for the checker to search each plugin for bugs, however long that takes.
    """
    spec = read_spec(source, limits)
    document = read_document(spec)
    design = Design(document, limits)
    try:
        return _Planner(spec, design, StandIns.of(design), limits, library).finish(patient)
    except NoStandInError:
        return _Planner(spec, design, None, limits, library).finish(patient)


class _Planner:
    def __init__(
        self, spec: dict[str, Any], design: Design, stand_ins: StandIns | None, limits: Limits, library: Library | None
    ) -> None:
        document = design.document
        inputs, references = (PlannedInputs(library, document.files, limits, group) for group in (INPUTS, REFERENCES))
        self._plan = plan = Plan(spec, document, inputs, references)
        self._limits = limits
        self._design, self._stand_ins = design, stand_ins
        self._continuation = Continuation(library, self._design.size, self._design.may_follow)
        self._reader = Reader(limits)
        self._builder = Builder(plan.inputs)
        self._goals = Goals(self._design, self._builder, plan.inputs, plan.references)
        self._nature = Nature(self._builder)
        self._plugin_survey = PluginSurvey()
        self._run_warnings = RunWarnings()
        self._plugin_sets: set[tuple[str, ...]] = set()
        self._frames: list[Frame] = []
        self._of_schemes: defaultdict[int, tuple[Variable, ...]] = defaultdict(tuple)  # by shape
        self._gauges = Gauges()  # the same object while they stay the same, so that the shape is kept
        self._files_read: list[int] = []  # so far, after each run

    def finish(self, patient: bool) -> Plan:
        columns = Columns(self._design)
        faults: list[tuple[Run, list[Problem]]] = []
        for run in self._design.runs(self._stand_ins.picks) if self._stand_ins else self._design:
            self._continuation.see(run)
            try:
                model = self._reader.read(run.raw_model)
                shape = self._add(run, model)
            except SpecError as error:
                faults.append((run, error.errors))
                if len(faults) == _MAX_FAULTY_RUNS:
                    break
            else:
                self._check_units_once(run, model)
                self._check_goals(run, model, shape)
                columns.add(run, model)
                self._files_read.append(self._plan.inputs.count + self._plan.references.count)
        if faults:
            raise self._report(faults)
        self._plan.columns = columns.finish()
        self._plan.undecided, self._plan.scores = columns.undecided, list(self._goals.scores.values())
        if self._stand_ins:
            self._spread(self._stand_ins)
        frames = defaultdict(list)
        for number, frame in zip(self._plan.shape_numbers, self._frames, strict=True):
            frames[number].append(frame)
        self._plan.shapes = {
            replace(shape, placing=tuple(coordinates_of(frames[number])), of_schemes=self._of_schemes[number]): number
            for shape, number in self._plan.shapes.items()
        }
        self._plan.advice = self._warnings() + self._plugin_survey.warnings(self._limits, patient)
        self._plan.plugin_checks = self._plugin_survey.checks
        return self._plan

    def _spread(self, stand_ins: StandIns) -> None:
        """Raises NoStandInError."""
        plan, files = self._plan, self._files_read
        stand_ins.require_alike([*zip(plan.shape_numbers, self._frames, strict=True)])
        if any(files[n] > files[n - 1] for n, first in enumerate(stand_ins.firsts) if n != first):
            raise NoStandInError
        plan.columns = [stand_ins.spread_column(column) for column in plan.columns]
        for values in (plan.dt, plan.steps, plan.seconds, plan.shape_numbers, self._frames):
            values[:] = stand_ins.spread(values)

    def _add(self, run: Run, model: Model) -> Shape:
        plan, limits = self._plan, self._limits
        parts = model.grid, model.time, model.output, *model.tracers
        gauges = self._builder.gauges(model)
        if (gauges, gauges.period) != (self._gauges, self._gauges.period):
            self._gauges = gauges
        shape = self._builder.keep("shape", _checked_shape, limits, self._gauges, *parts)
        expected = forecast(model, self._builder, limits)
        if plan.shapes.setdefault(shape, len(plan.shapes)) >= limits.shapes:
            raise SpecError.at("", f"the runs have too many grids and output times: {limits.describe('shapes')}")
        self._builder.keep("of_schemes", self._add_schemes, shape, getattr(model, "friction", ()))
        plan.dt.append(expected.step.dt)
        plan.damps_waves |= model.kind == "basin" and model.time.scheme == "semi-implicit"
        plan.dt_causes.add(expected.step.cause)
        plan.steps.append(expected.steps)
        plan.seconds.append(expected.seconds)
        plan.shape_numbers.append(plan.shapes[shape])
        self._frames.append(self._builder.keep("frame", lambda grid: grid.frame, model.grid))
        plan.plugins.update((term.plugin.kind, term.name) for term in expected.terms)
        self._plugin_survey.add(expected.terms, expected.exposure)
        doubts = *self._nature.doubts(model, expected.terms), *unequal_starts(model, plan.inputs)
        weight = self._stand_ins.weights[plan.runs - 1] if self._stand_ins else 1
        self._run_warnings.add(run, (*expected.advice, *doubts), weight)
        return shape

    def _add_schemes(self, shape: Shape, friction: tuple[TermSpec, ...]) -> None:
        number = self._plan.shapes[shape]
        try:
            self._of_schemes[number] = merged(self._of_schemes[number], variables_of(friction, shape.precision))
        except ValueError as error:
            raise SpecError.at("friction", str(error)) from None

    def _check_goals(self, run: Run, model: Model, shape: Shape) -> None:
        try:
            self._goals.add(run, model, shape)
        except SpecError as error:
            note = f" ({run.describe()})" * bool(run.number)
            raise SpecError(Problem(problem.path, problem.message + note) for problem in error.errors) from None

    def _check_units_once(self, run: Run, model: Model) -> None:
        plugins = (run.case, *(term.type for _, term in terms_of(model)))
        if plugins not in self._plugin_sets:
            self._plugin_sets.add(plugins)
            self._design.check_units(run.case, model)

    def _report(self, faults: list[tuple[Run, list[Problem]]]) -> SpecError:
        """Each path once. The run is named unless all runs so far share the problem."""
        first: dict[str, Problem] = {}
        for run, problems in faults:
            for problem in problems:
                located = run.locate(problem)
                shared = not self._plan.runs and all(problem in others for _, others in faults)
                note = "" if shared else f" ({run.describe()})"
                first.setdefault(located.path, Problem(located.path, located.message + note))
        return SpecError(first.values())

    def _warnings(self) -> list[Problem]:
        """Raises SpecError for an angle in degrees where a formula takes radians."""
        warnings = [*(Problem("", note, "input-file") for note in self._plan.inputs.notes), *self._goals.warnings()]
        warnings += self._run_warnings.merged(self._plan.runs, is_estimate=self._stand_ins is not None)
        probes = ProbeRuns(self._design, self._limits)
        used = self._reader.used_names | self._design.used_names
        warnings += first_of_each_code(
            [*angles_in_degrees(probes), *ambiguous_units(self._design), *missing_units(self._design)]
        )
        warnings += first_of_each_code([*discarded_values(probes), *repeated_runs(probes, used)])
        warnings += first_of_each_code(self._continuation.warnings(self._plan.columns))
        sample = self._plan.document.sample
        if sample and sample.method in ("sobol", "saltelli") and sample.count.bit_count() > 1:
            message = "Sobol points are evenly spread only for a power of two"
            warnings.append(Problem("sample.count", message, "uneven-sobol-sample"))
        return warnings


def _checked_shape(limits: Limits, gauges: Gauges, grid: Any, time: Any, output: Any, *tracers: str) -> Shape:
    for key in ("snapshot_every", "series_every"):
        every = getattr(output, key)
        if every and time.duration / every > limits.output_times:
            complaint = f"makes {time.duration / every:.3g} output times: {limits.describe('output_times')}"
            raise SpecError.at(f"output.{key}", complaint)
    if not output.series_every and time.duration / gauges.series_every > limits.output_times:
        complaint = (
            f"to follow a period of {gauges.period:.4g} s takes {time.duration / gauges.series_every:.3g} samples"
        )
        raise SpecError.at("output.series_every", f"is needed, since {complaint}: {limits.describe('output_times')}")
    return shape_of(grid, time, output, *tracers, gauges=gauges)
