"""PNGs of a run: maps, profiles, series and spectra."""

import itertools
import json
import math
import textwrap
from collections import defaultdict

import numpy as np
import xarray as xr

from gyresweep.pictures import maps, styles
from gyresweep.pictures.canvas import LINE_HEIGHT, Box, Canvas, text_width
from gyresweep.pictures.cotidal import cotidal_lines
from gyresweep.pictures.layout import BOTTOM, LEFT, RIGHT, map_panel, titled_canvas
from gyresweep.pictures.location import location_of
from gyresweep.pictures.panel import Panel, Scale
from gyresweep.terminal.output import printable
from gyresweep_solver.basin.description import Array

_MOST_PANELS = 12
_SERIES_WIDTH, _SERIES_HEIGHT, _SWATCH = 480, 190, 30


def png_bytes(dataset: xr.Dataset) -> bytes:
    """Draw the kind of picture that suits the dataset's dimensions. Any number of threads may call this at once."""
    first, title = next(iter(dataset.data_vars.values())), _title(dataset)
    if "station" in dataset.dims:
        return _draw_series(title, _station_panels(dataset), dataset.series_time.values).png()
    if "series_time" in dataset.dims:
        return _draw_series(title, _panels_by_unit(dataset), dataset.series_time.values).png()
    if "wavenumber" in dataset.dims:
        return _draw_spectrum(title, first).png()
    return (_draw_profile(title, first) if first.ndim == 1 else _draw_map(title, *dataset.data_vars.values())).png()


def _title(dataset: xr.Dataset) -> list[str]:
    """Return the lines that name the sweep, the run, the time and the run's parameters."""
    heading = f"{dataset.attrs['title'][:50]}, run {dataset.attrs['run']}"
    if "steady_residual" in dataset.attrs:
        heading += ", steady state"
    elif "time" in dataset.coords:
        unit, length = styles.time_unit(float(dataset.time))
        heading += f", t = {float(dataset.time) / length:.4g} {unit}"
    parameters = ", ".join(
        f"{name} = {value:.4g}" if isinstance(value, float) else f"{name} = {value}"
        for name, value in json.loads(dataset.attrs["parameters"]).items()
        if value != ""
    )
    return [printable(line) for line in (" ".join(heading.split()), *textwrap.wrap(parameters, 75, max_lines=2))]


def _readable_name(name: object) -> str:
    return str(name).removesuffix("_face").replace("_", " ")


def _draw_map(title: list[str], field: xr.DataArray, phase: xr.DataArray | None = None) -> Canvas:
    """Draw a map of a field. With a `phase`, the field is an amplitude and the map is a co-tidal chart."""
    style, kept = styles.style_of(str(field.name)), maps.thinning(field.shape, maps.MOST_POINTS)
    field = field[kept]
    if phase is not None:
        title = [*title, "lines: phase lag in degrees"]
    y, x = (field[dimension].values for dimension in field.dims)
    values = np.where(np.isfinite(field.values), field.values.astype(float), np.nan)
    largest = float(np.nanmax(np.abs(values), initial=0))
    shown_unit, size = styles.field_unit(field.attrs.get("units", ""), largest)
    values = values / size
    span = (-largest / size, largest / size) if style.centred else values
    colours = Scale.around(_readable_name(field.name), shown_unit, (0, 360) if style.cyclic else span, margin=0)
    # A field on faces reaches half a cell beyond both walls, so the sum of its edges is still the basin's length.
    panel = map_panel(title, sum(maps.outer_edges(x)), sum(maps.outer_edges(y)))
    maps.draw_colours(panel, x, y, values, colours, style.colormap)
    if style.contours:
        maps.draw_contours(panel, x, y, values, colours)
    if phase is not None:
        maps.draw_labelled_lines(panel, cotidal_lines(x, y, values, phase.values[kept]))
    maps.draw_frame(panel, x, y, location_of(field))
    panel.note_if_blank(values)
    return panel.canvas


def _draw_profile(title: list[str], field: xr.DataArray) -> Canvas:
    height = field[field.dims[0]]
    x_scale = Scale.around(_readable_name(field.name), field.attrs.get("units", ""), field.values)
    y_scale = Scale(_readable_name(height.name), height.units, 0, 1.05 * float(height.max()))
    return _draw_curve(Panel(*titled_canvas(title, 540, 660), x_scale, y_scale), field.values, height.values)


