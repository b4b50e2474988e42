"""The plan of a sweep. Making one validates every run, and starts none."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from gyresweep_service.checks.planning import PluginSurvey
from gyresweep_service.errors import Problem, SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.planning.advice import advise
from gyresweep_service.planning.columns import Columns
from gyresweep_service.spec.build import Builder, timing_of
from gyresweep_service.spec.design import Design, Run
from gyresweep_service.spec.document import Document, read_document
from gyresweep_service.spec.model import Model, Reader
from gyresweep_service.spec.reading import read_spec
from gyresweep_service.store.shape import Shape, shape_of
from gyresweep_service.store.variables import Column
from gyresweep_solver.basin.description import Basin, Timing
from gyresweep_solver.basin.stability import RateSurvey, UnstableStepError, first_step
from gyresweep_solver.contract.plugins import Kind
from gyresweep_solver.contract.registry import PluginError

_MAX_FAULTY_RUNS = 10
# Nanoseconds for each cell and step on one core of a recent server, and seconds for each run. They are rough.
_STEP_COST, _FRICTION_COST_PER_REACH, _DRAG_COST, _RUN_COST = 8.0, 2.5, 1.5, 0.02


@dataclass
class Plan:
    """The lists have one entry for each run."""

    spec: dict[str, Any]
    document: Document
    dt: list[float] = field(default_factory=list)
    dt_causes: set[str] = field(default_factory=set)
    steps: list[int] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    shape_numbers: list[int] = field(default_factory=list)
    shapes: dict[Shape, int] = field(default_factory=dict)
    columns: list[Column] = field(default_factory=list)
    plugins: set[tuple[Kind, str]] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)

    @property
    def runs(self) -> int:
        return len(self.dt)

    @functools.cached_property
    def bytes(self) -> int:
        """The size of the results before compression."""
        sizes = [shape.bytes_per_run for shape in self.shapes]
        return sum(sizes[number] for number in self.shape_numbers)

    def summary(self) -> dict[str, Any]:
        return {
            "name": self.document.name,
            "runs": self.runs,
            "steps": sum(self.steps),
            "dt": {"min": min(self.dt), "max": max(self.dt), "set_by": sorted(self.dt_causes)},
            "cpu_seconds": round(sum(self.seconds), 2),
            "bytes": self.bytes,
            "coordinates": [column.variable.name for column in self.columns],
            "warnings": self.warnings,
        }


def make_plan(source: bytes | Mapping[str, Any], limits: Limits) -> Plan:
    """Raises SpecError, with every problem of the first few runs that have any."""
    spec = read_spec(source, limits)
    return _Planner(Plan(spec, read_document(spec)), limits).finish()


class _Planner:
    def __init__(self, plan: Plan, limits: Limits) -> None:
        self._plan = plan
        self._limits = limits
        self._design = Design(plan.document, limits)
        self._reader = Reader(limits)
        self._builder = Builder()
        self._plugin_survey = PluginSurvey()
        self._advice: dict[str, tuple[Run, Problem, list[int]]] = {}
        self._plugin_sets: set[tuple[str, ...]] = set()

    def finish(self) -> Plan:
        columns = Columns(self._design)
        faults: list[tuple[Run, list[Problem]]] = []
        for run in self._design:
            try:
                model = self._reader.read(run.raw_model)
                self._add(run, model)
            except SpecError as error:
                faults.append((run, error.errors))
                if len(faults) == _MAX_FAULTY_RUNS:
                    break
            else:
                self._check_units_once(run, model)
                columns.add(run, model)
        if faults:
            raise self._report(faults)
        self._plan.columns = columns.finish()
        self._plan.warnings = self._warnings() + self._plugin_survey.warnings(self._limits)
        return self._plan

    def _add(self, run: Run, model: Model) -> None:
        plan, limits = self._plan, self._limits
        shape = self._builder.keep("shape", _checked_shape, model.grid, model.time, model.output, limits)
        basin, timing = self._builder.basin(model), timing_of(model)
        try:
            rates = RateSurvey(basin).of_initial_state()
            step = first_step(rates, timing)
        except UnstableStepError as error:
            raise SpecError.at("time.dt", str(error)) from None
        except PluginError as error:
            raise SpecError.at("friction", str(error)) from None
        except ArithmeticError:
            raise SpecError.at("", "its numbers are too large or too small to find a time step for") from None
        steps = round(timing.duration / step.dt)
        if steps > limits.steps:
            raise SpecError.at(
                "time.duration",
                f"needs {steps:.3g} steps of {step.dt:.3g} s (set by: {step.cause}): {limits.describe('steps')}",
            )
        if plan.shapes.setdefault(shape, len(plan.shapes)) >= limits.shapes:
            raise SpecError.at("", f"the runs have too many grids and output times: {limits.describe('shapes')}")
        plan.dt.append(step.dt)
        plan.dt_causes.add(step.cause)
        plan.steps.append(steps)
        plan.seconds.append(_rough_seconds(basin, timing, steps))
        plan.shape_numbers.append(plan.shapes[shape])
        plan.plugins.update((term.plugin.kind, term.name) for term in basin.friction)
        plan.plugins.update((term.plugin.kind, term.name) for term in basin.drag)
        self._plugin_survey.add((*basin.friction, *basin.drag))
        for problem in advise(basin, self._builder.water(model), timing, rates):
            self._advice.setdefault(problem.path + problem.message[:12], (run, problem, []))[2].append(run.number)

    def _check_units_once(self, run: Run, model: Model) -> None:
        plugins = (run.case, *(term.type for term in (*model.friction, *model.drag)))
        if plugins not in self._plugin_sets:
            self._plugin_sets.add(plugins)
            self._design.check_units(model)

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

    def _warnings(self) -> list[str]:
        warnings = []
        for run, problem, numbers in self._advice.values():
            note = f" ({len(numbers)} of {self._plan.runs} runs, such as {run.describe()})"
            warnings.append(f"model.{problem}{note if self._plan.runs > 1 else ''}")
        used = self._reader.used_names | self._design.used_names
        for path in (*self._design.paths, *self._design.case_paths):
            if path.startswith("constants.") and path.removeprefix("constants.") not in used:
                warnings.append(f"model.{path}: varies, but no formula uses it")
        sample = self._plan.document.sample
        if sample and sample.method in ("sobol", "saltelli") and sample.count.bit_count() > 1:
            warnings.append("sample.count: Sobol points are evenly spread only for a power of two")
        return warnings


def _checked_shape(grid: Any, time: Any, output: Any, limits: Limits) -> Shape:
    for key in ("snapshot_every", "series_every"):
        every = getattr(output, key)
        if every and time.duration / every > limits.output_times:
            complaint = f"makes {time.duration / every:.3g} output times: {limits.describe('output_times')}"
            raise SpecError.at(f"output.{key}", complaint)
    return shape_of(grid, time, output)


def _rough_seconds(basin: Basin, timing: Timing, steps: int) -> float:
    friction = _FRICTION_COST_PER_REACH * sum(term.plugin.reach for term in basin.friction)
    cost = _STEP_COST + friction + _DRAG_COST * len(basin.drag)
    cost *= (3.5 if timing.scheme == "rk4" else 1) * (0.6 if timing.precision == "float32" else 1)
    return _RUN_COST + 1e-9 * cost * steps * (basin.domain.nx + 4) * (basin.domain.ny + 2)
