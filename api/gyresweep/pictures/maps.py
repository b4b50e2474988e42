"""A field as colours and contours in a panel."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import cmocean
import contourpy
import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from PIL import Image

from gyresweep.pictures import styles
from gyresweep.pictures.canvas import LINE_HEIGHT, Box, text_width
from gyresweep.pictures.panel import Panel, Scale, draw_vertical_axis

MOST_POINTS = 1500  # along a side
_MOST_CONTOURED = 350  # points along a side, which gives each about two pixels
_CONTOUR_COLOUR = "#00000099"
_DEGREES = {"lon": ("longitude", "°E"), "lat": ("latitude", "°N")}


def thinning(shape: tuple[int, ...], most: int) -> tuple[slice, ...]:
    """Return slices that take at most this many evenly spaced points along each axis."""
    return tuple(slice(None, None, math.ceil(size / most)) for size in shape)


def outer_edges(centres: NDArray[Any]) -> tuple[float, float]:
    """Return where the first of these equal cells starts, and where the last ends."""
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else centres[0] or 0.5
    return float(centres[0] - half), float(centres[-1] + half)


def draw_colours(panel: Panel, x: NDArray[Any], y: NDArray[Any], values: NDArray[Any], scale: Scale, name: str) -> None:
    """Draw the cells in the colour map `name`, and its colour bar."""
    draw_cells(panel, x, y, values, scale, name)
    draw_colour_bar(panel, scale, name)


def draw_cells(panel: Panel, x: NDArray[Any], y: NDArray[Any], values: NDArray[Any], scale: Scale, name: str) -> None:
    """Colour the cell around each point by its value. NaN is land."""
    box, canvas = panel.box, panel.canvas
    colormap = cmocean.cm.cmap_d[name].with_extremes(bad=styles.LAND_COLOUR)
    cells = Image.fromarray(colormap(scale.fraction(values[::-1]), bytes=True))
    left, right = np.interp((panel.x.low, panel.x.high), outer_edges(x), (0, len(x)))
    bottom, top = np.interp((panel.y.low, panel.y.high), outer_edges(y), (len(y), 0))
    # This filter keeps cells sharp where they span pixels, and averages those that share one.
    canvas.image(box, cells.resize((box.width, box.height), Image.Resampling.BOX, (left, top, right, bottom)))


def draw_colour_bar(panel: Panel, scale: Scale, name: str) -> None:
    """Draw a colour bar on the right of the panel."""
    box, canvas, colormap = panel.box, panel.canvas, cmocean.cm.cmap_d[name]
    bar = Box(box.right + 30, box.top, 26, box.height)
    fractions = np.linspace(1, 0, 2 * bar.height + 1)[1::2, None]
    canvas.image(bar, Image.fromarray(colormap(fractions.repeat(bar.width, axis=1), bytes=True)))
    draw_vertical_axis(canvas, bar, scale, on_right=True)


def draw_frame(panel: Panel, x: NDArray[Any], y: NDArray[Any], location: Mapping[str, NDArray[Any]]) -> None:
    """Draw the axes of a panel that is in metres.

    They show lon and lat, or easting and northing, if `location` has those at the points `x` and `y`.
    """
    unit, length = styles.length_unit(max(panel.x.high, panel.y.high))
    scales = []
    for scale, points, (degrees, projected) in ((panel.x, x, ("lon", "easting")), (panel.y, y, ("lat", "northing"))):
        if degrees in location and min(x.size, y.size) > 1:
            along = location[degrees]
            slope = (along[-1] - along[0]) / (points[-1] - points[0])
            low = along[0] - slope * points[0]
            scales.append(Scale(*_DEGREES[degrees], low, low + slope * scale.high))
        else:
            name, low = (projected, location[projected][0] - points[0]) if projected in location else (scale.name, 0.0)
            scales.append(Scale(name, unit, low / length, (low + scale.high) / length))
    dataclasses.replace(panel, x=scales[0], y=scales[1]).draw_frame()


def draw_labelled_lines(panel: Panel, lines: Mapping[int, list[NDArray[Any]]]) -> None:
    """Draw the lines of each level. The middle of the longest gets the level's number, unless another is near."""
    for points in (points for parts in lines.values() for points in parts):
        panel.canvas.line(panel.to_pixels(*points.T), "#ffffff99", 3, panel.box)
        panel.canvas.line(panel.to_pixels(*points.T), "#000000", 1.2, panel.box)
    labelled: list[NDArray[Any]] = []
    for level, parts in lines.items():
        longest = max(parts, key=len)
        middle = panel.to_pixels(*longest.T)[len(longest) // 2]
        if all(np.hypot(*(middle - other)) > 2 * LINE_HEIGHT for other in labelled):
            labelled.append(middle)
            half = np.array([text_width(str(level)) / 2, 0])
            panel.canvas.line([middle - half, middle + half], "#ffffffcc", LINE_HEIGHT - 6)
            panel.canvas.text(middle[0], middle[1], str(level))


def draw_contours(panel: Panel, x: NDArray[Any], y: NDArray[Any], values: NDArray[Any], scale: Scale) -> None:
    """Draw contours at round values other than zero. Negative ones are dashed."""
    rows, columns = thinning(values.shape, _MOST_CONTOURED)
    if min(values.shape) < 2:
        return
    contours = contourpy.contour_generator(x[columns], y[rows], values[rows, columns], line_type="ChunkCombinedNan")
    for level in MaxNLocator(16).tick_values(scale.low, scale.high):
        lines: Any = contours.lines(level)
        if abs(level) > 1e-9 * scale.high and (points := lines[0][0]) is not None:
            panel.canvas.line(panel.to_pixels(*points.T), _CONTOUR_COLOUR, 0.85, panel.box, dash=4 if level < 0 else 0)
