"""Maps of a basin: a field as colours and contours, with a colour bar."""

import math
from collections.abc import Mapping
from typing import Any

import cmocean
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray
from PIL import Image

from gyresweep.pictures import figures, styles
from gyresweep.pictures.figures import BOTTOM, LEFT, LINE_HEIGHT, RIGHT
from gyresweep.pictures.scales import Scale, set_x_scale, set_y_scale
from gyresweep_solver.arrays import Array

MOST_POINTS = 1500  # along a side
_MOST_CONTOURED = 350  # points along a side, which gives each about two pixels
_BAR_GAP, _BAR_WIDTH, BAR_MARGIN = 30, 26, 170  # pixels
_DEGREES = {"lon": ("longitude", "°E"), "lat": ("latitude", "°N")}


class Raster(Artist):
    """An image that fills its axes. `pixels` is RGBA with north at the top, and `crop` is the part of it to show.

    imshow takes several times as long, and has no filter that both keeps large cells sharp and averages small ones.
    """

    def __init__(self, pixels: NDArray[np.uint8], crop: tuple[float, float, float, float] | None = None) -> None:
        super().__init__()
        self._image, self._crop = Image.fromarray(pixels), crop

    def draw(self, renderer: RendererBase) -> None:
        assert self.axes is not None
        left, bottom, width, height = map(round, self.axes.bbox.bounds)
        resized = self._image.resize((width, height), Image.Resampling.BOX, self._crop)
        renderer.draw_image(renderer.new_gc(), left, bottom, np.asarray(resized)[::-1])


class BasinMap:
    """Axes that show a basin of `lx` by `ly` metres. Positions are given in metres, whatever the ticks say."""

    def __init__(self, figure: Figure, axes: Axes, lx: float, ly: float) -> None:
        self.figure, self.axes, self.lx, self.ly = figure, axes, lx, ly
        self.metres = Affine2D().scale(1 / lx, 1 / ly) + axes.transAxes  # the transform of what is drawn on the map
        axes.set_autoscale_on(False)

    def label_axes(self, x: Array, y: Array, location: Mapping[str, Array]) -> None:
        """Label the axes in degrees, or easting and northing, if `location` has them at these points; else as x, y."""
        unit, unit_metres = styles.length_unit(max(self.lx, self.ly))
        for set_scale, points, length, name, degrees, projected in (
            (set_x_scale, x, self.lx, "x", "lon", "easting"),
            (set_y_scale, y, self.ly, "y", "lat", "northing"),
        ):
            if degrees in location and min(x.size, y.size) > 1:
                slope = (location[degrees][-1] - location[degrees][0]) / (points[-1] - points[0])
                low = location[degrees][0] - slope * points[0]
                set_scale(self.axes, Scale(*_DEGREES[degrees], low, low + slope * length))
            elif projected in location:
                low = location[projected][0] - points[0]
                set_scale(self.axes, Scale(projected, unit, low / unit_metres, (low + length) / unit_metres))
            else:
                set_scale(self.axes, Scale(name, unit, 0, length / unit_metres))

    def draw_cells(
        self, x: Array, y: Array, values: Array, scale: Scale, colormap: str, is_empty: NDArray[np.bool_] | None = None
    ) -> None:
        """Colour the cell around each point by its value. NaN is land, unless the layer `is_empty` there."""
        colours = cmocean.cm.cmap_d[colormap].with_extremes(bad=styles.LAND_COLOUR)
        left, right = np.interp((0, self.lx), outer_edges(x), (0, len(x)))
        bottom, top = np.interp((0, self.ly), outer_edges(y), (len(y), 0))
        pixels = colours(scale.norm()(scale.drawable(values[::-1])), bytes=True)
        if is_empty is not None:
            pixels[is_empty[::-1]] = np.rint(255 * to_rgba_array(styles.EMPTY_COLOUR))
        self.axes.add_artist(Raster(pixels, (left, top, right, bottom)))

    def draw_colour_bar(self, scale: Scale, colormap: str) -> None:
        add_colour_bar(self.figure, self.axes, scale, colormap)

    def draw_contours(self, x: Array, y: Array, values: Array, scale: Scale) -> None:
        """Draw contours at round values other than zero. Negative ones are dashed."""
        if min(values.shape) < 2:
            return
        rows, columns = thinning(values.shape, _MOST_CONTOURED)
        levels = [
            level for level in MaxNLocator(16).tick_values(scale.low, scale.high) if abs(level) > 1e-9 * scale.high
        ]
        style: dict[str, Any] = {
            "colors": "#00000099",
            "linewidths": 0.5,
        }
        style["linestyles"] = [(0, (4.5, 2.5)) if level < 0 else "solid" for level in levels]
        contoured = scale.drawable(values[rows, columns])
        self.axes.contour(x[columns], y[rows], contoured, levels, algorithm="serial", transform=self.metres, **style)

    def draw_labelled_lines(self, lines: Mapping[int, list[Array]]) -> None:
        """Draw the lines of each level. The middle of the longest gets the level's number, unless another is near."""
        every_line = [points for parts in lines.values() for points in parts]
        for colour, width in (("#ffffff99", 1.7), ("black", 0.7)):
            self.axes.add_collection(LineCollection(every_line, colors=colour, linewidths=width, transform=self.metres))
        labelled: list[Array] = []  # in pixels
        backing = {"facecolor": "#ffffffcc", "linewidth": 0, "pad": 1}
        for level, parts in lines.items():
            longest = max(parts, key=len)
            x, y = longest[len(longest) // 2]
            pixel = self.metres.transform((x, y))
            if all(math.dist(pixel, other) > 2 * LINE_HEIGHT for other in labelled):
                labelled.append(pixel)
                self.axes.text(x, y, str(level), ha="center", va="center", bbox=backing, transform=self.metres)


def add_colour_bar(figure: Figure, axes: Axes, scale: Scale, colormap: str) -> None:
    """Draw a colour bar on the right of the axes. Figure.colorbar would take longer."""
    box = axes.bbox
    bar = figures.add_axes(figure, box.x1 + _BAR_GAP, figure.bbox.y1 - box.y1, _BAR_WIDTH, box.height)
    bar.add_artist(Raster(cmocean.cm.cmap_d[colormap](np.linspace(1, 0, 256)[:, np.newaxis], bytes=True)))
    bar.xaxis.set_visible(False)
    set_y_scale(bar, scale, on_right=True)


def new_map(title: list[str], lx: float, ly: float, key_size: tuple[int, int] = (0, 0)) -> BasinMap:
    """Return an empty map in a new figure, with room for a colour bar, and for a key of this size below it.

    The map is true to scale, unless one side of the basin is over six times as long as the other.
    """
    aspect = lx / ly if 1 / 6 < lx / ly < 6 else 4 / 3
    width, height = round(min(760, 570 * aspect)), round(min(570, 760 / aspect))
    with_margins = LEFT + width + BAR_MARGIN + RIGHT
    spare = max(0, key_size[0] - with_margins)
    figure, left, top = figures.titled_figure(title, with_margins + spare, height + BOTTOM + key_size[1])
    return BasinMap(figure, figures.add_axes(figure, left + spare // 2 + LEFT, top, width, height), lx, ly)


def thinning(shape: tuple[int, ...], most: int) -> tuple[slice, ...]:
    """Return slices that take at most this many evenly spaced points along each axis."""
    return tuple(slice(None, None, math.ceil(size / most)) for size in shape)


def outer_edges(centres: Array) -> tuple[float, float]:
    """Return where the first of these equal cells starts, and where the last ends."""
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else centres[0] or 0.5
    return float(centres[0] - half), float(centres[-1] + half)
