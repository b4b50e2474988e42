"""The initial layers of a basin, as a section under its map."""

from typing import Any

import cmocean
import numpy as np

from gyresweep.pictures import figures, styles
from gyresweep.pictures.figures import BOTTOM, LINE_HEIGHT
from gyresweep.pictures.maps import BasinMap
from gyresweep.pictures.sections import draw_layers
from gyresweep_solver.basin.description import Basin

_HEIGHT = 220  # pixels
SECTION_ROOM = 2 * LINE_HEIGHT + _HEIGHT + BOTTOM
SECTION_LINE: dict[str, Any] = {"color": "#d55e00", "linestyle": (0, (4, 2)), "linewidth": 1.2}


def describe_layers(basin: Basin) -> str:
    """Return the number of layers, and the depths of their interfaces at rest."""
    depths = [f"{interface.depth:.4g}" for interface in basin.interfaces]
    listed = ", ".join(depths) if len(depths) < 5 else f"{depths[0]} to {depths[-1]}"
    return f"{len(basin.layers)} layers, divided at {listed} m at rest"


def draw_initial_section(chart: BasinMap, basin: Basin) -> None:
    """Draw the section along x through the deepest water that is nearest to the middle, and its line on the map."""
    cells, box = basin.domain, chart.axes.bbox
    depth = np.broadcast_to(np.where(basin.wet, basin.depth, np.nan), (cells.ny, cells.nx))
    deepest = np.flatnonzero((depth >= 0.99 * np.nanmax(depth)).any(axis=1))
    row = int(deepest[np.abs(deepest - cells.ny // 2).argmin()])
    h = np.array([np.broadcast_to(layer.h_rest + layer.eta, depth.shape)[row] for layer in basin.layers])
    heights = np.vstack([np.cumsum(h[::-1], axis=0)[::-1], np.zeros(cells.nx)]) - depth[row]
    y = (row + 0.5) * cells.dy
    chart.axes.plot((0, cells.lx), (y, y), transform=chart.metres, **SECTION_LINE)
    top = chart.figure.bbox.y1 - box.y0 + BOTTOM + LINE_HEIGHT / 2
    heading = f"the layers at the start, at y = {styles.length_text(y)}"
    figures.add_text(chart.figure, (box.x0 + box.x1) / 2, top, [heading])
    axes = figures.add_axes(chart.figure, box.x0, top + 1.5 * LINE_HEIGHT, box.width, _HEIGHT)
    shades = np.broadcast_to(np.linspace(0.9, 0.45, len(h))[:, np.newaxis], h.shape)
    draw_layers(axes, "x", cells.lx, heights, cmocean.cm.cmap_d["ice"](shades))