def _draw_spectrum(title: list[str], density: xr.DataArray) -> Canvas:
    """Draw a spectrum of kinetic energy, or of the power of friction, against a logarithmic wavenumber."""
    wavenumbers, values = density.wavenumber.values[1:], density.values[1:]
    x_scale = Scale.around("wavenumber", "rad/m", wavenumbers, logarithmic=True)
    if density.name == "friction_spectrum":  # it has either sign; times the wavenumber, equal areas are equal powers
        values = wavenumbers * values
        y_scale = Scale.around("power of friction for each e-fold of wavenumber", "W", np.append(values, 0.0))
    else:
        y_scale = Scale.around("kinetic energy density", "J per rad/m", values, logarithmic=True)
    return _draw_curve(Panel(*titled_canvas(title, 820, 540), x_scale, y_scale), wavenumbers, values)


def _draw_curve(panel: Panel, x: Array, y: Array) -> Canvas:
    panel.draw_frame(grid=True)
    panel.plot(x, y, styles.LINE_COLOURS[0], dot=3.5)
    panel.note_if_blank(x + y)
    return panel.canvas


def _station_panels(dataset: xr.Dataset) -> list[dict[str, xr.Variable]]:
    """Return the series of a panel for each quantity, with at most as many stations as there are line colours."""
    names = dataset["station"].values[: len(styles.LINE_COLOURS)].tolist()
    return [
        {
            f"{str(key).removeprefix('station_')}, {printable(name)[:40]}": series.variable[:, n]
            for n, name in enumerate(names)
        }
        for key, series in dataset.data_vars.items()
    ]


def _panels_by_unit(dataset: xr.Dataset) -> list[dict[str, xr.Variable]]:
    """Return the series of a panel for each unit. A series without a unit has a panel of its own."""
    by_unit: defaultdict[object, dict[str, xr.Variable]] = defaultdict(dict)
    for name in dataset.data_vars:
        series = dataset.variables[name]
        by_unit[series.attrs.get("units", "1").replace("1", "") or name][_readable_name(name)] = series
    return list(by_unit.values())[:_MOST_PANELS]


def _draw_series(title: list[str], panels: list[dict[str, xr.Variable]], seconds: Array) -> Canvas:
    """Draw panels of series in one or two columns, each under its legend."""
    legends = [_legend(list(members)) for members in panels]
    legend_height = LINE_HEIGHT * (1 + max(row for legend in legends for _, row in legend))
    columns = 1 if len(panels) < 4 else 2
    across, down = LEFT + _SERIES_WIDTH, legend_height + _SERIES_HEIGHT + BOTTOM
    canvas, area = titled_canvas(title, columns * across - LEFT, math.ceil(len(panels) / columns) * down - BOTTOM)
    unit, length = styles.time_unit(float(seconds[-1]))
    times = seconds / length
    x_scale = Scale.around("time", unit, times)
    for number, (members, legend) in enumerate(zip(panels, legends, strict=True)):
        row, column = divmod(number, columns)
        box = Box(area.left + column * across, area.top + row * down + legend_height, _SERIES_WIDTH, _SERIES_HEIGHT)
        series_unit = next(iter(members.values())).attrs.get("units", "")
        values = np.array([series.values for series in members.values()])
        panel = Panel(canvas, box, x_scale, Scale.around("", series_unit, values))
        panel.draw_frame(grid=True)
        panel.note_if_blank(values)
        for label, curve, (indent, line), colour in zip(members, values, legend, itertools.cycle(styles.LINE_COLOURS)):
            panel.plot(times, curve, colour, dot=6 if times.size == 1 else 0)
            x, y = box.left + indent, box.top - 3 - LINE_HEIGHT * (legend[-1][1] - line + 0.5)
            canvas.line([(x, y), (x + _SWATCH - 8, y)], colour, 3)
            canvas.text(x + _SWATCH - 3, y, label, align=0)
    return canvas


def _legend(labels: list[str]) -> list[tuple[int, int]]:
    """Lay a legend out in lines, and return the indent and the line number of each label."""
    places, indent, line = [], 0, 0
    for label in labels:
        width = _SWATCH + text_width(label) + 10
        if indent and indent + width > _SERIES_WIDTH + RIGHT:
            indent, line = 0, line + 1
        places.append((indent, line))
        indent += width
    return places
