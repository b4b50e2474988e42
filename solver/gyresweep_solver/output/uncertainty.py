"""The standard error of the mean of an autocorrelated series."""

import math

import numpy as np
from scipy.special import ndtr, stdtrit

from gyresweep_solver.arrays import Array

_LEAST_VALUES = 4
_AUTOCORRELATION_TIMES_PER_BATCH = 4
_FEWEST_BATCHES, _MOST_BATCHES = 3, 8  # short batches would miss a long autocorrelation beneath fast waves


def student_factor(degrees_of_freedom: float) -> float:
    """Return the factor that widens an estimated standard error, so that the true mean is within it 68% of the time."""
    return float(stdtrit(degrees_of_freedom, ndtr(1.0)))


def standard_error(values: Array, fitted: int = 1) -> float:
    """Return the standard error of the mean of evenly spaced values, or NaN if there are too few.

    It comes from overlapping batch means, with Student's factor for the small number of batches. Each `fitted`
    parameter uses up one batch: there is one for a mean, and two for the residuals of a line.
    """
    count = len(values)
    if count < _LEAST_VALUES:
        return math.nan
    deviations = values - values.mean()
    scale = float(np.abs(deviations).max())
    if not 0 < scale < math.inf:
        return scale
    deviations = deviations / scale
    wanted = round(_AUTOCORRELATION_TIMES_PER_BATCH * _autocorrelation_time(deviations))
    length = min(max(wanted, count // _MOST_BATCHES, 1), count // _FEWEST_BATCHES)
    batches = np.convolve(deviations, np.full(length, 1 / length), "valid")
    student = student_factor(count / length - 1)
    return float(student * scale * math.sqrt(np.mean(batches**2) * length / (count - fitted * length)))


def _autocorrelation_time(deviations: Array) -> float:
    """Return the autocorrelation time in samples: the autocorrelation, summed on both sides while it is positive."""
    covariance = np.correlate(deviations, deviations, "full")[len(deviations) - 1 :]
    return float(2 * covariance[: np.argmax(covariance <= 0)].sum() / covariance[0] - 1)
