"""Vertical sections: the layers as colours, with their interfaces, over the bed."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from numpy.typing import NDArray

from gyresweep.pictures import styles
from gyresweep.pictures.scales import Scale, set_x_scale, set_y_scale
from gyresweep_solver.arrays import Array


def draw_layers(axes: Axes, along: str, length: float, heights: Array, colours: NDArray[Any]) -> None:
    """Draw a section that is `length` metres long.

    `heights` has a row for the surface, each interface and the bed, with NaN on land. `colours` is RGBA, with a row
    for each layer.
    """
    unit, unit_metres = styles.length_unit(length)
    edges = np.linspace(0, length / unit_metres, heights.shape[1] + 1)
    scale = Scale.around("height", "m", np.append(heights, 0.0), margin=0.03)
    set_x_scale(axes, Scale(along, unit, 0, edges[-1]))
    set_y_scale(axes, scale)
    axes.set_autoscale_on(False)
    heights = scale.drawable(heights)
    if np.isfinite(heights).any():
        ground = np.nan_to_num(heights[-1], nan=0.0)
        axes.stairs(ground, edges, baseline=scale.low, fill=True, color=styles.LAND_COLOUR, linewidth=0)
    layers, cells = np.nonzero(heights[:-1] > heights[1:])
    west, east, top, bottom = edges[cells], edges[cells + 1], heights[layers, cells], heights[layers + 1, cells]
    corners = np.transpose([[west, east, east, west], [bottom, bottom, top, top]])
    axes.add_collection(
        PolyCollection(list(corners), facecolors=colours[layers, cells], linewidths=0, antialiaseds=False)
    )
    for row in heights:
        axes.plot(np.repeat(edges, 2)[1:-1], np.repeat(row, 2), color="black", linewidth=0.7)
