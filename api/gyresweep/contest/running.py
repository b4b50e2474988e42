"""Run and score an entrant. Its runs are ordinary sweeps, with `targets` and `calibrate`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gyresweep.analysis.scores import calibration
from gyresweep.contest.arena import ENERGY, Arena, averaged_onto
from gyresweep.contest.arena_files import Trial
from gyresweep.contest.entrant import Entrant
from gyresweep.contest.standings import Score
from gyresweep.local.runner import plan_of, run_plan
from gyresweep.terminal.output import print_warnings
from gyresweep_service.errors import SpecError, UserError
from gyresweep_service.execution.cluster.connection import Cluster
from gyresweep_service.planning.plan import Plan
from gyresweep_solver.output.uncertainty import student_factor

_ROUNDS = 4
# A coarse grid is the point of the contest, and the checker's verdicts are shown anyway.
_IGNORED_WARNINGS = ("unresolved-munk-layer", "plugin-adds-energy")


@dataclass(frozen=True)
class TrialRuns:
    """An entrant's runs in one trial, and the plain run that was timed beside them, if there was one."""

    arena: Arena
    trial: Trial
    store: Path
    runs: xr.Dataset
    plain: xr.Dataset | None

    @property
    def error(self) -> str | None:
        """Why the first failed run failed, or None. Once a run has failed, the others are cancelled."""
        if self.plain is not None and self.plain.status == "failed":
            return f"the plain run beside it failed: {self.plain.error.item()}"
        failed = self.runs.isel(run=self.runs.status.values == "failed")
        if failed.run.size:
            return f"the run from seed {failed.seed.values[0]} failed: {failed.error.values[0]}"
        return None

    @property
    def cost(self) -> float | None:
        """The median wall time of the runs, over that of the plain run."""
        if self.plain is None or self.error:
            return None
        return float(self.runs.wall_time.median() / self.plain.wall_time)

    @property
    def notes(self) -> list[str]:
        """A warning if at least half of the runs were still spinning up."""
        runs = self.runs.run.size
        unsettled = int((self.runs.unsettled & (self.runs.status == "done")).sum())
        if 2 * unsettled < runs:
            return []
        return [f"its energy still drifts in {unsettled} of {runs} runs, so a longer contest would differ"]

    def score(self, plain_misfit: float) -> Score:
        """Return the score of the runs, given the misfit whose skill is 0."""
        seeds, skills = self.runs.run.size, 1 - self.runs.misfit.values / plain_misfit
        if self.error:
            return Score(seeds=seeds, error=self.error)
        uncertainty = student_factor(seeds - 1) * skills.std(ddof=1) / math.sqrt(seeds)
        targets = [*self.arena.rules.maps, *self.arena.rules.metrics]
        return Score(
            skill=float(skills.mean()),
            uncertainty=float(uncertainty),
            misfit=float(self.runs.misfit.mean()),
            errors={name: float(self.runs[f"error_{name}"].mean()) / self._reference_rms(name) for name in targets},
            kinetic_energy=float(self.runs[ENERGY].mean()) / self.arena.area,
            seeds=seeds,
        )

    def _reference_rms(self, target: str) -> float:
        values = self.arena.statistics[target]
        on_grid = averaged_onto(self.trial, values) if values.ndim else values
        return float(np.sqrt(np.mean(np.square(on_grid, dtype=float))))


@dataclass(frozen=True)
class ContestRunner:
    """Runs an entrant's sweeps, and keeps them in `folder`. A sweep that is there already goes on where it stopped."""

    folder: Path
    workers: int | None = None
    scheduler: str | None = None
    overwrite: bool = False

    def calibrate(self, entrant: Entrant) -> tuple[Entrant, list[str]]:
        """Calibrate in the tuned trial, from the seed 0. Return the entrant at its estimate, and the notes."""
        (outcome,) = calibration(store := self._run(entrant, _calibration_spec(entrant), "calibration"))
        if not outcome["finished"]:
            error = next(filter(None, xr.open_zarr(store, chunks=None).error.values))
            raise UserError(f"the calibration of {entrant.name} could not go on, since a run failed: {error}")
        which = "best" if outcome["estimate_misfit"] is None and outcome["best_run"] is not None else "estimate"
        # Rounded, so that the values that are printed are those that are run.
        found = {path: float(f"{finding[which]:.3g}") for path, finding in outcome["parameters"].items()}
        within = {key.path: min(max(found[key.path], low), high) for key, (low, high) in entrant.ranges.items()}
        return entrant.with_values(within), list(map(entrant.translate_text, outcome["notes"]))

    def run_trial(self, entrant: Entrant, trial: Trial, seeds: int) -> TrialRuns:
        """Run the entrant from the seeds 1 to `seeds`. In the tuned trial, first time a plain run from the seed 0."""
        arena, model = entrant.arena, entrant.model(trial)
        is_timed = trial == arena.tuned
        cases: dict[str, Any] = {"plain": arena.case_of(arena.plain_model(trial)) | {"seed": 0}} if is_timed else {}
        cases |= {f"seed {seed}": {"seed": seed} for seed in range(1, seeds + 1)}
        spec = {"name": f"{entrant.name} from {seeds} seeds", "model": model, "cases": cases, "stop_on_failure": True}
        store = self._run(entrant, spec | {"targets": arena.targets()}, f"runs-{trial.nx}")
        with xr.open_zarr(store, chunks=None) as results:
            run_table = [name for name, variable in results.data_vars.items() if variable.dims == ("run",)]
            runs = results[[*run_table, *arena.rules.maps]].load()
        if is_timed:
            return TrialRuns(arena, trial, store, runs.isel(run=slice(1, None)), plain=runs.isel(run=0))
        return TrialRuns(arena, trial, store, runs, plain=None)

    def _run(self, entrant: Entrant, spec: Mapping[str, Any], name: str) -> Path:
        plan, store = _plan_for(entrant, spec), self.folder / f"{name}.zarr"
        warnings = [problem for problem in plan.advice if problem.code not in _IGNORED_WARNINGS]
        print_warnings([str(entrant.translate_warning(problem)) for problem in warnings])
        cluster = Cluster(self.scheduler, self.workers, None, most_runs=plan.runs)
        run_plan(plan, store, cluster, overwrite=self.overwrite, progress=True)
        return store


def _calibration_spec(entrant: Entrant) -> dict[str, Any]:
    block = {"parameters": entrant.calibration_ranges(), "members": 2 * len(entrant.ranges) + 2, "rounds": _ROUNDS}
    return {
        "name": f"calibrating {entrant.name}",
        "model": entrant.model(entrant.arena.tuned),
        "targets": entrant.arena.targets(),
        "calibrate": block,
    }


def _plan_for(entrant: Entrant, spec: Mapping[str, Any]) -> Plan:
    """Plan one of the entrant's specs. An error names the option at fault."""
    try:
        return plan_of(spec)
    except SpecError as error:
        raise SpecError(dict.fromkeys(map(entrant.translate_error, error.errors))) from None
