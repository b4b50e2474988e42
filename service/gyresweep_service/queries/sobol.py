"""Sobol indices from the results of Saltelli's design.

The estimators are those of Saltelli et al. (2010, doi:10.1016/j.cpc.2009.09.018), table 2 (b) and (f), as in
scipy.stats.sobol_indices. That function takes only a power of two of points, which one failed run would spoil.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array

MIN_POINTS = 4
_RESAMPLES = 999
_VALUES_PER_BATCH = 2_000_000
_ROUNDING = 1e-13


@dataclass(frozen=True)
class SobolEstimates:
    """Sobol indices with their confidence intervals, and the number of points that they come from.

    Row 0 of each array has the first-order indices and row 1 the total ones, with one column for each parameter.
    """

    estimate: Array
    low: Array
    high: Array
    points: int


def sobol_indices(results: Array, confidence: float = 0.95) -> SobolEstimates:
    """Estimate the Sobol indices, with bootstrap confidence intervals.

    `results` has a row for matrix A, one for B and one for each parameter, and a column for each point. A point with
    any result missing is left out entirely. With too few points left, or no variance, all indices are NaN.
    """
    from scipy import stats  # takes half a second to import

    complete = results[:, np.isfinite(results).all(axis=0)]
    points = complete.shape[1]
    if points < MIN_POINTS or np.ptp(complete[:2]) <= _ROUNDING * np.abs(complete[:2]).max():
        blank = np.full((2, len(results) - 2), np.nan)
        return SobolEstimates(blank, blank, blank, points)
    complete = complete / np.abs(complete).max()

    def of_resample(chosen: Any, axis: int) -> Array:
        return _estimate(complete[:, chosen.astype(int)])

    interval = stats.bootstrap(
        [np.arange(points)],
        of_resample,
        vectorized=True,
        n_resamples=_RESAMPLES,
        batch=max(1, _VALUES_PER_BATCH // complete.size),
        confidence_level=confidence,
        method="percentile",
        rng=np.random.default_rng(0),
    ).confidence_interval
    return SobolEstimates(_estimate(complete), interval.low, interval.high, points)


def _estimate(results: Array) -> Array:
    """Return the indices from results whose last axis is the points. With no variance, the indices are 0."""
    centred = results - results[:2].mean(axis=(0, -1), keepdims=True)
    a, b, mixed = centred[0], centred[1], centred[2:]
    variance = centred[:2].var(axis=(0, -1))
    partial_variances = np.stack([np.mean(b * (mixed - a), axis=-1), 0.5 * np.mean((a - mixed) ** 2, axis=-1)])
    return np.asarray(partial_variances / np.where(variance > _ROUNDING**2, variance, np.inf))
