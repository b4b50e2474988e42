"""Choose the next round of a calibration. It depends only on the seed and the stored results of earlier rounds."""

import math
from collections.abc import Iterable

import numpy as np

from gyresweep_service.calibration.kalman import PastMembers, next_round
from gyresweep_service.scoring.stored import StoreScorer
from gyresweep_service.spec.design.calibration import CalibrationRuns
from gyresweep_solver.arrays import Array


def next_round_parameters(
    stored: StoreScorer, calibration_runs: CalibrationRuns, number: int
) -> list[dict[str, float]]:
    """Return the parameters of each run of round `number`. After the last round, return those of the estimate."""
    calibration, previous = calibration_runs.calibration, calibration_runs.round(number - 1)
    survivors = scored_runs(stored, previous)
    residuals = np.array([stored.residuals(run) for run in survivors])
    survived = np.isin(previous, survivors)
    earlier = scored_runs(stored, range(calibration_runs.first, previous.stop))
    past = PastMembers(fractions_of(stored, calibration_runs, earlier), stored.column("misfit")[earlier])
    estimate, members = next_round(
        fractions_of(stored, calibration_runs, previous), residuals, survived, past, calibration.generator(number)
    )
    return [calibration.values_at(fractions) for fractions in (members if number < calibration.rounds else [estimate])]


def scored_runs(stored: StoreScorer, numbers: Iterable[int]) -> list[int]:
    """Return those of the run numbers that are done and have a misfit."""
    return [n for n in numbers if stored.column("status")[n] == "done" and math.isfinite(stored.column("misfit")[n])]


def fractions_of(stored: StoreScorer, calibration_runs: CalibrationRuns, numbers: Iterable[int]) -> Array:
    """Return the parameters of these runs as fractions of their ranges, with one row for each run."""
    spans = [span for _, span in calibration_runs.calibration.ranges]
    rows = (stored.values(number, calibration_runs.calibration.paths) for number in numbers)
    return np.array([[span.fraction_of(value) for span, value in zip(spans, row, strict=True)] for row in rows])
