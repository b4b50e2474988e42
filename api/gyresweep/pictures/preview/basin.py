"""A basin's depth, land, cut-off water, walls and wind, with a key."""

from collections.abc import Callable

import numpy as np

from gyresweep.pictures import maps, styles
from gyresweep.pictures.canvas import LINE_HEIGHT, Box, Canvas
from gyresweep.pictures.layout import BOTTOM, map_panel
from gyresweep.pictures.panel import Panel, Scale
from gyresweep.pictures.preview.wind import draw_arrows, draw_wind, wind_at_centres
from gyresweep_service.planning.preview import cut_off_water
from gyresweep_solver.basin.description import Array, Basin
from gyresweep_solver.forcing.varying import Varying

CUT_OFF_COLOUR = "#ff2d95"
OPEN_COLOUR = "#00c853"
STATION_COLOUR = "#ffd23f"
_NO_SLIP, _FREE_SLIP, _PARTIAL_SLIP, _PERIODIC = "#000000", "#0095ff", "#e69f00", "#777777"
_WALL_WIDTH = 4  # pixels; the ticks show beyond it
_LOGARITHMIC_FROM = 30  # the greatest depth over the least; beyond this a shelf would be all one colour

_Symbol = Callable[[Canvas, float, float], None]  # draws a symbol of the key around a point


def draw_basin(title: list[str], basin: Basin, location: dict[str, Array]) -> Canvas:
    """Draw a map of the basin. `location` has the geographic coordinates of its faces, if there are any."""
    cells = basin.domain
    depth = np.broadcast_to(np.where(basin.wet, basin.depth, np.nan), (cells.ny, cells.nx))
    low, high = float(np.nanmin(depth)), float(np.nanmax(depth))
    span = " to ".join(dict.fromkeys(f"{end:.4g}" for end in (low, high)))
    spacing = " by ".join(map(styles.length_text, (cells.dx, cells.dy)))
    title = [*title, f"{cells.nx} by {cells.ny} cells of {spacing}, {span} m deep"]
    (x, y), (x_face, y_face) = ([axis.ravel() for axis in cells.coordinates(place)] for place in ("centre", "corner"))
    cut_off = cut_off_water(basin)
    symbols: dict[str, _Symbol] = {}
    if not basin.wet.all():
        symbols[f"land; its coast has {_slip(cells.walls.coast)[0]}"] = _line_symbol(styles.LAND_COLOUR, 16)
    if cut_off.any():
        size = f"{np.count_nonzero(cut_off):,} of {np.isfinite(depth).sum():,} wet cells"
        symbols[f"cut off from the largest body of water: {size}"] = _line_symbol(CUT_OFF_COLOUR, 16)
    is_open = np.zeros(depth.shape, dtype=bool)
    for boundary in basin.open_boundaries:
        is_open |= boundary.cells
    if is_open.any():
        symbols[f"open boundaries: {np.count_nonzero(is_open):,} cells"] = _line_symbol(OPEN_COLOUR, 16)
    if basin.stations:
        symbols["stations, where they are read"] = lambda canvas, x, y: _draw_stations(canvas, np.array([[x, y]]))
    edges = _sides_by_condition(basin)
    for (words, colour), sides in edges.items():
        symbols[f"{', '.join(sides)}: {words}"] = _line_symbol(
            colour, _WALL_WIDTH, dash=8 if colour == _PERIODIC else 0
        )
    wind = wind_at_centres(basin)
    strongest = float(np.abs(wind).max())
    words = f"wind stress of {strongest:.3g} Pa, the strongest" if strongest else "no wind"
    if isinstance(basin.wind_x, Varying) or isinstance(basin.wind_y, Varying):
        words += " at the start; it varies in time"
    arrow = np.array([1.0 if strongest else 0.0])
    symbols[words] = lambda canvas, x, y: draw_arrows(canvas, np.array([x + 1j * y]), arrow)

    panel = map_panel(title, cells.lx, cells.ly, below=LINE_HEIGHT * len(symbols) + 10)
    rows, columns = maps.thinning(depth.shape, maps.MOST_POINTS)
    colours = Scale.around("depth", "m", (low, high), margin=0, logarithmic=high > _LOGARITHMIC_FROM * low)
    maps.draw_colours(panel, x[columns], y[rows], depth[rows, columns], colours, styles.STYLES["depth"].colormap)
    panel.canvas.mark(panel.box, cut_off[::-1], CUT_OFF_COLOUR)
    panel.canvas.mark(panel.box, is_open[::-1], OPEN_COLOUR)
    if strongest:
        draw_wind(panel, x, y, wind / strongest)
    maps.draw_frame(panel, x_face, y_face, location)
    _draw_edges(panel, edges)
    if basin.stations:
        _draw_stations(
            panel.canvas, panel.to_pixels(basin.stations.places["station_x"], basin.stations.places["station_y"])
        )
    for number, (text, symbol) in enumerate(symbols.items()):
        middle = panel.box.bottom + BOTTOM + LINE_HEIGHT * (number + 0.5)
        symbol(panel.canvas, 50, middle)
        panel.canvas.text(80, middle, text, align=0)
    return panel.canvas


def _draw_stations(canvas: Canvas, points: Array) -> None:
    for colour, radius in (("#000000", 6.5), (STATION_COLOUR, 5)):
        canvas.dots(points, colour, radius, Box(0, 0, canvas.width, canvas.height))


def _line_symbol(colour: str, width: float, dash: int = 0) -> _Symbol:
    """Return a symbol for the key that is a short line."""
    return lambda canvas, x, y: canvas.line([(x - 18, y), (x + 18, y)], colour, width, dash=dash)


def _slip(value: float) -> tuple[str, str]:
    """Return the name and the colour of a wall's slip condition."""
    known = {1.0: ("no slip", _NO_SLIP), 0.0: ("free slip", _FREE_SLIP)}
    return known.get(value, (f"partial slip of {value:.3g}", _PARTIAL_SLIP))


def _sides_by_condition(basin: Basin) -> dict[tuple[str, str], list[str]]:
    """Return the sides of the basin that have each boundary condition, by the condition's name and colour."""
    edges: dict[tuple[str, str], list[str]] = {}
    for sides, is_periodic in zip((("west", "east"), ("south", "north")), basin.domain.periodic, strict=True):
        for side in sides:
            kind = ("periodic", _PERIODIC) if is_periodic else _slip(getattr(basin.domain.walls, side))
            edges.setdefault(kind, []).append(side)
    return edges


def _draw_edges(panel: Panel, edges: dict[tuple[str, str], list[str]]) -> None:
    """Draw each side in the colour of its condition, just outside the frame so that it hides no cell."""
    box, out = panel.box, _WALL_WIDTH / 2
    lines: dict[str, list[tuple[float, float]]] = {
        "west": [(box.left - out, box.top), (box.left - out, box.bottom)],
        "east": [(box.right + out, box.top), (box.right + out, box.bottom)],
        "south": [(box.left, box.bottom + out), (box.right, box.bottom + out)],
        "north": [(box.left, box.top - out), (box.right, box.top - out)],
    }
    for (_, colour), sides in edges.items():
        for side in sides:
            panel.canvas.line(lines[side], colour, _WALL_WIDTH, dash=8 if colour == _PERIODIC else 0)
