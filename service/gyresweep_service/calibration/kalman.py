"""Ensemble Kalman inversion (Iglesias, Law and Stuart 2013), as a square-root update in the space of the members.

Parameters are shares of their ranges, one member to a row. A member's residuals are divided by their tolerances, so
that their length is its misfit.

Only the part of the residuals that is linear in the parameters takes part. A map has so many cells that the rest would
pass for information, and narrow the ensemble even along a parameter that does nothing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.spec.design.calibration import latin_hypercube
from gyresweep_solver.basin.description import Array

_GOOD_ENOUGH = 1e-3  # a misfit below which the ensemble narrows no further
_FELT = 0.1  # the least change of misfit, from one end of a range to the other, that counts as a constraint
_CHANCE = 9  # three standard errors, squared
_FLAT = 1e-9
_NEAR = 0.2  # as a share of a step: members within this of its end count alike
# The noise is the misfit that can still be removed, over these. So each round takes the mean most of the way, and
# narrows the ensemble at most sixfold. With one noise for both, it often closed up before it had arrived.
_BOLDNESS, _NARROWING = 300, 36


class Tried(NamedTuple):
    """The members of all rounds so far."""

    shares: Array
    misfits: Array


@dataclass(frozen=True)
class Fit:
    """residuals = `offset` + `slopes` (shares - `mean`), by least squares over the members."""

    mean: Array
    anomalies: Array
    offset: Array
    slopes: Array
    scatter: float  # the variance of the residuals' length that the line leaves unexplained

    @classmethod
    def of(cls, shares: Array, residuals: Array) -> "Fit":
        residuals = np.transpose(np.linalg.qr(residuals.T, mode="r"))  # the same lengths and angles, in few numbers
        mean, offset = shares.mean(axis=0), residuals.mean(axis=0)
        slopes, _, rank, _ = np.linalg.lstsq(shares - mean, residuals - offset, rcond=_FLAT)
        left = residuals - offset - (shares - mean) @ slopes
        return cls(mean, shares - mean, offset, slopes.T, float(np.sum(left**2)) / max(1, len(shares) - 1 - int(rank)))

    def updated(self, tried: Tried) -> tuple[Array, Array]:
        """The next mean, within the bounds, and the members' departures from it."""
        from scipy.optimize import lsq_linear  # slow to import

        members, parameters = self.anomalies.shape
        root = self.anomalies / np.sqrt(members - 1)
        response = root @ self.slopes.T
        bounds = -self.mean, 1 - self.mean
        removable = self.slopes @ lsq_linear(self.slopes, -self.offset, bounds, method="bvls").x
        room = removable @ removable + np.sum(response**2)
        noise = max(_GOOD_ENOUGH**2, room / _BOLDNESS + self.scatter / members)
        variances, directions = np.linalg.eigh(root.T @ root)
        prior = directions.T / np.sqrt(np.maximum(variances, _FLAT**2))[:, np.newaxis]
        system = np.concatenate([self.slopes / np.sqrt(noise), prior])
        wanted = np.concatenate([-self.offset / np.sqrt(noise), np.zeros(parameters)])
        step = lsq_linear(system, wanted, bounds, method="bvls").x
        # Where much of the misfit cannot be removed it curves more than the line says, and that step overshoots.
        damping = np.diag(np.sqrt(self._further_curvature(step, tried) / noise))
        step = lsq_linear(np.concatenate([system, damping]), np.pad(wanted, (0, parameters)), bounds, method="bvls").x
        noise = max(_GOOD_ENOUGH**2, room / _NARROWING + self.scatter)
        gains, modes = np.linalg.eigh(np.eye(members) + response @ response.T / noise)
        return np.clip(self.mean + step, 0, 1), (modes / np.sqrt(gains)) @ modes.T @ self.anomalies

    def _further_curvature(self, step: Array, tried: Tried) -> Array:
        """Along each parameter, of the squared misfit beyond that of the line, from the members near the step's end."""
        from scipy.optimize import nnls

        departures = tried.shares - self.mean
        excess = tried.misfits**2 - np.sum((self.offset + departures @ self.slopes.T) ** 2, axis=1)
        from_end = np.sum((departures - step) ** 2, axis=1) / (step @ step + _FLAT**2)
        weights = (from_end + _NEAR**2) ** -1.5
        weights /= weights.max()
        return np.asarray(nnls(departures**2 * weights[:, np.newaxis], excess * weights)[0])

    def constrained(self) -> list[bool]:
        """For each parameter, whether it changes the residuals in a way that neither the others nor chance could."""
        precision = np.linalg.pinv(self.anomalies.T @ self.anomalies, rcond=_FLAT**2, hermitian=True)
        least = _FELT**2 + _CHANCE * self.scatter * np.diag(precision)
        is_felt = np.sum(self.slopes**2, axis=0) > least
        verdicts = []
        for n, own in enumerate(self.slopes.T):
            others = self.slopes[:, is_felt & (np.arange(len(is_felt)) != n)]
            alone = own - others @ np.linalg.lstsq(others, own, rcond=_FLAT)[0]
            verdicts.append(bool(alone @ alone > least[n]))
        return verdicts


def next_round(
    shares: Array, residuals: Array, survived: NDArray[np.bool_], tried: Tried, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The estimate and the next members. `residuals` has rows only for those that `survived`; the rest are redrawn."""
    members, parameters = shares.shape
    kept = shares[survived]
    if not len(kept):
        return shares.mean(axis=0), latin_hypercube(members, parameters, rng)
    mean, departures = Fit.of(kept, residuals).updated(tried) if len(kept) > 1 else (kept[0], np.zeros_like(kept))
    following = np.empty_like(shares)
    following[survived] = departures
    # Too few to span the parameters say nothing of the spread, so it is then half of what it was.
    like = departures if len(kept) > parameters else 0.5 * (shares - shares.mean(axis=0))
    following[~survived] = rng.standard_normal((members - len(kept), len(like))) @ like / np.sqrt(len(like) - 1)
    # Moved inside as a whole. Members that were clipped or reflected would crowd together, and then stop moving.
    following /= np.maximum(1, np.ptp(following, axis=0))
    return mean, np.clip(np.clip(mean, -following.min(axis=0), 1 - following.max(axis=0)) + following, 0, 1)
