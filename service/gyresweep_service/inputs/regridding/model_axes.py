"""The model's points along each of its axes."""

from dataclasses import dataclass

import numpy as np

from gyresweep_service.spec.values.file_fields import Frame
from gyresweep_solver.arrays import Array, Place
from gyresweep_solver.column.description import VerticalGrid


@dataclass(frozen=True)
class ModelAxis:
    """The model's points along x, y or z, each in the middle of a cell of the given width."""

    role: str
    points: Array
    widths: Array
    length: float
    periodic: bool = False

    @property
    def inner(self) -> Array:
        """The points, with those on a wall moved half a cell inward. A file need reach no further than these."""
        return np.clip(self.points, self.widths[0] / 2, self.length - self.widths[-1] / 2)


def model_axes_of(frame: Frame, place: Place) -> list[ModelAxis]:
    """Return the axes of the model's points at `place`: y and x for a basin, or z for a column."""
    cells = frame.cells
    if isinstance(cells, VerticalGrid):
        return [ModelAxis("z", cells.centres, cells.thickness, cells.depth)]
    x, y = (points.ravel() for points in cells.coordinates(place))
    return [
        ModelAxis("y", y, np.full(y.size, cells.dy), cells.ly, cells.periodic[1]),
        ModelAxis("x", x, np.full(x.size, cells.dx), cells.lx, cells.periodic[0]),
    ]
