"""The maps of several runs in one picture, with one colour scale along each row."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep.pictures import maps
from gyresweep.pictures.canvas import LINE_HEIGHT, Box, Canvas, text_width
from gyresweep.pictures.panel import Panel, Scale
from gyresweep.pictures.styles import style_of

_SIDE, _GAP, _BAR = 320, 16, 140  # in pixels

# Square fields whose unit is the metre, by the name of their variable.
Maps = Mapping[str, NDArray[Any]]


def side_by_side_png(title: str, columns: Mapping[tuple[str, ...], Maps]) -> bytes:
    """Draw columns of maps, each under its lines of text.

    The last column sets the colour scales, so the values of the others may lie beyond them.
    """
    last = list(columns.values())[-1]
    top = LINE_HEIGHT * (1 + max(map(len, columns))) + 2 * _GAP
    canvas = Canvas(_GAP + len(columns) * (_SIDE + _GAP) + _BAR, top + len(last) * (_SIDE + _GAP))
    canvas.text((canvas.width - _BAR) / 2, _GAP + LINE_HEIGHT / 4, title)
    unit_range = Scale("", "", 0, 1)
    for column, (lines, fields) in enumerate(columns.items()):
        left = _GAP + column * (_SIDE + _GAP)
        for n, line in enumerate(lines):
            canvas.text(left + _SIDE / 2, top - LINE_HEIGHT * (len(lines) - n - 0.3), _shortened(line))
        for row, (name, values) in enumerate(fields.items()):
            panel = Panel(canvas, Box(left, top + row * (_SIDE + _GAP), _SIDE, _SIDE), unit_range, unit_range)
            style, largest = style_of(name), float(np.abs(last[name]).max())
            scale = Scale(name, "m", -largest if style.centred else 0, largest)
            centres = (np.arange(len(values)) + 0.5) / len(values)
            maps.draw_cells(panel, centres, centres, values, scale, style.colormap)
            if style.contours:
                maps.draw_contours(panel, centres, centres, values, scale)
            canvas.line(panel.to_pixels([0, 1, 1, 0, 0], [0, 0, 1, 1, 0]))
            if fields is last:
                maps.draw_colour_bar(panel, scale, style.colormap)
    return canvas.png()


def _shortened(line: str) -> str:
    """Cut a line of text to the width of a map."""
    while text_width(line) > _SIDE:
        line = line.removesuffix("…")[:-1] + "…"
    return line
