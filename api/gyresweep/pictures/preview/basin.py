"""A basin's depth, land, cut-off water, walls, wind and layers, with a key."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from PIL import Image, ImageColor, ImageFilter

from gyresweep.pictures import maps, styles
from gyresweep.pictures.figures import LEGEND_STYLE, LINE_HEIGHT, POINTS_PER_PIXEL
from gyresweep.pictures.preview.layers import SECTION_LINE, SECTION_ROOM, describe_layers, draw_initial_section
from gyresweep.pictures.preview.wind import ARROW_SYMBOL, draw_wind, wind_at_centres
from gyresweep.pictures.scales import Scale
from gyresweep_service.planning.preview import cut_off_water
from gyresweep_service.spec.values.file_fields import Mask
from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin
from gyresweep_solver.forcing.varying import VaryingForcing

CUT_OFF_COLOUR = "#ff2d95"
OPEN_COLOUR = "#00c853"
_STATION: dict[str, Any] = {"linestyle": "", "marker": "o", "color": "#ffd23f", "markeredgecolor": "black"}
_NO_SLIP, _FREE_SLIP, _PARTIAL_SLIP, _PERIODIC = "#000000", "#0095ff", "#e69f00", "#777777"
_SPINES = {"west": "left", "east": "right", "south": "bottom", "north": "top"}
_WALL_WIDTH = 4 * POINTS_PER_PIXEL
_KEY_WIDTH, _KEY_MARGIN = 760, 12  # pixels
_LOGARITHMIC_FROM = 30  # the greatest depth over the least; beyond this a shelf would be all one colour


def draw_basin(title: list[str], basin: Basin, location: dict[str, Array]) -> Figure:
    """Draw a map of the basin. `location` has the geographic coordinates of its faces, if there are any."""
    cells = basin.domain
    depth = np.broadcast_to(np.where(basin.wet, basin.depth, np.nan), (cells.ny, cells.nx))
    is_dry = (depth + basin.layer.eta <= 0) & basin.drying
    coloured = depth if (is_dry | np.isnan(depth)).all() else depth[~is_dry]  # hills must not set the colours
    low, high = float(np.nanmin(coloured)), float(np.nanmax(coloured))
    span = " to ".join(dict.fromkeys(f"{end:.4g}" for end in (low, high)))
    spacing = " by ".join(map(styles.length_text, (cells.dx, cells.dy)))
    title = [*title, f"{cells.nx} by {cells.ny} cells of {spacing}, {span} m deep"]
    (x, y), (x_face, y_face) = ([axis.ravel() for axis in cells.coordinates(place)] for place in ("centre", "corner"))
    cut_off, is_open = cut_off_water(basin), np.zeros(depth.shape, dtype=bool)
    for boundary in basin.open_boundaries:
        is_open |= boundary.cells
    wind = wind_at_centres(basin)
    strongest = float(np.abs(wind).max())
    key = _key(basin, cut_off, is_open, int(np.sum(depth > 0)), strongest)
    if is_dry.any():
        heights = " to ".join(f"{0.0 - end(depth[is_dry]):.4g}" for end in (np.max, np.min))
        key = {f"dry at the start, and may flood: {heights} m high": Patch(color=styles.EMPTY_COLOUR), **key}

    under_map = LINE_HEIGHT * len(key) + 10 + (SECTION_ROOM if basin.interfaces else 0)
    chart = maps.new_map(title, cells.lx, cells.ly, key_size=(_KEY_WIDTH, under_map))
    chart.label_axes(x_face, y_face, location)
    rows, columns = maps.thinning(depth.shape, maps.MOST_POINTS)
    colours = Scale.around(
        "depth", "m", (low, high), margin=0, logarithmic=high > _LOGARITHMIC_FROM * low > 0 and not basin.drying
    )
    chart.draw_cells(
        x[columns], y[rows], depth[rows, columns], colours, styles.STYLES["depth"].colormap, is_dry[rows, columns]
    )
    chart.draw_colour_bar(colours, styles.STYLES["depth"].colormap)
    _highlight(chart, cut_off, CUT_OFF_COLOUR)
    _highlight(chart, is_open, OPEN_COLOUR)
    if strongest:
        draw_wind(chart, x, y, wind / strongest)
    for (_, colour), sides in _sides_by_condition(basin).items():
        for side in sides:
            # A wall lies just outside the map, so that it hides no cell.
            chart.axes.spines[_SPINES[side]].set(position=("outward", _WALL_WIDTH / 2), **_wall_style(colour))
    if basin.stations:
        places = basin.stations.places
        chart.axes.plot(
            places["station_x"], places["station_y"], transform=chart.metres, clip_on=False, zorder=3, **_STATION
        )
    if basin.interfaces:
        draw_initial_section(chart, basin)
    width, height = chart.figure.bbox.size
    chart.figure.legend(key.values(), key, loc=(30 / width, _KEY_MARGIN / height), **LEGEND_STYLE)
    return chart.figure


def _key(basin: Basin, cut_off: Mask, is_open: Mask, wet_cells: int, strongest_wind: float) -> dict[str, Artist]:
    """Return the symbols of the key, by their texts."""
    key: dict[str, Artist] = {}
    if basin.interfaces:
        key[f"the section: {describe_layers(basin)}"] = Line2D([], [], **SECTION_LINE)
    if not basin.wet.all():
        key[f"land; its coast has {_slip(basin.domain.walls.coast)[0]}"] = Patch(color=styles.LAND_COLOUR)
    if cut_off.any():
        size = (
            f"{np.count_nonzero(cut_off):,} of {wet_cells:,} {'cells below sea level' if basin.drying else 'wet cells'}"
        )
        key[f"cut off from the largest body of water: {size}"] = Patch(color=CUT_OFF_COLOUR)
    if is_open.any():
        key[f"open boundaries: {np.count_nonzero(is_open):,} cells"] = Patch(color=OPEN_COLOUR)
    if basin.stations:
        key["stations, where they are read"] = Line2D([], [], **_STATION)
    for (condition, colour), sides in _sides_by_condition(basin).items():
        key[f"{', '.join(sides)}: {condition}"] = Line2D([], [], **_wall_style(colour))
    wind = f"wind stress of {strongest_wind:.3g} Pa, the strongest" if strongest_wind else "no wind"
    if isinstance(basin.wind_x, VaryingForcing) or isinstance(basin.wind_y, VaryingForcing):
        wind += " at the start; it varies in time"
    key[wind] = Line2D([], [], linestyle="", **(ARROW_SYMBOL if strongest_wind else {}))
    return key


def _highlight(chart: maps.BasinMap, cells: Mask, colour: str) -> None:
    """Paint these cells. If cells are too small to see, each grows to three pixels."""
    width, height = map(round, chart.axes.bbox.size)
    covered = Image.fromarray(cells[::-1].astype(np.float32)).resize((width, height), Image.Resampling.BOX)
    mask = Image.fromarray((np.asarray(covered) > 0).astype(np.uint8))
    if min(height / cells.shape[0], width / cells.shape[1]) < 2:
        mask = mask.filter(ImageFilter.MaxFilter(3))
    palette = np.array([(0, 0, 0, 0), ImageColor.getcolor(colour, "RGBA")], dtype=np.uint8)
    chart.axes.add_artist(maps.Raster(palette[np.asarray(mask)]))


def _slip(value: float) -> tuple[str, str]:
    """Return the name and the colour of a wall's slip condition."""
    known = {1.0: ("no slip", _NO_SLIP), 0.0: ("free slip", _FREE_SLIP)}
    return known.get(value, (f"partial slip of {value:.3g}", _PARTIAL_SLIP))


def _sides_by_condition(basin: Basin) -> dict[tuple[str, str], list[str]]:
    """Return the sides of the basin that have each boundary condition, by the condition's name and colour."""
    found: dict[tuple[str, str], list[str]] = {}
    for sides, is_periodic in zip((("west", "east"), ("south", "north")), basin.domain.periodic, strict=True):
        for side in sides:
            condition = ("periodic", _PERIODIC) if is_periodic else _slip(getattr(basin.domain.walls, side))
            found.setdefault(condition, []).append(side)
    return found


def _wall_style(colour: str) -> dict[str, Any]:
    return {"color": colour, "linewidth": _WALL_WIDTH, "linestyle": (0, (2, 2)) if colour == _PERIODIC else "solid"}
