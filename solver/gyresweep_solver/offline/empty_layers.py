"""Where a layer of a given state is empty, and the thickness that carries its flow beside such cells."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import VANISHING_SHARE, Basin


def empty_cells(basin: Basin, eta: Array) -> NDArray[np.bool_]:
    """Return the wet cells in which each layer of a basin with interfaces is empty.

    A layer that drains leaves a film. So it counts as empty under a small share of its mean thickness at rest, or of
    the depth if that is less.
    """
    usual = np.minimum(np.reshape(basin.mean_depths, (-1, 1, 1)), basin.depth)
    return np.asarray(basin.thickness(eta) < VANISHING_SHARE * usual)


def either_side(centres: NDArray[Any], axis: int, wraps: bool = True) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the cells behind and ahead of each face along an axis. Unless it `wraps`, an end cell serves twice."""
    faces = np.arange(centres.shape[axis] + 1)
    behind, ahead = (centres.take(cells, axis, mode="wrap" if wraps else "clip") for cells in (faces - 1, faces))
    return behind, ahead


class CarryingThickness:
    """The thickness that carries `flow` through the faces along one axis, by the rule of the model's continuity.

    It is the mean of the two cells. With several layers it is at most twice that of the cell which the flow drains.
    """

    def __init__(self, basin: Basin, eta: Array, flow: Array, axis: int) -> None:
        self._axis = axis
        h = np.nan_to_num(np.broadcast_to(basin.thickness(eta), eta.shape))
        behind, ahead = either_side(h, axis)
        self._drains_behind = flow > 0 if basin.nonlinear else behind < ahead
        self._is_limited = bool(basin.interfaces) & (4 * np.where(self._drains_behind, behind, ahead) < behind + ahead)
        self.values = self.of(h)

    def of(self, centres: Array) -> Array:
        """Take another field to the faces with the same weights. Given the cells' rate of change, this is its own."""
        behind, ahead = either_side(centres, self._axis)
        return np.where(self._is_limited, 2 * np.where(self._drains_behind, behind, ahead), 0.5 * (ahead + behind))
