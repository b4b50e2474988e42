"""Arrows of the wind stress."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep.pictures.figures import POINTS_PER_PIXEL
from gyresweep.pictures.maps import BasinMap
from gyresweep_service.spec.values.file_fields import Mask
from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin
from gyresweep_solver.contract.parameters import Values
from gyresweep_solver.forcing.varying import value_at

_ARROW_LENGTH = 38  # of the strongest wind, in pixels
_ARROW_SPACING = 46  # pixels
_WEAKEST_SHOWN = 0.02  # of the strongest wind
# The arrow of the strongest wind, as a marker for the key.
ARROW_SYMBOL: dict[str, Any] = {
    "marker": [(-19, 1), (6, 1), (4, 4), (19, 0), (4, -4), (6, -1), (-19, -1), (-19, 1)],
    "markersize": _ARROW_LENGTH * POINTS_PER_PIXEL,
    "markeredgewidth": 0,
    "color": "black",
}

Complex = NDArray[np.inexact[Any]]


def wind_at_centres(basin: Basin) -> Complex:
    """Return the wind stress at the start in each cell, as east + i north.

    It is the mean over the cell's open faces, because the solver forces only those.
    """
    ny, nx = basin.domain.ny, basin.domain.nx

    def mean(stress: Values, is_open: Mask, shape: tuple[int, int], axis: int) -> Array:
        """Average a component of the stress from the open faces along `axis` onto the centres."""
        weights = np.moveaxis(np.broadcast_to(is_open, shape), axis, 0).astype(np.int8)
        known = np.moveaxis(np.broadcast_to(np.where(is_open, stress, 0.0), shape), axis, 0)
        return np.moveaxis((known[1:] + known[:-1]) / np.maximum(1, weights[1:] + weights[:-1]), 0, axis)

    x, y = value_at(basin.wind_x, 0.0), value_at(basin.wind_y, 0.0)
    return mean(x, basin.wet_u, (ny, nx + 1), 1) + 1j * mean(y, basin.wet_v, (ny + 1, nx), 0)


def draw_wind(chart: BasinMap, x: Array, y: Array, wind: Complex) -> None:
    """Draw evenly spaced arrows. `wind` is given as a fraction of the strongest."""

    def spaced(cells: int, pixels: float) -> NDArray[np.intp]:
        """Return the indices of the cells that get an arrow, along one axis."""
        count = min(cells, max(1, round(pixels) // _ARROW_SPACING))
        return ((np.arange(count) + 0.5) * cells / count).astype(np.intp)

    rows, columns = spaced(y.size, chart.axes.bbox.height), spaced(x.size, chart.axes.bbox.width)
    arrows = wind[np.ix_(rows, columns)]
    arrows = np.where(np.abs(arrows) > _WEAKEST_SHOWN, arrows, np.nan)
    size: dict[str, Any] = {"units": "dots", "scale_units": "dots", "scale": 1 / _ARROW_LENGTH, "width": 3.6}
    # The white edge sets the arrows off from deep water.
    outline: dict[str, Any] = {
        "edgecolor": "white",
        "linewidth": 0.6,
        "headwidth": 3.5,
        "headlength": 3.5,
        "headaxislength": 3,
    }
    chart.axes.quiver(
        x[columns], y[rows], arrows.real, arrows.imag, pivot="middle", transform=chart.metres, **size, **outline
    )
