"""Make the plan of a sweep: validate every run, or a subsample of a large sweep, and start none."""

import functools
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from gyresweep_service.building.builder import Builder
from gyresweep_service.errors import Problem, SpecError
from gyresweep_service.inputs.locators import InputLocator
from gyresweep_service.inputs.planned import PlannedInputs
from gyresweep_service.inputs.stored.inputs import INPUTS, REFERENCES
from gyresweep_service.limits import Limits
from gyresweep_service.planning.angles import angles_in_degrees
from gyresweep_service.planning.continuation import ContinuationCheck
from gyresweep_service.planning.coordinates import CoordinateCollector
from gyresweep_service.planning.forecast import forecast
from gyresweep_service.planning.plugin_checks import PluginChecks
from gyresweep_service.planning.probe_runs import ProbeRuns
from gyresweep_service.planning.receipts import InputPaths
from gyresweep_service.planning.subsample import Subsample, UnrepresentativeError
from gyresweep_service.planning.targets import TargetCheck
from gyresweep_service.planning.warnings.discarded_values import discarded_values
from gyresweep_service.planning.warnings.grouping import RunWarnings, first_of_each_code
from gyresweep_service.planning.warnings.implausible_values import PlausibilityCheck
from gyresweep_service.planning.warnings.repeated_runs import repeated_runs
from gyresweep_service.planning.warnings.start_dates import unequal_starts
from gyresweep_service.planning.warnings.units import ambiguous_units, missing_units
from gyresweep_service.plugins.data_files import undeclared_data
from gyresweep_service.scoring.targets import read_targets
from gyresweep_service.spec.design.document import Document, read_document
from gyresweep_service.spec.design.expansion import Design
from gyresweep_service.spec.design.overrides import RunSpec
from gyresweep_service.spec.model.validation import (
    Model,
    ModelReader,
    layers_of,
    may_fall_dry,
    schemes_of,
    terms_by_section,
    terms_of,
)
from gyresweep_service.spec.reading import read_spec
from gyresweep_service.spec.values.file_fields import Frame
from gyresweep_service.store.geographic import coordinates_of
from gyresweep_service.store.harmonics_and_stations import HarmonicsAndStations
from gyresweep_service.store.scheme_variables import merge_variables, variables_of_schemes
from gyresweep_service.store.shape import OutputShape, shape_of
from gyresweep_service.store.variables import OutputVariable, SweepCoordinate
from gyresweep_solver.contract.plugins import Kind

_MAX_FAULTY_RUNS = 10


