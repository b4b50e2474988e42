"""The layout of a picture: a title, and below it a box with margins for axes, a colour bar and a key."""

from gyresweep.pictures.canvas import LINE_HEIGHT, Box, Canvas, text_width
from gyresweep.pictures.panel import Panel, Scale

# Margins in pixels, for the ticks and labels of the axes, and for a colour bar.
LEFT, RIGHT, _TOP, BOTTOM, _BAR = 150, 40, 14, 70, 170
_KEY_WIDTH = 760


def titled_canvas(title: list[str], width: int, height: int, right: int = RIGHT, below: int = 0) -> tuple[Canvas, Box]:
    """Return a canvas with a title, and a box of this size under the title. `below` pixels are left for a key."""
    top, whole = LINE_HEIGHT * len(title) + 2 * _TOP, LEFT + width + right
    widest = max(whole, _KEY_WIDTH if below else 0, *(text_width(line) + RIGHT for line in title))
    canvas = Canvas(widest, top + height + BOTTOM + below)
    for number, line in enumerate(title):
        canvas.text(canvas.width / 2, _TOP + LINE_HEIGHT * (number + 0.4), line)
    return canvas, Box(LEFT + (canvas.width - whole) // 2, top, width, height)


def map_panel(title: list[str], lx: float, ly: float, below: int = 0) -> Panel:
    """Return a panel in metres on a new canvas, with room for a colour bar.

    The map is true to scale, unless one side of the basin is six or more times as long as the other.
    """
    aspect = lx / ly if 1 / 6 < lx / ly < 6 else 4 / 3
    canvas, box = titled_canvas(
        title, round(min(760, 570 * aspect)), round(min(570, 760 / aspect)), RIGHT + _BAR, below
    )
    return Panel(canvas, box, Scale("x", "m", 0, lx), Scale("y", "m", 0, ly))
