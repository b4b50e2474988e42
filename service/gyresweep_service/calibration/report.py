"""Report what each calibration of a store has found so far."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_service.calibration.kalman import LinearFit
from gyresweep_service.calibration.rounds import fractions_of, scored_runs
from gyresweep_service.errors import ConflictError
from gyresweep_service.scoring.stored import StoreScorer
from gyresweep_service.spec.design.calibration import CalibrationRuns
from gyresweep_service.spec.design.stored_spec import design_of
from gyresweep_service.store.sweep_store import SweepStore

_AT_BOUND = 0.01  # as a fraction of the range
_CLEARLY_WORSE = 0.1  # the excess over the least misfit must be above this, both relatively and absolutely
_MAX_RUNS_FITTED = 64


@dataclass(frozen=True)
class Finding:
    """What a calibration has found for one parameter, in its own unit. A value is null until there are runs for it."""

    best: float | None  # in the run with the least misfit
    estimate: float  # the mean of the latest round, and in the end the value of the last run
    spread: float  # the standard deviation of the latest round's members
    at_bound: bool
    constrained: bool | None
    low: float
    high: float
    log: bool
    unit: str
    column: str


@dataclass(frozen=True)
class Round:
    """One round of a calibration: each member's value of each parameter, and its misfit if it has one."""

    round: int
    first_run: int
    parameters: dict[str, list[float]]
    misfits: list[float | None]


@dataclass(frozen=True)
class Outcome:
    """The state and the results of one calibration.

    `point` has the swept values, and `misfit` is that of `best_run`. The last of `rounds` is the run at the estimate.
    """

    case: str
    point: dict[str, Any]
    finished: bool
    best_run: int | None
    misfit: float | None
    estimate_run: int
    estimate_misfit: float | None
    parameters: dict[str, Finding]
    rounds: list[Round]
    notes: list[str]


def calibration_results(store: SweepStore) -> list[Outcome]:
    """Return the results of each calibration in a store. Raises ConflictError if it has none."""
    design = design_of(json.loads(store.attributes["spec"]))
    if not design.calibrations:
        raise ConflictError("this sweep calibrates nothing; submit one with `targets` and `calibrate`")
    stored = StoreScorer(store, design)
    return [_result(stored, calibration_runs) for calibration_runs in design.all_calibration_runs()]


def _result(stored: StoreScorer, calibration_runs: CalibrationRuns) -> Outcome:
    calibration, last = calibration_runs.calibration, calibration_runs.runs[-1]
    misfits = {run: float(stored.column("misfit")[run]) for run in scored_runs(stored, calibration_runs.runs)}
    best = min(misfits, key=misfits.__getitem__, default=None)
    rounds = []
    for number in range(calibration.rounds + 1):
        members = calibration_runs.round(number)
        values = np.array([stored.values(run, calibration.paths) for run in members])
        if np.isnan(values).any():
            break
        by_path = dict(zip(calibration.paths, values.T.tolist(), strict=True))
        rounds.append(Round(number, members[0], by_path, [misfits.get(run) for run in members]))
    estimates = _parameter_estimates(stored, calibration_runs, rounds, best)
    swept = [stored.names[path] for path in stored.design.paths if path not in stored.design.sampled_paths]
    point = {name: stored.column(name)[last : last + 1].tolist()[0] for name in swept}
    statuses = stored.column("status")[calibration_runs.runs].tolist()
    finished = len(rounds) > calibration.rounds and statuses[-1] in ("done", "failed")
    least_misfit = None if best is None else misfits[best]
    notes = _notes(estimates, statuses, least_misfit, misfits.get(last)) if finished else []
    is_at_bound = any(estimate.at_bound for estimate in estimates.values())  # whose note says to widen the range
    if finished and best is not None and not is_at_bound:
        notes += _one_sided_misses(stored, list(misfits), best)
    return Outcome(
        calibration_runs.case, point, finished, best, least_misfit, last, misfits.get(last), estimates, rounds, notes
    )


