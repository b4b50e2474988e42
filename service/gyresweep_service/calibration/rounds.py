"""The next round of a calibration. It follows from the stored results of the rounds before and the seed alone."""

import math
from collections.abc import Iterable

import numpy as np

from gyresweep_service.calibration.kalman import Tried, next_round
from gyresweep_service.scoring.stored import StoredRuns
from gyresweep_service.spec.design.calibration import Campaign
from gyresweep_solver.basin.description import Array


def decide(runs: StoredRuns, campaign: Campaign, number: int) -> list[dict[str, float]]:
    """The parameters of each run of round `number`; after the last round, those of the estimate."""
    calibration, before = campaign.calibration, campaign.round(number - 1)
    survivors = scored(runs, before)
    residuals = np.array([runs.residuals(run) for run in survivors])
    survived = np.isin(before, survivors)
    earlier = scored(runs, range(campaign.first, before.stop))
    tried = Tried(shares_of(runs, campaign, earlier), runs.column("misfit")[earlier])
    estimate, members = next_round(
        shares_of(runs, campaign, before), residuals, survived, tried, calibration.generator(number)
    )
    return [calibration.values_at(shares) for shares in (members if number < calibration.rounds else [estimate])]


def scored(runs: StoredRuns, numbers: Iterable[int]) -> list[int]:
    return [n for n in numbers if runs.column("status")[n] == "done" and math.isfinite(runs.column("misfit")[n])]


def shares_of(runs: StoredRuns, campaign: Campaign, numbers: Iterable[int]) -> Array:
    spans = [span for _, span in campaign.calibration.ranges]
    rows = (runs.values(number, campaign.calibration.paths) for number in numbers)
    return np.array([[span.share_of(value) for span, value in zip(spans, row, strict=True)] for row in rows])
