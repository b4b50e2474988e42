"""Interpolate a run's state to fixed stations."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_solver.runs import Arrays


@dataclass(frozen=True)
class Interpolation:
    """Weights that interpolate a field to the stations. A point with no finite value is left out.

    Each array has one row for each station, with the four points around it.
    """

    j: NDArray[np.intp]
    i: NDArray[np.intp]
    weights: NDArray[np.floating[Any]]

    def __call__(self, values: NDArray[Any]) -> NDArray[Any]:
        around = values[..., self.j, self.i]
        weights = self.weights * np.isfinite(around)
        with np.errstate(invalid="ignore"):
            return np.asarray(np.sum(weights * np.nan_to_num(around), axis=-1) / weights.sum(axis=-1))

    def nearest(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return, for each station, the value at the point that has the largest weight."""
        return np.asarray(values[self.j, self.i][np.arange(len(self.j)), self.weights.argmax(axis=1)])


@dataclass(frozen=True)
class StationSampler:
    """The stations of a run. `places` are stored as they are, and `interpolations` interpolate each of eta, u and v."""

    names: tuple[str, ...]
    places: Arrays
    interpolations: Mapping[str, Interpolation]

    def read(self, fields: Mapping[str, NDArray[Any]]) -> Arrays:
        """Return the values of eta, u and v at the stations, by stored name."""
        return {f"station_{name}": reader(fields[name]) for name, reader in self.interpolations.items()}
