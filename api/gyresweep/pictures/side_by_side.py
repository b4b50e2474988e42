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

# Square maps in metres, by the name of their variable.
Maps = Mapping[str, NDArray[Any]]


def side_by_side_png(title: str, columns: Mapping[tuple[str, ...], Maps]) -> bytes:
    """Each column stands under its lines of text. The last sets the colours, so the others may run off their scale."""
    last = list(columns.values())[-1]
    top = LINE_HEIGHT * (1 + max(map(len, columns))) + 2 * _GAP
    canvas = Canvas(_GAP + len(columns) * (_SIDE + _GAP) + _BAR, top + len(last) * (_SIDE + _GAP))
    canvas.text((canvas.width - _BAR) / 2, _GAP + LINE_HEIGHT / 4, title)
    whole = Scale("", "", 0, 1)
    for across, (lines, own) in enumerate(columns.items()):
        left = _GAP + across * (_SIDE + _GAP)
        for n, line in enumerate(lines):
            canvas.text(left + _SIDE / 2, top - LINE_HEIGHT * (len(lines) - n - 0.3), _fitted(line))
        for down, (name, values) in enumerate(own.items()):
            panel = Panel(canvas, Box(left, top + down * (_SIDE + _GAP), _SIDE, _SIDE), whole, whole)
            style, largest = style_of(name), float(np.abs(last[name]).max())
            scale = Scale(name, "m", -largest if style.centred else 0, largest)
            centres = (np.arange(len(values)) + 0.5) / len(values)
            maps.draw_cells(panel, centres, centres, values, scale, style.colormap)
            if style.contours:
                maps.draw_contours(panel, centres, centres, values, scale)
            canvas.line(panel.place([0, 1, 1, 0, 0], [0, 0, 1, 1, 0]))
            if own is last:
                maps.draw_bar(panel, scale, style.colormap)
    return canvas.png()


def _fitted(line: str) -> str:
    shortened = (line[:length] + "…" * (length < len(line)) for length in range(len(line), -1, -1))
    return next(text for text in shortened if text_width(text) <= _SIDE)
