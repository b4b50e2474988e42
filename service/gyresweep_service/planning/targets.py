"""Check that each run can be scored against the targets, and that each calibration can be completed."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from gyresweep_service.building.builder import Builder
from gyresweep_service.errors import Problem, SpecError
from gyresweep_service.inputs.planned import PlannedInputs
from gyresweep_service.inputs.stored.earlier_run import EarlierRun
from gyresweep_service.inputs.stored.run_period import RunPeriod
from gyresweep_service.planning.warnings.grouping import first_of_each_code
from gyresweep_service.planning.warnings.target_times import of_another_time, stored_reference, unsettled
from gyresweep_service.planning.warnings.unreachable_targets import bounds_of, out_of_reach
from gyresweep_service.scoring import shore
from gyresweep_service.scoring.scorer import Scorer
from gyresweep_service.scoring.targets import TargetSpec, read_targets, score_variables
from gyresweep_service.spec.design.expansion import Design
from gyresweep_service.spec.design.overrides import RunSpec
from gyresweep_service.spec.model.basin import BasinModel
from gyresweep_service.spec.model.validation import Model
from gyresweep_service.store.shape import OutputShape
from gyresweep_service.store.variables import OutputVariable
from gyresweep_solver.basin.description import DRY_DEPTH, Basin

_NEGLIGIBLE_VARIATION = 0.01  # as a share of the size of the mean surface height


class TargetCheck:
    """Checks the targets against each run in turn. `scores` collects the variables that the scoring will store."""

    def __init__(self, design: Design, builder: Builder, inputs: PlannedInputs, references: PlannedInputs) -> None:
        self.scores: dict[str, OutputVariable] = {}
        self._warnings: dict[Problem, None] = {}
        self._design, self._builder, self._inputs, self._references = design, builder, inputs, references
        self._checked: tuple[Any, tuple[TargetSpec, ...]] = None, ()
        self._fixed_by_first_member: tuple[Any, ...] = ()
        self._scorer: Scorer  # for `_checked`
        self._unreachable: dict[str, Problem | None] = {}  # by target; None once some run may reach it
        self._of_other_times: dict[Problem, None] = {}
        self._earlier_run = functools.cache(self._open_earlier_run)

    def add(self, run: RunSpec, model: Model, shape: OutputShape) -> None:
        """Check one run. Raise SpecError, with paths from the top of the spec, if it cannot be scored."""
        if not (raw := self._design.document.targets):
            return
        targets = read_targets(raw, (*shape.metrics, *shape.variables), run.raw_model)
        water = self._builder.basin_sampler(model) if isinstance(model, BasinModel) else None
        if self._checked != (water or model.grid, targets):
            wet = water.wet if water else np.ones((1, 1), dtype=bool)
            self._scorer = scorer = Scorer(targets, model.grid.frame, wet, self._references)
            self._warnings |= dict.fromkeys([*scorer.notes, *_tiny_tolerance(scorer)])
            if isinstance(model, BasinModel) and model.layer.drying:
                self._warnings |= dict.fromkeys(_on_beaches(scorer, self._builder.basin(model)))
            self.scores |= {variable.name: variable for variable in score_variables(targets)}
            self._checked = water or model.grid, targets
        self._check_reach(model)
        self._check_times(targets, model)
        fixed = shape, model.grid.frame, self._inputs.count, self._references.count, targets
        if run.round_and_member == (0, 0):
            self._fixed_by_first_member = fixed
        elif run.round_and_member and self._fixed_by_first_member and fixed != self._fixed_by_first_member:
            raise SpecError.at(
                f"{self._design.calibrations[run.case].source}.parameters",
                "change the grid, the output times, how a file is read, or a target; those must be the same in every "
                "member, so sweep that value instead",
            )

    def _check_reach(self, model: Model) -> None:
        """Keep the warning of each target that neither this run nor any before it can reach."""
        for name, reference in self._scorer.references.items():
            if self._unreachable.get(name, True):
                bounds = bounds_of(reference.target.variable, model)
                self._unreachable[name] = out_of_reach(reference, self._scorer.tolerances[name], bounds)

    def _check_times(self, targets: tuple[TargetSpec, ...], model: Model) -> None:
        """Collect the warnings about the times of the targets that come from stored runs."""
        period = RunPeriod.of(model.time, model.output.average_from)
        for target in targets:
            if field := stored_reference(target):
                earlier = self._earlier_run(field.name, field.run or 0)
                found = of_another_time(target, field, earlier, period), *unsettled(field, earlier)
                self._of_other_times |= dict.fromkeys(filter(None, found))

    def _open_earlier_run(self, store: str, run: int) -> EarlierRun:
        return EarlierRun(self._references.store(store), run)

    def warnings(self) -> list[Problem]:
        problems = [*self._warnings, *filter(None, self._unreachable.values())]
        problems += first_of_each_code(self._of_other_times)
        for calibration in self._design.calibrations.values():
            if calibration.members < (fewest := len(calibration.ranges) + 2):
                complaint = f"are too few to explore {len(calibration.ranges)} parameters; use at least {fewest}"
                problems.append(Problem(f"{calibration.source}.members", complaint, "too-few-members"))
        return [*self._references.advice, *dict.fromkeys(problems)]


def _on_beaches(scorer: Scorer, basin: Basin) -> Iterator[Problem]:
    """Warn of a target for the sea level that has points which start dry."""
    h = np.broadcast_to(basin.thickness(basin.layer.eta), (basin.domain.ny, basin.domain.nx))
    for name, reference in scorer.references.items():
        if shore.needs_water(reference.target) and np.isnan(reference.pick(np.where(h > DRY_DEPTH, h, np.nan))).any():
            yield Problem(
                f"targets.{name}",
                f"has points that start dry. {shore.RULE}; if the reference does not follow that rule, compare at "
                "stations that stay wet",
                "target-on-beach",
            )


def _tiny_tolerance(scorer: Scorer) -> Iterator[Problem]:
    """Warn if the default tolerance of `eta_std` comes from a reference that is almost steady."""
    varying, mean = scorer.references.get("eta_std"), scorer.references.get("mean_eta")
    if (
        varying
        and mean
        and not varying.target.tolerance
        and 0 < varying.magnitude < _NEGLIGIBLE_VARIATION * mean.magnitude
    ):
        yield Problem(
            "targets.eta_std.tolerance",
            f"is a tenth of a reference that hardly varies ({varying.magnitude:.2g} m), so leftover ripples will "
            "rule the misfit; give one, as in eta_std: {tolerance: 1 cm}",
            "tiny-default-tolerance",
        )
