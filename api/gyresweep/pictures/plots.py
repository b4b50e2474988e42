"""PNGs of a run: maps, sections, profiles, series and spectra."""

import itertools
import json
import math
import textwrap
from collections import defaultdict

import cmocean
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from gyresweep.pictures import figures, maps, styles
from gyresweep.pictures.cotidal import cotidal_lines
from gyresweep.pictures.figures import BOTTOM, LEFT, LINE_HEIGHT, RIGHT
from gyresweep.pictures.location import location_of
from gyresweep.pictures.scales import Scale, set_x_scale, set_y_scale
from gyresweep.pictures.sections import draw_layers
from gyresweep_service.queries.layers_apart import with_layers_apart
from gyresweep_solver.arrays import Array

_MOST_PANELS = 12
_PANEL_WIDTH, _ROW_HEIGHT, _ROW_GAP = 480, 260, 25  # pixels
_SECTION_SIZE = 760, 420  # pixels
_LEGEND_SYMBOL_WIDTH = 45  # pixels, with the gaps on each side

Panel = dict[str, xr.Variable]  # the series that share one pair of axes, by their labels


def png_bytes(dataset: xr.Dataset) -> bytes:
    """Draw the kind of picture that suits the dataset's dimensions. Any number of threads may call this at once."""
    is_section, is_series = "bottom" in dataset.coords, "series_time" in dataset.dims and "station" not in dataset.dims
    if not is_section:  # series have room for all layers, and other pictures for the top one
        dataset = with_layers_apart(dataset) if is_series else dataset.isel(layer=0, missing_dims="ignore")
    first, title = next(iter(dataset.data_vars.values())), _title(dataset)
    if is_section:
        figure = _draw_section(title, first)
    elif "station" in dataset.dims:
        if "is_dry" in dataset.coords and dataset["is_dry"].any():
            title = [*title, "eta has gaps while a station is dry"]
        figure = _draw_series(title, _station_panels(dataset), dataset.series_time.values)
    elif is_series:
        figure = _draw_series(title, _panels_by_unit(dataset), dataset.series_time.values)
    elif "wavenumber" in dataset.dims:
        figure = _draw_spectrum(title, first)
    elif first.ndim == 1:
        figure = _draw_profile(title, first)
    else:
        figure = _draw_map(title, *dataset.data_vars.values())
    return figures.png_of(figure)


def _title(dataset: xr.Dataset) -> list[str]:
    """Return the lines that name the sweep, the run, the layer, the time and the run's parameters."""
    heading = f"{dataset.attrs['title'][:50]}, run {dataset.attrs['run']}"
    if "layer" in dataset.coords and "layer" not in dataset.dims:
        heading += f", layer {int(dataset.layer)}"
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
    return [" ".join(heading.split()), *textwrap.wrap(parameters, 75, max_lines=2)]


def _readable_name(name: object) -> str:
    return str(name).removesuffix("_face").replace("_", " ")


def _draw_map(title: list[str], field: xr.DataArray, phase: xr.DataArray | None = None) -> Figure:
    """Draw a map of a field. With a `phase`, the field is an amplitude and the map is a co-tidal chart."""
    style, kept = styles.style_of(str(field.name)), maps.thinning(field.shape, maps.MOST_POINTS)
    field = field[kept]
    y, x = (field[dimension].values for dimension in field.dims)
    values, colours = _on_colour_scale(field)
    is_empty = field["is_empty"].values if "is_empty" in field.coords else np.zeros(field.shape, dtype=bool)
    if is_empty.any():
        dry = "dry" if "time" in field.coords else "dry for some or all of the averaging window"
        title = [*title, f"dark grey: {'the layer is empty' if 'layer' in field.coords else dry}"]
    if phase is not None:
        title = [*title, "lines: phase lag in degrees"]
    # A field on faces reaches half a cell beyond both walls, so the sum of its edges is still the basin's length.
    chart = maps.new_map(title, sum(maps.outer_edges(x)), sum(maps.outer_edges(y)))
    chart.label_axes(x, y, location_of(field))
    chart.draw_cells(x, y, values, colours, style.colormap, is_empty)
    chart.draw_colour_bar(colours, style.colormap)
    if style.contours:
        chart.draw_contours(x, y, values, colours)
    if phase is not None:
        chart.draw_labelled_lines(cotidal_lines(x, y, values, phase.values[kept]))
    figures.note_if_blank(chart.axes, np.where(is_empty, 0, values))
    return chart.figure


def _on_colour_scale(field: xr.DataArray) -> tuple[Array, Scale]:
    """Return a field's values in the unit that is shown, with NaN where its layer is empty, and their colour scale."""
    style, is_shown = styles.style_of(str(field.name)), np.isfinite(field.values)
    if "is_empty" in field.coords:
        is_shown &= ~field["is_empty"].values
    values = np.where(is_shown, field.values.astype(float), np.nan)
    largest = float(np.nanmax(np.abs(values), initial=0))
    unit, unit_size = styles.field_unit(field.attrs.get("units", ""), largest)
    values = values / unit_size
    span = (-largest / unit_size, largest / unit_size) if style.centred else values
    return values, Scale.around(_readable_name(field.name), unit, (0, 360) if style.cyclic else span, margin=0)


