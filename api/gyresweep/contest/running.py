"""An entrant's runs. They are ordinary sweeps, with `targets` and `calibrate`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtr, stdtrit

from gyresweep.analysis.scores import calibration
from gyresweep.contest import rules
from gyresweep.contest.entrant import Entrant
from gyresweep.contest.standings import Score
from gyresweep.local.runner import carry_out, plan_of
from gyresweep.terminal.output import print_warnings
from gyresweep_service.errors import SpecError, UserError
from gyresweep_service.execution.cluster.connection import Cluster
from gyresweep_service.planning.plan import Plan
from gyresweep_solver.basin.description import Array

_ROUNDS = 4
_PLAIN = "plain"
# Of a plan's warnings: a coarse grid is the point of the contest, and the checker's verdicts are shown anyway.
_NO_NEWS = ("the Munk layer", "can add energy")


@dataclass(frozen=True)
class Trial:
    """An entrant's runs from fresh seeds, and perhaps one plain run that was timed beside them."""

    store: Path
    runs: xr.Dataset
    plain: xr.Dataset | None

    @property
    def error(self) -> str | None:
        """Once a run has failed, the others are cancelled."""
        if self.plain is not None and self.plain.status == "failed":
            return f"the plain run beside it failed: {self.plain.error.item()}"
        failed = self.runs.isel(run=self.runs.status.values == "failed")
        if failed.run.size:
            return f"the run from seed {failed.seed.values[0]} failed: {failed.error.values[0]}"
        return None

    @property
    def cost(self) -> float | None:
        if self.plain is None or self.error:
            return None
        return float(self.runs.wall_time.median() / self.plain.wall_time)

    @property
    def notes(self) -> list[str]:
        unsettled = int((self.runs.unsettled & (self.runs.status == "done")).sum())
        advice = (
            f"its energy still drifts in {unsettled} of {self.runs.run.size} runs, so a longer contest would differ"
        )
        return [advice] * (2 * unsettled >= self.runs.run.size)

    def score(self, plain_misfit: float) -> Score:
        seeds, skills = self.runs.run.size, 1 - self.runs.misfit.values / plain_misfit
        if self.error:
            return Score(seeds=seeds, error=self.error)
        # With Student's factor, the mean of all seeds lies within one error two times in three.
        uncertainty = stdtrit(seeds - 1, ndtr(1)) * skills.std(ddof=1) / math.sqrt(seeds)
        return Score(
            skill=float(skills.mean()),
            uncertainty=float(uncertainty),
            misfit=float(self.runs.misfit.mean()),
            errors={name: float(self.runs[f"error_{name}"].mean()) / self._size(name) for name in rules.targets()},
            kinetic_energy=float(self.runs[rules.ENERGY].mean()) / rules.area(),
            seeds=seeds,
        )

    def _size(self, target: str) -> float:
        values = rules.reference()[target]
        on_grid: Array = rules.averaged_onto(self.runs.x.size, values) if values.ndim else values
        return float(np.sqrt(np.mean(np.square(on_grid, dtype=float))))


@dataclass(frozen=True)
class Venue:
    """Where sweeps are run and kept. One that is in `folder` already goes on where it stopped."""

    folder: Path
    workers: int | None = None
    scheduler: str | None = None
    overwrite: bool = False

    def calibrate(self, entrant: Entrant) -> tuple[Entrant, list[str]]:
        """At its estimate, from the seed 0, with the calibration's notes."""
        (outcome,) = calibration(store := self._run(entrant, _calibration_spec(entrant), "calibration"))
        if not outcome["finished"]:
            error = next(filter(None, xr.open_zarr(store, chunks=None).error.values))
            raise UserError(f"the calibration of {entrant.name} could not go on, since a run failed: {error}")
        which = "best" if outcome["estimate_misfit"] is None and outcome["best_run"] is not None else "estimate"
        # Rounded, so that the values that are printed are those that are run.
        found = {path: float(f"{finding[which]:.3g}") for path, finding in outcome["parameters"].items()}
        within = {key.path: min(max(found[key.path], low), high) for key, (low, high) in entrant.ranges.items()}
        return entrant.at(within), list(map(entrant.reworded, outcome["notes"]))

    def trial(self, entrant: Entrant, seeds: int, cells: int = rules.CELLS) -> Trial:
        """From the seeds 1 and up."""
        is_timed, model = cells == rules.CELLS, entrant.model(cells)
        cases: dict[str, Any] = {f"seed {seed}": {"seed": seed} for seed in range(1, seeds + 1)}
        if is_timed:
            plain = rules.plain_model()
            usual = {"friction": [plain["friction"]], "advection": "sadourny", "grid.walls": plain["grid"]["walls"]}
            cases = {_PLAIN: usual | {"seed": 0}} | cases
        spec = {"name": f"{entrant.name} from {seeds} seeds", "model": model, "cases": cases, "stop_on_failure": True}
        store = self._run(entrant, spec | {"targets": rules.targets()}, f"runs-{cells}")
        with xr.open_zarr(store, chunks=None) as results:
            kept = [name for name, variable in results.data_vars.items() if variable.dims == ("run",)]
            runs = results[[*kept, *rules.MAPS]].load()
        return Trial(store, runs.isel(run=slice(int(is_timed), None)), runs.isel(run=0) if is_timed else None)

    def _run(self, entrant: Entrant, spec: Mapping[str, Any], name: str) -> Path:
        plan, store = _planned(entrant, spec), self.folder / f"{name}.zarr"
        print_warnings([entrant.reworded(w) for w in plan.warnings if not any(known in w for known in _NO_NEWS)])
        cluster = Cluster(self.scheduler, self.workers, None, most_runs=plan.runs)
        carry_out(plan, store, cluster, overwrite=self.overwrite, progress=True)
        return store


def _calibration_spec(entrant: Entrant) -> dict[str, Any]:
    block = {"parameters": entrant.spans(), "members": 2 * len(entrant.ranges) + 2, "rounds": _ROUNDS}
    return {
        "name": f"calibrating {entrant.name}",
        "model": entrant.model(),
        "targets": rules.targets(),
        "calibrate": block,
    }


def _planned(entrant: Entrant, spec: Mapping[str, Any]) -> Plan:
    try:
        return plan_of(spec)
    except SpecError as error:
        raise SpecError(dict.fromkeys(map(entrant.located, error.errors))) from None
