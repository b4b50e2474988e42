"""What each calibration of a store has found so far."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_service.calibration.kalman import Fit
from gyresweep_service.calibration.rounds import scored, shares_of
from gyresweep_service.errors import ConflictError
from gyresweep_service.scoring.stored import StoredRuns
from gyresweep_service.spec.design.accepted import design_of
from gyresweep_service.spec.design.calibration import Campaign
from gyresweep_service.store.sweep_store import SweepStore

_AT_BOUND = 0.01  # of a range
_CLEARLY_WORSE = 0.1  # as a share of the least misfit, and at least that much misfit
_MOST_RUNS_FITTED = 64


@dataclass(frozen=True)
class Finding:
    """Of one parameter, in its own unit. Each number is None until there is a run to tell it from."""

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
    """`parameters` has, for each path, the value of each member, and `misfits` is None for one that has none."""

    round: int
    first_run: int
    parameters: dict[str, list[float]]
    misfits: list[float | None]


@dataclass(frozen=True)
class Outcome:
    """`point` has the swept values. `misfit` is that of `best_run`. `rounds` ends with the run at the estimate."""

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


def outcomes_of(store: SweepStore) -> list[Outcome]:
    design = design_of(json.loads(store.attributes["spec"]))
    if not design.calibrations:
        raise ConflictError("this sweep calibrates nothing; submit one with `targets` and `calibrate`")
    runs = StoredRuns(store, design)
    return [_outcome(runs, campaign) for campaign in design.campaigns()]


def _outcome(runs: StoredRuns, campaign: Campaign) -> Outcome:
    calibration, last = campaign.calibration, campaign.runs[-1]
    misfits = {run: float(runs.column("misfit")[run]) for run in scored(runs, campaign.runs)}
    best = min(misfits, key=misfits.__getitem__, default=None)
    rounds = []
    for number in range(calibration.rounds + 1):
        members = campaign.round(number)
        values = np.array([runs.values(run, calibration.paths) for run in members])
        if np.isnan(values).any():
            break
        by_path = dict(zip(calibration.paths, values.T.tolist(), strict=True))
        rounds.append(Round(number, members[0], by_path, [misfits.get(run) for run in members]))
    findings = _findings(runs, campaign, rounds, best)
    swept = [runs.names[path] for path in runs.design.paths if path not in runs.design.sampled_paths]
    point = {name: runs.column(name)[last : last + 1].tolist()[0] for name in swept}
    statuses = runs.column("status")[campaign.runs].tolist()
    finished = len(rounds) > calibration.rounds and statuses[-1] in ("done", "failed")
    least = None if best is None else misfits[best]
    notes = _notes(findings, statuses, least, misfits.get(last)) if finished else []
    return Outcome(campaign.case, point, finished, best, least, last, misfits.get(last), findings, rounds, notes)


def _findings(runs: StoredRuns, campaign: Campaign, rounds: list[Round], best: int | None) -> dict[str, Finding]:
    calibration = campaign.calibration
    latest, ensemble = rounds[-1], rounds[: calibration.rounds][-1]
    shares = shares_of(runs, campaign, campaign.round(latest.round)).mean(axis=0)
    # The first rounds are the widest, and so the ones in which an effect stands out from chance.
    fitted = scored(runs, campaign.runs)[: max(_MOST_RUNS_FITTED, calibration.members)]
    constrained: list[Any] = [None] * len(shares)
    if len(fitted) > len(shares) + 1:
        constrained = Fit.of(shares_of(runs, campaign, fitted), np.array([*map(runs.residuals, fitted)])).constrained()
    findings = {}
    for (override, span), share, is_constrained in zip(calibration.ranges, shares, constrained, strict=True):
        path, column = override.path, runs.names[override.path]
        findings[path] = Finding(
            best=None if best is None else runs.values(best, [path])[0],
            estimate=latest.parameters[path][0] if latest is not ensemble else span.within(share),
            spread=float(np.std(ensemble.parameters[path], ddof=1)),
            at_bound=bool(min(share, 1 - share) < _AT_BOUND),
            constrained=is_constrained,
            low=span.low,
            high=span.high,
            log=span.log,
            unit=runs.store.array("", column).variable.unit,
            column=column,
        )
    return findings


def _notes(
    findings: dict[str, Finding], statuses: list[str], least: float | None, of_estimate: float | None
) -> list[str]:
    if least is None:
        return ["no run has a misfit, so nothing was fitted; see why the runs failed, and narrow the ranges"]
    notes = []
    for path, finding in findings.items():
        if finding.at_bound:
            notes.append(f"{path} ends at a bound of its range, so the best value may lie beyond; widen the range")
        if finding.constrained is False:
            notes.append(
                f"the targets do not constrain {path}: it changes them too little, or only as another parameter "
                "can. Its estimate means little; fix it, or add a target that it acts on"
            )
    if statuses[-1] == "failed":
        notes.append("the run at the estimate failed; take the best run's values")
    if of_estimate and of_estimate > least + max(_CLEARLY_WORSE * least, _CLEARLY_WORSE):
        notes.append(
            f"the estimate fits worse than the best run ({of_estimate:.3g} against {least:.3g}). In a chaotic flow "
            "that may be chance; otherwise add rounds or members"
        )
    if failed := statuses[:-1].count("failed"):
        notes.append(f"{failed} of {len(statuses) - 1} members failed, and were left out")
    return notes
