"""The record of a moving shore: the highest water and the time spent dry in each cell, from every step."""

from typing import Any

import numpy as np

from gyresweep_solver.basin.description import DRY_DEPTH
from gyresweep_solver.basin.dynamics.equations import LayerDynamics, LayerTerms
from gyresweep_solver.native.bundles import Bundle, Numbers
from gyresweep_solver.native.fields import Field, Sums, like, points
from gyresweep_solver.runs import Arrays

SLOT, DURATION, TOTAL = _NUMBERS = range(3)  # indices into `FloodRecord.numbers`


class _Band(Bundle):
    """One band of the record."""

    terms: LayerTerms
    highest: Field
    dry_time: Sums
    numbers: Numbers


class FloodRecord:
    """The record since `begin`. `add` takes in the state in the slot `numbers[SLOT]`, for `numbers[DURATION]`."""

    def __init__(self, layer: LayerDynamics) -> None:
        mesh = layer.mesh
        self._wet, self._interior, self.numbers = mesh.basin.wet, mesh.layout.interior, np.zeros(len(_NUMBERS))
        self._highest, self._dry_time = mesh.layout.allocate(), mesh.layout.allocate(dtype=np.float64)
        members = {"highest": mesh.views(self._highest), "dry_time": mesh.views(self._dry_time)}
        self.add = mesh.over_bands(_add, _Band, members | {"terms": layer.terms, "numbers": self.numbers})

    def begin(self, slot: int) -> None:
        """Start the record afresh, from the state in `slot`."""
        self._highest[:], self._dry_time[:], self.numbers[:] = -np.inf, 0.0, (slot, 0.0, 0.0)
        self.add.run()

    @property
    def fell_dry(self) -> Any:
        """The mask of the cells that were dry at any step."""
        return self._interior(self._dry_time) > 0

    def fields(self) -> Arrays:
        highest, dry_share = self._interior(self._highest), self._interior(self._dry_time) / self.numbers[TOTAL]
        return {
            "max_eta": np.where(self._wet & np.isfinite(highest), highest, np.nan),
            "wet_share": np.where(self._wet, 1 - dry_share, np.nan),
        }

    def state(self) -> Arrays:
        fields = {"flood_highest": self._interior(self._highest), "flood_dry_time": self._interior(self._dry_time)}
        return fields | {"flood_numbers": self.numbers}


def _add(bands: Any, n: int, unused_sums: Numbers) -> None:
    band = bands[n]
    eta, depth, duration = (
        band.terms.levels[int(band.numbers[SLOT])].eta,
        band.terms.layer.h_rest,
        band.numbers[DURATION],
    )
    for p in points(band.terms.grid):
        is_wet = depth[p] + eta[p] > like(eta[p], DRY_DEPTH)
        band.highest[p] = eta[p] if is_wet and eta[p] > band.highest[p] else band.highest[p]
        band.dry_time[p] += 0.0 if is_wet else duration
