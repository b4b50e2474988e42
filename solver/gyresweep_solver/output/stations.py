"""Fixed places at which a run is read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_solver.runs import Arrays


@dataclass(frozen=True)
class Interpolation:
    """A row for each station, with the four points around it. A point with no value is left out."""

    j: NDArray[np.intp]
    i: NDArray[np.intp]
    weights: NDArray[np.floating[Any]]

    def __call__(self, values: NDArray[Any]) -> NDArray[Any]:
        around = values[self.j, self.i]
        weights = self.weights * np.isfinite(around)
        with np.errstate(invalid="ignore"):
            return np.asarray(np.sum(weights * np.nan_to_num(around), axis=1) / weights.sum(axis=1))


@dataclass(frozen=True)
class Stations:
    """`places` are stored as they are. `readers` has an interpolation for each of eta, u and v."""

    names: tuple[str, ...]
    places: Arrays
    readers: Mapping[str, Interpolation]

    def read(self, state: Any) -> Arrays:
        return {f"station_{name}": reader(getattr(state, name)) for name, reader in self.readers.items()}
