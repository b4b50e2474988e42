"""Ensemble Kalman inversion (Iglesias, Law and Stuart 2013), as a square-root update in the space of the members.

Parameters are given as fractions of their ranges, with one row for each member. A member's residuals are divided by
their tolerances, so that their norm is its misfit.

The update uses only the part of the residuals that is linear in the parameters. A map has so many cells that the
nonlinear part would look like information, and would narrow the ensemble even along a parameter that has no effect.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.spec.design.calibration import latin_hypercube
from gyresweep_solver.arrays import Array

_MISFIT_FLOOR = 1e-3  # a misfit below which the ensemble narrows no further
_MIN_EFFECT = 0.1  # the least change of misfit, from one end of a range to the other, that counts as a constraint
_SIGNIFICANCE = 9  # three standard errors, squared
_TINY = 1e-9
_NEAR = 0.2  # as a fraction of the step: members this close to its end get about equal weights
# The noise variance is the removable squared misfit divided by one of these. So each round moves the mean most of the
# way, but narrows the ensemble at most sixfold. With one variance for both, the ensemble often collapses too early.
_MEAN_NOISE_DIVISOR, _SPREAD_NOISE_DIVISOR = 300, 36


class PastMembers(NamedTuple):
    """The parameters and misfits of the members of all rounds so far."""

    fractions: Array
    misfits: Array


@dataclass(frozen=True)
class LinearFit:
    """The least-squares fit over the members: residuals = `offset` + `slopes` @ (fractions - `mean`)."""

    mean: Array
    anomalies: Array  # the departures of the members from `mean`
    offset: Array
    slopes: Array
    scatter: float  # the variance of the residuals' norm that the fit leaves unexplained

    @classmethod
    def of(cls, fractions: Array, residuals: Array) -> "LinearFit":
        """Fit the residuals to the parameters. Both have one row for each member."""
        residuals = np.transpose(np.linalg.qr(residuals.T, mode="r"))  # the same norms and angles in fewer numbers
        mean, offset = fractions.mean(axis=0), residuals.mean(axis=0)
        slopes, _, rank, _ = np.linalg.lstsq(fractions - mean, residuals - offset, rcond=_TINY)
        unexplained = residuals - offset - (fractions - mean) @ slopes
        scatter = float(np.sum(unexplained**2)) / max(1, len(fractions) - 1 - int(rank))
        return cls(mean, fractions - mean, offset, slopes.T, scatter)

    def updated(self, past: PastMembers) -> tuple[Array, Array]:
        """Return the next mean, within the bounds, and the members' departures from it."""
        from scipy.optimize import lsq_linear  # slow to import

        members, parameters = self.anomalies.shape
        covariance_root = self.anomalies / np.sqrt(members - 1)
        response = covariance_root @ self.slopes.T
        bounds = -self.mean, 1 - self.mean
        removable = self.slopes @ lsq_linear(self.slopes, -self.offset, bounds, method="bvls").x
        reducible = removable @ removable + np.sum(response**2)
        noise = max(_MISFIT_FLOOR**2, reducible / _MEAN_NOISE_DIVISOR + self.scatter / members)
        variances, directions = np.linalg.eigh(covariance_root.T @ covariance_root)
        prior = directions.T / np.sqrt(np.maximum(variances, _TINY**2))[:, np.newaxis]
        system = np.concatenate([self.slopes / np.sqrt(noise), prior])
        wanted = np.concatenate([-self.offset / np.sqrt(noise), np.zeros(parameters)])
        step = lsq_linear(system, wanted, bounds, method="bvls").x
        # If much of the misfit cannot be removed, it curves more than the linear fit says, and the step overshoots.
        damping = np.diag(np.sqrt(self._excess_curvature(step, past) / noise))
        step = lsq_linear(np.concatenate([system, damping]), np.pad(wanted, (0, parameters)), bounds, method="bvls").x
        noise = max(_MISFIT_FLOOR**2, reducible / _SPREAD_NOISE_DIVISOR + self.scatter)
        gains, modes = np.linalg.eigh(np.eye(members) + response @ response.T / noise)
        return np.clip(self.mean + step, 0, 1), (modes / np.sqrt(gains)) @ modes.T @ self.anomalies

    def _excess_curvature(self, step: Array, past: PastMembers) -> Array:
        """Estimate, along each parameter, how much more the squared misfit curves than the linear fit says.

        Members near the end of `step` get the most weight.
        """
        from scipy.optimize import nnls

        departures = past.fractions - self.mean
        excess = past.misfits**2 - np.sum((self.offset + departures @ self.slopes.T) ** 2, axis=1)
        from_end = np.sum((departures - step) ** 2, axis=1) / (step @ step + _TINY**2)
        weights = (from_end + _NEAR**2) ** -1.5
        weights /= weights.max()
        return np.asarray(nnls(departures**2 * weights[:, np.newaxis], excess * weights)[0])

    def constrained(self) -> list[bool]:
        """Tell for each parameter whether it changes the residuals as neither the others nor chance could."""
        precision = np.linalg.pinv(self.anomalies.T @ self.anomalies, rcond=_TINY**2, hermitian=True)
        threshold = _MIN_EFFECT**2 + _SIGNIFICANCE * self.scatter * np.diag(precision)
        has_effect = np.sum(self.slopes**2, axis=0) > threshold
        verdicts = []
        for n, slope in enumerate(self.slopes.T):
            others = self.slopes[:, has_effect & (np.arange(len(has_effect)) != n)]
            independent = slope - others @ np.linalg.lstsq(others, slope, rcond=_TINY)[0]
            verdicts.append(bool(independent @ independent > threshold[n]))
        return verdicts


def next_round(
    fractions: Array, residuals: Array, survived: NDArray[np.bool_], past: PastMembers, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return the estimate and the next members. Members that failed are redrawn.

    `residuals` has rows only for the members that `survived`.
    """
    members, parameters = fractions.shape
    kept = fractions[survived]
    if not len(kept):
        return fractions.mean(axis=0), latin_hypercube(members, parameters, rng)
    mean, departures = LinearFit.of(kept, residuals).updated(past) if len(kept) > 1 else (kept[0], np.zeros_like(kept))
    ensemble = np.empty_like(fractions)
    ensemble[survived] = departures
    # If too few survive to span the parameters, failed members are redrawn with half of the previous spread.
    template = departures if len(kept) > parameters else 0.5 * (fractions - fractions.mean(axis=0))
    weights = rng.standard_normal((members - len(kept), len(template)))
    ensemble[~survived] = weights @ template / np.sqrt(len(template) - 1)
    # Shift the whole ensemble inside the bounds. Clipped or reflected members would crowd together and stop moving.
    ensemble /= np.maximum(1, np.ptp(ensemble, axis=0))
    return mean, np.clip(np.clip(mean, -ensemble.min(axis=0), 1 - ensemble.max(axis=0)) + ensemble, 0, 1)
