"""Arrows of the wind stress."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep.pictures.canvas import Box, Canvas
from gyresweep.pictures.panel import Panel
from gyresweep_service.spec.values.file_fields import Mask
from gyresweep_solver.basin.description import Array, Basin
from gyresweep_solver.contract.parameters import Values
from gyresweep_solver.forcing.varying import value_at

_ARROW_SPACING, _ARROW_LENGTH = 46, 38  # pixels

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


def draw_wind(panel: Panel, x: Array, y: Array, wind: Complex) -> None:
    """Draw evenly spaced arrows. `wind` is given as a fraction of the strongest."""

    def spaced(cells: int, pixels: int) -> NDArray[np.intp]:
        """Return the indices of the cells that get an arrow, along one axis."""
        count = min(cells, max(1, pixels // _ARROW_SPACING))
        return ((np.arange(count) + 0.5) * cells / count).astype(np.intp)

    j, i = (a.ravel() for a in np.meshgrid(spaced(y.size, panel.box.height), spaced(x.size, panel.box.width)))
    draw_arrows(panel.canvas, panel.to_pixels(x[i], y[j]) @ [1, 1j], wind[j, i].conj(), panel.box)


def draw_arrows(canvas: Canvas, middles: Complex, vectors: Complex, within: Box | None = None) -> None:
    """Draw arrows with a white edge, which shows them against deep water.

    Both arrays are x + iy, with y downwards. `middles` are in pixels, and the longest of `vectors` has length 1.
    """
    shown = np.abs(vectors) > 0.02
    outline = np.array([-0.5, 0.5, math.nan, 0.25 + 0.14j, 0.5, 0.25 - 0.14j, math.nan])
    points = (middles[shown, None] + _ARROW_LENGTH * vectors[shown, None] * outline).ravel()
    for colour, width in (("#ffffffcc", 4.0), ("black", 1.6)):
        canvas.line(np.column_stack([points.real, points.imag]), colour, width, within)
