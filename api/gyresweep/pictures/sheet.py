"""A canvas with a title, and room for what is drawn below it."""

from gyresweep.pictures.canvas import LINE_HEIGHT, Box, Canvas, text_width
from gyresweep.pictures.panel import Panel, Scale

# Room around a frame, in pixels: for the scales, and for a colour bar.
LEFT, RIGHT, _TOP, BOTTOM, _BAR = 150, 40, 14, 70, 170
_KEY_WIDTH = 760


def sheet(title: list[str], width: int, height: int, right: int = RIGHT, below: int = 0) -> tuple[Canvas, Box]:
    """Under the title lies a box of this size with room for its scales, and `below` more pixels for a key."""
    top, whole = LINE_HEIGHT * len(title) + 2 * _TOP, LEFT + width + right
    widest = max(whole, _KEY_WIDTH * bool(below), *(text_width(line) + RIGHT for line in title))
    canvas = Canvas(widest, top + height + BOTTOM + below)
    for number, line in enumerate(title):
        canvas.text(canvas.width / 2, _TOP + LINE_HEIGHT * (number + 0.4), line)
    return canvas, Box(LEFT + (canvas.width - whole) // 2, top, width, height)


def map_sheet(title: list[str], lx: float, ly: float, below: int = 0) -> Panel:
    """A panel in metres, true to scale unless the basin is a sliver, with room for a colour bar."""
    aspect = lx / ly if 1 / 6 < lx / ly < 6 else 4 / 3
    canvas, box = sheet(title, round(min(760, 570 * aspect)), round(min(570, 760 / aspect)), RIGHT + _BAR, below)
    return Panel(canvas, box, Scale("x", "m", 0, lx), Scale("y", "m", 0, ly))
