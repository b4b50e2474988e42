"""The state of one layer, at as many time levels as the time scheme needs."""

from typing import Any

import numpy as np

from gyresweep_solver.basin.description import Fields, Layer
from gyresweep_solver.basin.grid.layout import SPARE_ROWS, Padded
from gyresweep_solver.basin.grid.mesh import Mesh, wrap
from gyresweep_solver.contract.parameters import Values
from gyresweep_solver.native.bundles import Bundle
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field


class TimeLevel(Bundle):
    """The state of a layer on one band, at one time."""

    eta: Field
    u: Field
    v: Field
    state: int  # the address of the same level as plugins see it


class TimeLevels(list[tuple[Padded, Padded, Padded]]):
    """The time levels of a layer, each a padded (eta, u, v).

    The index of a time level in this list is called its slot. Slot 0 starts with the initial state.
    """

    def __init__(self, mesh: Mesh, layer: Layer, count: int) -> None:
        allocate = mesh.layout.allocate
        super().__init__((allocate(), allocate(), allocate()) for _ in range(count))
        self._mesh = mesh
        self.write(0, layer.eta, layer.u, layer.v)

    def write(self, slot: int, eta: Values, u: Values, v: Values) -> None:
        """Set the state in `slot`, with zeros on land."""
        geometry = self._mesh.geometry
        masks = geometry.wet, geometry.free_u, geometry.free_v
        for padded, values, wet in zip(self[slot], (eta, u, v), masks, strict=True):
            padded[:] = np.where(wet, self._mesh.layout.pad(values), 0.0)

    def read(self, slot: int) -> Fields:
        """Return views of the state in `slot`, zero on land. They are valid until the slot is next written."""
        eta, u, v = self[slot]
        interior = self._mesh.layout.interior
        return Fields(interior(eta), interior(u, extra_columns=1), interior(v, extra_rows=1))

    def wrap(self, slot: int) -> None:
        """Fill the periodic halo."""
        halo, mirrored = (self._mesh.halo_copies + SPARE_ROWS * self._mesh.layout.row).T
        for padded in self[slot]:
            padded.flat[halo] = padded.flat[mirrored]

    def duplicate(self, source: int, target: int) -> None:
        for a, b in zip(self[source], self[target], strict=True):
            b[:] = a


@inline
def wrap_level(level: TimeLevel, halo_copies: Any) -> None:
    """Fill the periodic halo of a whole time level."""
    wrap(level.eta, halo_copies)
    wrap(level.u, halo_copies)
    wrap(level.v, halo_copies)
