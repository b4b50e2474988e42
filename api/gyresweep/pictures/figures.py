"""Matplotlib figures whose axes have fixed positions, in pixels from the top left corner.

A layout engine would cost more than the drawing itself. Any number of threads may each make a figure of their own:
matplotlib keeps fonts for each thread, and nothing here uses pyplot, mathtext or a change to rcParams.
"""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.textpath import text_to_path
from numpy.typing import ArrayLike
from PIL import Image

from gyresweep.pictures.styles import LINE_COLOURS

DPI = 128  # a power of two, so that sizes in pixels are exact in inches
POINTS_PER_PIXEL = 72 / DPI
LINE_HEIGHT = 24
# The margins around axes, for their ticks and labels.
LEFT, RIGHT, BOTTOM = 150, 40, 70
LEGEND_STYLE: dict[str, Any] = {
    "frameon": False,
    "borderpad": 0,
    "labelspacing": 0.3,
    "handletextpad": 0.4,
    "columnspacing": 0.8,
}
_TITLE_PADDING = 14
_CHARACTERS = frozenset(map(chr, get_font(findfont(FontProperties())).get_charmap()))


def plain_text(text: str) -> str:
    """Make a user's text safe to draw: `$` starts no formula, and a character that the font lacks is replaced."""
    return "".join(letter if letter in _CHARACTERS else "\ufffd" for letter in text).replace("$", r"\$")


def text_width(text: str) -> int:
    """Return the width of one line of text, in pixels."""
    points, _, _ = text_to_path.get_text_width_height_descent(plain_text(text), FontProperties(), ismath=False)
    return round(points / POINTS_PER_PIXEL)


def titled_figure(title: Sequence[str], width: int, height: int) -> tuple[Figure, int, int]:
    """Return a figure with an area of this size under its title, and the left and top edges of that area."""
    top = LINE_HEIGHT * len(title) + 2 * _TITLE_PADDING
    full_width = max(width, *(text_width(line) + RIGHT for line in title))
    figure = Figure((full_width / DPI, (top + height) / DPI), DPI)
    figure.set_layout_engine("none")
    add_text(figure, full_width / 2, _TITLE_PADDING, title)
    return figure, (full_width - width) // 2, top


def add_text(figure: Figure, centre: float, top: float, lines: Sequence[str]) -> None:
    """Write centred lines of text."""
    for number, line in enumerate(lines):
        baseline = top + LINE_HEIGHT * (number + 0.7)
        figure.text(centre / figure.bbox.width, 1 - baseline / figure.bbox.height, plain_text(line), ha="center")


def add_axes(figure: Figure, left: float, top: float, width: float, height: float) -> Axes:
    """Add axes at a position in pixels."""
    across, down = figure.bbox.size
    return figure.add_axes((left / across, 1 - (top + height) / down, width / across, height / down), facecolor="none")


def plot_curve(axes: Axes, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
    """Draw a line through dots, over a grid. `style` overrides the line's properties."""
    axes.grid(visible=True, color="#e4e4e4", linewidth=0.6)
    axes.plot(x, y, **{"color": LINE_COLOURS[0], "marker": "o", "markersize": 3, "linewidth": 1.4, **style})


def note_if_blank(axes: Axes, values: ArrayLike) -> None:
    """Say in the middle of the axes that there is nothing to show, if no value is finite."""
    if not np.isfinite(values).any():
        axes.text(0.5, 0.5, "not written yet", transform=axes.transAxes, ha="center", va="center")


def png_of(figure: Figure) -> bytes:
    """Render a figure as a PNG. Unlike savefig, this leaves out the alpha channel, which is slow to compress."""
    canvas: Any = FigureCanvasAgg(figure)  # its methods have no types
    canvas.draw()
    file = io.BytesIO()
    Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").save(file, "png", compress_level=2, dpi=(150, 150))
    return file.getvalue()