@dataclass
class Plan:
    """What a sweep will cost and store, and the warnings about its spec.

    `dt`, `steps`, `seconds` and `shape_numbers` have one entry for each run.
    """

    spec: dict[str, Any]
    document: Document
    inputs: PlannedInputs
    references: PlannedInputs
    dt: list[float] = field(default_factory=list)
    dt_causes: set[str] = field(default_factory=set)  # what limits the time step, in any run
    internal_radii: set[float] = field(default_factory=set)  # of the runs that have layers and rotation
    steps: list[int] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    shape_numbers: list[int] = field(default_factory=list)
    shapes: dict[OutputShape, int] = field(default_factory=dict)  # each distinct shape of the results, with its number
    coordinates: list[SweepCoordinate] = field(default_factory=list)
    scores: list[OutputVariable] = field(default_factory=list)
    undecided: dict[int, list[str]] = field(default_factory=dict)  # by run: what a calibration has yet to choose
    plugins: set[tuple[Kind, str]] = field(default_factory=set)
    plugin_checks: dict[str, dict[str, Any]] = field(default_factory=dict)
    advice: list[Problem] = field(default_factory=list)  # all warnings
    time_scheme_metrics: dict[str, OutputVariable] = field(default_factory=dict)
    input_paths: InputPaths = field(default_factory=InputPaths)

    @property
    def runs(self) -> int:
        return len(self.dt)

    @property
    def warnings(self) -> list[str]:
        """The text of each warning in `advice`."""
        return [str(problem) for problem in self.advice]

    @property
    def receipts(self) -> list[dict[str, Any]]:
        """How each input and each reference of a target was read, as JSON."""
        return self.input_paths.documents(self.inputs, self.references)

    @property
    def metrics(self) -> list[OutputVariable]:
        """The metrics and scores that any run stores."""
        of_shapes = {metric.name: metric for shape in self.shapes for metric in shape.metrics}.values()
        return [*of_shapes, *self.time_scheme_metrics.values(), *self.scores]

    @functools.cached_property
    def bytes(self) -> int:
        """The size of the results before compression."""
        sizes = [shape.bytes_per_run for shape in self.shapes]
        placing = sum(coordinate.nbytes for shape in self.shapes for coordinate in shape.geographic_coordinates)
        return self.inputs.bytes + self.references.bytes + placing + sum(sizes[number] for number in self.shape_numbers)

    def summary(self) -> dict[str, Any]:
        """Return the plan as its JSON document."""
        timed = [dt for dt in self.dt if not math.isnan(dt)]
        radii = self.internal_radii
        return {
            "name": self.document.name,
            "runs": self.runs,
            "steps": sum(self.steps),
            "dt": {"min": min(timed, default=None), "max": max(timed, default=None), "set_by": sorted(self.dt_causes)},
            "internal_deformation_radius": {"min": min(radii), "max": max(radii)} if radii else None,
            "cpu_seconds": round(sum(self.seconds), 2),
            "bytes": self.bytes,
            "coordinates": [column.variable.name for column in self.coordinates],
            "inputs": self.receipts,
            "warnings": self.warnings,
            "advice": [{"code": each.code, "path": each.path, "message": each.message} for each in self.advice],
        }


def make_plan(
    source: bytes | Mapping[str, Any],
    limits: Limits,
    locator: InputLocator | None = None,
    wait_for_checks: bool = False,
) -> Plan:
    """Plan a sweep, or raise SpecError with every problem of the first few runs that have any.

    A `wait_for_checks` plan waits for the checker to search each plugin for bugs, however long that takes.
    """
    spec = read_spec(source, limits)
    document = read_document(spec)
    design = Design(document, limits)
    try:
        return _Planner(spec, design, Subsample.of(design), limits, locator).plan(wait_for_checks)
    except UnrepresentativeError:
        return _Planner(spec, design, None, limits, locator).plan(wait_for_checks)


