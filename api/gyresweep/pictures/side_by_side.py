"""The maps of several runs in one picture, with one colour scale along each row."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep.pictures import figures
from gyresweep.pictures.figures import LINE_HEIGHT
from gyresweep.pictures.maps import BasinMap
from gyresweep.pictures.scales import Scale
from gyresweep.pictures.styles import style_of

_SIDE, _GAP, _BAR_MARGIN = 320, 16, 140  # pixels

# Fields whose unit is the metre, by the name of their variable.
Maps = Mapping[str, NDArray[Any]]


def side_by_side_png(title: str, columns: Mapping[tuple[str, ...], Maps]) -> bytes:
    """Draw columns of maps, each under its lines of text.

    The last column sets the colour scales, so the values of the others may lie beyond them.
    """
    last = list(columns.values())[-1]
    heading_height = LINE_HEIGHT * max(map(len, columns)) + 4
    width, height = _GAP + len(columns) * (_SIDE + _GAP) + _BAR_MARGIN, heading_height + len(last) * (_SIDE + _GAP)
    figure, margin, top = figures.titled_figure([title], width, height)
    for column, (heading, fields) in enumerate(columns.items()):
        left = margin + _GAP + column * (_SIDE + _GAP)
        first_line = top + heading_height - 4 - LINE_HEIGHT * len(heading)
        figures.add_text(figure, left + _SIDE / 2, first_line, [_shortened(line) for line in heading])
        for row, (name, values) in enumerate(fields.items()):
            axes = figures.add_axes(figure, left, top + heading_height + row * (_SIDE + _GAP), _SIDE, _SIDE)
            axes.set(xticks=[], yticks=[])
            style, largest = style_of(name), float(np.abs(last[name]).max())
            scale = Scale(name, "m", -largest if style.centred else 0, largest)
            y, x = ((np.arange(cells) + 0.5) / cells for cells in values.shape)
            chart = BasinMap(figure, axes, 1, 1)
            chart.draw_cells(x, y, values, scale, style.colormap)
            if style.contours:
                chart.draw_contours(x, y, values, scale)
            if fields is last:
                chart.draw_colour_bar(scale, style.colormap)
    return figures.png_of(figure)


def _shortened(line: str) -> str:
    """Cut a line of text to the width of a map."""
    while figures.text_width(line) > _SIDE:
        line = line.removesuffix("…")[:-1] + "…"
    return line
