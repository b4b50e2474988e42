"""The standard error of the mean of a series that has memory."""

import math

import numpy as np
from scipy.special import ndtr, stdtrit

from gyresweep_solver.basin.description import Array

_LEAST_VALUES = 4
_MEMORIES_PER_BATCH = 4
_FEWEST_BATCHES, _MOST_BATCHES = 3, 8  # short batches would miss a long memory beneath fast waves


def standard_error(values: Array, fitted: int = 1) -> float:
    """From overlapping batch means of evenly spaced values. NaN if there are too few.

    Student's factor allows for there being few batches, so that the true mean lies within it two times in three.
    Each number that was `fitted` takes up a batch: one for the mean, and two for what a line has left.
    """
    count = len(values)
    if count < _LEAST_VALUES:
        return math.nan
    deviations = values - values.mean()
    scale = float(np.abs(deviations).max())
    if not 0 < scale < math.inf:
        return scale
    deviations = deviations / scale
    wanted = round(_MEMORIES_PER_BATCH * _memory(deviations))
    length = min(max(wanted, count // _MOST_BATCHES, 1), count // _FEWEST_BATCHES)
    batches = np.convolve(deviations, np.full(length, 1 / length), "valid")
    student = stdtrit(count / length - 1, ndtr(1.0))
    return float(student * scale * math.sqrt(np.mean(batches**2) * length / (count - fitted * length)))


def _memory(deviations: Array) -> float:
    """How many values count as one: the autocorrelation, summed on both sides as far as it is positive."""
    covariance = np.correlate(deviations, deviations, "full")[len(deviations) - 1 :]
    return float(2 * covariance[: np.argmax(covariance <= 0)].sum() / covariance[0] - 1)