def _draw_section(title: list[str], field: xr.DataArray) -> Figure:
    along, across = ("x", "y") if "x" in field.dims else ("y", "x")
    title = [*title, f"section at {across} = {styles.length_text(float(field[across]))}"]
    (values, scale), colormap = _on_colour_scale(field), styles.style_of(str(field.name)).colormap
    width, height = _SECTION_SIZE
    figure, left, top = figures.titled_figure(title, LEFT + width + maps.BAR_MARGIN + RIGHT, height + BOTTOM)
    axes = figures.add_axes(figure, left + LEFT, top, width, height)
    heights = np.concatenate([field["top"].values[:1], field["bottom"].values])
    colours = cmocean.cm.cmap_d[colormap].with_extremes(bad=styles.EMPTY_COLOUR)(scale.norm()(scale.drawable(values)))
    draw_layers(axes, along, sum(maps.outer_edges(field[along].values)), heights, colours)
    maps.add_colour_bar(figure, axes, scale, colormap)
    figures.note_if_blank(axes, heights)
    return figure


def _draw_profile(title: list[str], field: xr.DataArray) -> Figure:
    height = field[field.dims[0]]
    x_scale = Scale.around(_readable_name(field.name), field.attrs.get("units", ""), field.values)
    y_scale = Scale(_readable_name(height.name), height.units, 0, 1.05 * float(height.max()))
    return _draw_curve(title, (540, 660), field.values, height.values, x_scale, y_scale)


def _draw_spectrum(title: list[str], density: xr.DataArray) -> Figure:
    """Draw a spectrum of kinetic energy, or of the power of friction, against a logarithmic wavenumber."""
    wavenumbers, values = density.wavenumber.values[1:], density.values[1:]
    x_scale = Scale.around("wavenumber", "rad/m", wavenumbers, logarithmic=True)
    if density.name == "friction_spectrum":  # it has either sign; times the wavenumber, equal areas are equal powers
        values = wavenumbers * values
        y_scale = Scale.around("power of friction for each e-fold of wavenumber", "W", np.append(values, 0.0))
    else:
        y_scale = Scale.around("kinetic energy density", "J per rad/m", values, logarithmic=True)
    return _draw_curve(title, (820, 540), wavenumbers, values, x_scale, y_scale)


def _draw_curve(title: list[str], size: tuple[int, int], x: Array, y: Array, x_scale: Scale, y_scale: Scale) -> Figure:
    """Draw one curve, on axes with this width and height in pixels."""
    figure, left, top = figures.titled_figure(title, LEFT + size[0] + RIGHT, size[1] + BOTTOM)
    axes = figures.add_axes(figure, left + LEFT, top, *size)
    set_x_scale(axes, x_scale)
    set_y_scale(axes, y_scale)
    figures.plot_curve(axes, x_scale.drawable(x), y_scale.drawable(y))
    figures.note_if_blank(axes, x + y)
    return figure


def _station_panels(dataset: xr.Dataset) -> list[Panel]:
    """Return a panel for each quantity, with at most as many stations as there are line colours."""
    names = dataset["station"].values[: len(styles.LINE_COLOURS)].tolist()
    return [
        {f"{str(key).removeprefix('station_')}, {name[:40]}": series.variable[:, n] for n, name in enumerate(names)}
        for key, series in dataset.data_vars.items()
    ]


def _panels_by_unit(dataset: xr.Dataset) -> list[Panel]:
    """Return a panel for each unit, and one for each series that has no unit."""
    by_unit: defaultdict[object, Panel] = defaultdict(dict)
    for name in dataset.data_vars:
        series = dataset.variables[name]
        by_unit[series.attrs.get("units", "1").replace("1", "") or name][_readable_name(name)] = series
    return list(by_unit.values())[:_MOST_PANELS]


def _draw_series(title: list[str], panels: list[Panel], seconds: Array) -> Figure:
    """Draw panels of series in one or two columns, with the time axis labelled at the foot of each column."""
    columns = 1 if len(panels) < 4 else 2
    legend_height = LINE_HEIGHT * max(math.ceil(len(panel) / _legend_columns(panel)) for panel in panels)
    rows = math.ceil(len(panels) / columns)
    height = rows * (legend_height + _ROW_HEIGHT)
    across, down = LEFT + _PANEL_WIDTH, (height - BOTTOM + _ROW_GAP) // rows
    figure, left, top = figures.titled_figure(title, columns * across + RIGHT, height)
    time_unit, unit_seconds = styles.time_unit(float(seconds[-1]))
    times = seconds / unit_seconds
    time_scale = Scale.around("time", time_unit, times)
    for number, panel in enumerate(panels):
        row, column = divmod(number, columns)
        corner = left + LEFT + column * across, top + legend_height + row * down
        axes = figures.add_axes(figure, *corner, _PANEL_WIDTH, down - legend_height - _ROW_GAP)
        values = np.array([series.values for series in panel.values()])
        scale = Scale.around("", next(iter(panel.values())).attrs.get("units", ""), values)
        set_x_scale(axes, time_scale)
        set_y_scale(axes, scale)
        if number + columns < len(panels):
            axes.tick_params(labelbottom=False, bottom=False)
            axes.set_xlabel("")
        marker = "o" if times.size == 1 else ""
        for label, curve, colour in zip(panel, scale.drawable(values), itertools.cycle(styles.LINE_COLOURS)):
            figures.plot_curve(
                axes, times, curve, color=colour, marker=marker, markersize=7, label=figures.plain_text(label)
            )
        axes.legend(loc=(0, 1.02), ncols=_legend_columns(panel), handlelength=1.2, **figures.LEGEND_STYLE)
        figures.note_if_blank(axes, values)
    return figure


def _legend_columns(panel: Panel) -> int:
    """Return how many of the panel's labels fit side by side above it."""
    widest = _LEGEND_SYMBOL_WIDTH + figures.text_width(max(panel, key=len))
    return max(1, (_PANEL_WIDTH + RIGHT) // widest)