def _parameter_estimates(
    stored: StoreScorer, calibration_runs: CalibrationRuns, rounds: list[Round], best: int | None
) -> dict[str, Finding]:
    """Return what has been found for each parameter, by path. `best` is the run with the least misfit."""
    calibration = calibration_runs.calibration
    latest, ensemble = rounds[-1], rounds[: calibration.rounds][-1]
    fractions = fractions_of(stored, calibration_runs, calibration_runs.round(latest.round)).mean(axis=0)
    # The first rounds have the widest spread, so an effect stands out best from chance in them.
    fitted = scored_runs(stored, calibration_runs.runs)[: max(_MAX_RUNS_FITTED, calibration.members)]
    constrained: list[Any] = [None] * len(fractions)
    if len(fitted) > len(fractions) + 1:
        residuals = np.array([stored.residuals(run) for run in fitted])
        constrained = LinearFit.of(fractions_of(stored, calibration_runs, fitted), residuals).constrained()
    estimates = {}
    for (override, span), fraction, is_constrained in zip(calibration.ranges, fractions, constrained, strict=True):
        path, column = override.path, stored.names[override.path]
        estimates[path] = Finding(
            best=None if best is None else stored.values(best, [path])[0],
            estimate=latest.parameters[path][0] if latest is not ensemble else span.clipped_value_at(fraction),
            spread=float(np.std(ensemble.parameters[path], ddof=1)),
            at_bound=bool(min(fraction, 1 - fraction) < _AT_BOUND),
            constrained=is_constrained,
            low=span.low,
            high=span.high,
            log=span.log,
            unit=stored.store.array("", column).variable.unit,
            column=column,
        )
    return estimates


def _one_sided_misses(stored: StoreScorer, runs: list[int], best: int) -> Iterator[str]:
    """Name each target that all these runs miss on the same side, by more than its tolerance.

    A map counts by its mean difference. A harmonic as a whole has no sides.
    """
    scorer, _ = stored.scorer(best)
    for name, reference in scorer.references.items():
        if np.iscomplexobj(reference.values):
            continue
        results = (stored.reader(run) for run in runs)
        misses = (float(np.mean(reference.difference(reference.run_values(read)))) for read in results)
        first, tolerance = next(misses), scorer.tolerances[name]
        if abs(first) > tolerance and all(miss * np.sign(first) > tolerance for miss in misses):
            yield (
                f"{name} is {'above' if first > 0 else 'below'} its target in every run, by more than the tolerance, "
                "so these ranges may not reach it; check the target's value and unit, or widen the ranges"
            )


def _notes(
    estimates: dict[str, Finding], statuses: list[str], least_misfit: float | None, estimate_misfit: float | None
) -> list[str]:
    """Return advice on a finished calibration."""
    if least_misfit is None:
        return ["no run has a misfit, so nothing was fitted; see why the runs failed, and narrow the ranges"]
    notes = []
    for path, estimate in estimates.items():
        if estimate.at_bound:
            notes.append(f"{path} ends at a bound of its range, so the best value may lie beyond; widen the range")
        if estimate.constrained is False:
            notes.append(
                f"the targets do not constrain {path}: it changes them too little, or only as another parameter "
                "can. Its estimate means little; fix it, or add a target that it acts on"
            )
    if statuses[-1] == "failed":
        notes.append("the run at the estimate failed; take the best run's values")
    if estimate_misfit and estimate_misfit > least_misfit + max(_CLEARLY_WORSE * least_misfit, _CLEARLY_WORSE):
        notes.append(
            f"the estimate fits worse than the best run ({estimate_misfit:.3g} against {least_misfit:.3g}). "
            "In a chaotic flow that may be chance; otherwise add rounds or members"
        )
    if failed := statuses[:-1].count("failed"):
        notes.append(f"{failed} of {len(statuses) - 1} members failed, and were left out")
    return notes