class _Planner:
    """Examines the runs one by one, and collects what it finds in a plan."""

    def __init__(
        self,
        spec: dict[str, Any],
        design: Design,
        subsample: Subsample | None,
        limits: Limits,
        locator: InputLocator | None,
    ) -> None:
        document = design.document
        inputs, references = (PlannedInputs(locator, document.files, limits, group) for group in (INPUTS, REFERENCES))
        self._plan = plan = Plan(spec, document, inputs, references)
        self._limits = limits
        self._design, self._subsample = design, subsample
        self._continuation = ContinuationCheck(locator, self._design.size, self._design.uses_same_run)
        self._reader = ModelReader(limits)
        self._builder = Builder(plan.inputs)
        self._targets = TargetCheck(self._design, self._builder, plan.inputs, plan.references)
        self._plausibility = PlausibilityCheck(self._builder)
        self._plugin_checks = PluginChecks()
        self._run_warnings = RunWarnings()
        self._checked_plugin_sets: set[tuple[str, ...]] = set()
        self._frames: list[Frame] = []
        self._scheme_variables: defaultdict[int, tuple[OutputVariable, ...]] = defaultdict(
            tuple
        )  # by the number of a shape
        self._gauges = HarmonicsAndStations()  # replaced only when it changes, so that the cached shape stays valid
        self._files_read: list[int] = []  # the number of input fields read so far, after each run
        self._searched_for_paths: set[tuple[str, int]] = set()

    def plan(self, wait_for_checks: bool) -> Plan:
        """Examine the runs and return the plan. Raise UnrepresentativeError if the subsample will not do."""
        coordinates = CoordinateCollector(self._design)
        faults: list[tuple[RunSpec, list[Problem]]] = []
        for run in self._design.runs(self._subsample.picks) if self._subsample else self._design:
            self._continuation.add(run)
            try:
                model = self._reader.read(run.raw_model)
                shape = self._add(run, model)
            except SpecError as error:
                faults.append((run, error.errors))
                if len(faults) == _MAX_FAULTY_RUNS:
                    break
            else:
                self._check_units_once(run, model)
                self._check_targets(run, model, shape)
                coordinates.add(run, model)
                self._find_input_paths(run, model, shape)
                self._files_read.append(self._plan.inputs.count + self._plan.references.count)
        if faults:
            raise self._refusal(faults)
        self._plan.coordinates = coordinates.finish()
        self._plan.undecided, self._plan.scores = coordinates.undecided, list(self._targets.scores.values())
        if self._subsample:
            self._extend_to_all_runs(self._subsample)
        frames, of_schemes = defaultdict(list), self._scheme_variables
        for number, frame in zip(self._plan.shape_numbers, self._frames, strict=True):
            frames[number].append(frame)
        self._plan.shapes = {
            replace(
                shape, geographic_coordinates=tuple(coordinates_of(frames[number])), scheme_variables=of_schemes[number]
            ): number
            for shape, number in self._plan.shapes.items()
        }
        self._plan.advice = self._warnings() + self._plugin_checks.warnings(self._limits, wait_for_checks)
        self._plan.advice += undeclared_data(self._plan.plugins)
        self._plan.plugin_checks = self._plugin_checks.verdicts
        return self._plan

    def _extend_to_all_runs(self, subsample: Subsample) -> None:
        """Give every run the values of its nearest examined run, or raise UnrepresentativeError."""
        plan, files = self._plan, self._files_read
        subsample.require_equal([*zip(plan.shape_numbers, self._frames, strict=True)])
        if any(files[n] > files[n - 1] for n, first in enumerate(subsample.base_runs) if n != first):
            raise UnrepresentativeError
        plan.coordinates = [subsample.extend_coordinate(column) for column in plan.coordinates]
        for values in (plan.dt, plan.steps, plan.seconds, plan.shape_numbers, self._frames):
            values[:] = subsample.extend(values)

    def _add(self, run: RunSpec, model: Model) -> OutputShape:
        """Add a run's forecast and warnings to the plan, and return the shape of its results."""
        plan, limits = self._plan, self._limits
        parts = layers_of(model), may_fall_dry(model), model.grid, model.time, model.output, *model.tracers
        gauges = self._builder.harmonics_and_stations(model)
        if (gauges, gauges.period) != (self._gauges, self._gauges.period):
            self._gauges = gauges
        shape = self._builder.cached("shape", _checked_shape, limits, self._gauges, *parts)
        expected = forecast(model, self._builder, limits)
        if plan.shapes.setdefault(shape, len(plan.shapes)) >= limits.shapes:
            raise SpecError.at("", f"the runs have too many grids and output times: {limits.describe('shapes')}")
        schemes = schemes_of(model).values()
        self._builder.cached("scheme_variables", lambda *_: self._add_scheme_variables(shape, model), shape, *schemes)
        plan.dt.append(expected.step.dt)
        plan.time_scheme_metrics |= {metric.name: metric for metric in expected.time_scheme_metrics}
        plan.dt_causes.add(expected.step.cause)
        if not math.isnan(expected.internal_radius):
            plan.internal_radii.add(expected.internal_radius)
        plan.steps.append(expected.steps)
        plan.seconds.append(expected.seconds)
        plan.shape_numbers.append(plan.shapes[shape])
        self._frames.append(self._builder.cached("frame", lambda grid: grid.frame, model.grid))
        plan.plugins.update((term.plugin.kind, term.name) for term in expected.terms)
        for (section, _), term in zip(terms_by_section(model), expected.terms, strict=True):
            self._plugin_checks.add([term], expected.plugin_conditions._replace(section=section))
        warnings = *self._plausibility.warnings(model, expected.terms), *unequal_starts(model, plan.inputs)
        weight = self._subsample.weights[plan.runs - 1] if self._subsample else 1
        self._run_warnings.add(run, (*expected.advice, *warnings), weight)
        return shape

    def _add_scheme_variables(self, shape: OutputShape, model: Model) -> None:
        """Add the variables that the model's schemes store to those of other runs of this shape."""
        number, variables = self._plan.shapes[shape], self._scheme_variables
        try:
            variables[number] = merge_variables(
                variables[number], variables_of_schemes(schemes_of(model), shape.precision)
            )
        except ValueError as error:
            raise SpecError.at("friction", str(error)) from None

    def _check_targets(self, run: RunSpec, model: Model, shape: OutputShape) -> None:
        try:
            self._targets.add(run, model, shape)
        except SpecError as error:
            note = f" ({run.describe()})" if run.number else ""
            raise SpecError(replace(each, message=each.message + note) for each in error.errors) from None

    def _find_input_paths(self, run: RunSpec, model: Model, shape: OutputShape) -> None:
        """Note which keys name files, in the first run of each case and in each run that has read something new."""
        plan = self._plan
        count = len(plan.inputs.receipts) + len(plan.references.receipts)
        if count and (run.case, count) not in self._searched_for_paths:
            self._searched_for_paths.add((run.case, count))
            targets = read_targets(plan.document.targets, (*shape.metrics, *shape.variables), run.raw_model)
            plan.input_paths.add(model, targets)

    def _check_units_once(self, run: RunSpec, model: Model) -> None:
        """Check the units of the ranges, once for each case and set of plugins, since those decide a key's unit."""
        plugins = (run.case, *(term.type for _, term in terms_of(model)))
        if plugins not in self._checked_plugin_sets:
            self._checked_plugin_sets.add(plugins)
            self._design.check_units(run.case, model)

    def _refusal(self, faults: list[tuple[RunSpec, list[Problem]]]) -> SpecError:
        """Return an error with the first problem at each path. It names the run, unless all runs so far share it."""
        first: dict[str, Problem] = {}
        for run, problems in faults:
            for problem in problems:
                located = run.locate(problem)
                shared = not self._plan.runs and all(problem in others for _, others in faults)
                note = "" if shared else f" ({run.describe()})"
                first.setdefault(located.path, replace(located, message=located.message + note))
        return SpecError(first.values())

    def _warnings(self) -> list[Problem]:
        """Return all warnings but those about plugins. Raise SpecError for a wrong angle or order of runs."""
        warnings = [*self._plan.inputs.advice, *self._targets.warnings()]
        warnings += self._run_warnings.merged(self._plan.runs, is_estimate=self._subsample is not None)
        probes = ProbeRuns(self._design, self._limits)
        used = self._reader.used_names | self._design.used_names
        warnings += first_of_each_code(
            [*angles_in_degrees(probes), *ambiguous_units(self._design), *missing_units(self._design)]
        )
        warnings += first_of_each_code([*discarded_values(probes), *repeated_runs(probes, used)])
        warnings += first_of_each_code(self._continuation.warnings(self._plan.coordinates))
        sample = self._plan.document.sample
        if sample and sample.method in ("sobol", "saltelli") and sample.count.bit_count() > 1:
            message = "Sobol points are evenly spread only for a power of two"
            warnings.append(Problem("sample.count", message, "uneven-sobol-sample"))
        return warnings


def _checked_shape(
    limits: Limits,
    gauges: HarmonicsAndStations,
    layers: int,
    drying: bool,
    grid: Any,
    time: Any,
    output: Any,
    *tracers: str,
) -> OutputShape:
    """Return the shape of a run's results, or raise SpecError if it has too many output times."""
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
    return shape_of(grid, time, output, *tracers, gauges=gauges, layers=layers, drying=drying)
