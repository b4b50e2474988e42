"""Reading a file of stations: the name and position of each, and what was measured there."""

import functools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gyresweep_service.errors import Problem, shorten, suggest
from gyresweep_service.inputs.conventions.missing_values import MissingValueDetector
from gyresweep_service.inputs.conventions.statements import interpret
from gyresweep_service.inputs.conventions.unit_names import fits
from gyresweep_service.inputs.conventions.validity import Validity
from gyresweep_service.inputs.formats import station_cells as cells
from gyresweep_service.inputs.formats.station_table import column_named, columns_named, open_table, position_columns_of
from gyresweep_service.inputs.formats.table_columns import codes_in, names_of
from gyresweep_service.inputs.formats.text_cells import Line, decimal_mark
from gyresweep_service.inputs.formats.text_table import Table, key_of
from gyresweep_service.inputs.source import FileAxis, Source, source_of_array
from gyresweep_service.spec.values.file_fields import FileField, Frame
from gyresweep_service.spec.values.file_options import read_station_options
from gyresweep_service.units import quantities
from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Domain

_USUAL_MISSING_VALUES = (-99.99, -999, -999.9, -9999, -99999, 999.9, 9999, 99999)


@dataclass(frozen=True)
class StationValues:
    """The stations of a file, with their measured values by column.

    `x` and `y` are metres from the basin's south-west corner, and may lie outside the basin. `units_used` has each
    column's unit in the file, and where that came from.
    """

    names: list[str]
    x: Array
    y: Array
    values: dict[str, Array]
    warnings: list[Problem]
    units_used: dict[str, tuple[str, str]]
    notes: list[str]

    def complete(self) -> dict[str, Array]:
        """Return `names`, `x`, `y` and a row of `values` for each station that has values.

        Raises ValueError if a station has only some of its values.
        """
        rows = np.reshape(list(self.values.values()), (-1, len(self.names))).T
        is_whole = np.isfinite(rows).all(axis=1)
        if (partial := np.flatnonzero(~is_whole & np.isfinite(rows).any(axis=1))).size:
            n = partial[0]
            lacking = next(column for column, values in self.values.items() if np.isnan(values[n]))
            raise ValueError(f"station {shorten(self.names[n])} has no {lacking}; fill it in, or clear its other value")
        table = {"names": np.array(self.names), "x": self.x, "y": self.y, "values": rows}
        return {key: values[is_whole] for key, values in table.items()}


def read_stations(path: Path, columns: Mapping[str, str], frame: Frame, /, **options: Any) -> StationValues:
    """Read a file of stations. Raises ValueError.

    `columns` maps each wanted column to its unit. `options` are the spec's keys beside `file`.
    """
    options = read_station_options(options)
    if not isinstance(frame.cells, Domain):
        raise ValueError("a column has no place for stations; they belong to a basin")
    table = open_table(path, options.get("skip"), options.get("columns"))
    if "time_zone" in options:
        table.warn("unused-time-zone", "a station file has no dates, so time_zone changes nothing, not even a phase")
    if "valid" in options:
        _keep_valid(table, options["valid"], options.get("decimal"))
    found = {name: column_named(table, name, unit) for name, unit in columns.items()}
    position_columns = position_columns_of(table, prefer_degrees=frame.plane is not None)
    used = [*position_columns, *found.values()]
    digits = [Line(row.number, [part for n in used for part in cells.digits_of(row.cells[n])]) for row in table.rows]
    decimal = options.get("decimal") or decimal_mark(digits, table.delimiter)
    given = _given_units(table, columns, options.get("units"))
    # The rules need to know only that an offset is given. It is added below, to the columns that it fits.
    offset, missing, valid = 0.0 if "offset" in options else None, options.get("missing"), options.get("valid")
    values, units = {}, {}
    for name, n in found.items():
        field = FileField("", columns[name], units=given.get(name), offset=offset, missing=missing, valid=valid)
        values[name], units[name] = _values(table, n, decimal, field)
    if "offset" in options:
        _add_offset(values, columns, options["offset"])
    x, y = _positions(table, position_columns, decimal, frame, frame.cells, options.get("coordinate_units"))
    return StationValues(_names(table), x, y, values, table.warnings, units, table.notes)


def _keep_valid(table: Table, formula: str, decimal: str | None) -> None:
    """Leave out the stations for which the spec's `valid` is false or not known."""
    names, count = names_of(table), len(table.rows)
    holds = Validity(formula, names).holds(lambda name: codes_in(table, names[name], decimal))
    table.rows = [row for row, is_valid in zip(table.rows, holds, strict=True) if is_valid]
    if not table.rows:
        raise ValueError("; ".join(["valid is true for none of its stations", *table.notes, "change or remove it"]))
    table.note(f"{count - len(table.rows):,} of {count:,} stations are left out by valid")


def _add_offset(values: dict[str, Array], units: Mapping[str, str], offset: str) -> None:
    """Add the spec's `offset` to the columns that its unit fits. An amplitude or a spread has no zero level to move."""
    unit = re.sub(r"^[-+\d.]+([eE][-+]?\d+)? *", "", offset)
    levels = [name for name in values if not re.search("amplitude|std", name)]
    fitting = [name for name in levels if not unit or fits(unit, units[name])]
    if values and (not fitting or (len(values) > 1 and not unit)):
        raise ValueError(
            f"offset: {shorten(offset)} needs a unit that fits {', '.join(values)}, and moves no amplitude"
        )
    for name in fitting:
        values[name] += cells.quantity(offset, 0, "point", units[name], 1.0)


def _names(table: Table) -> list[str]:
    """Return the stations' names, and check that each is present and unique."""
    lines: dict[str, int] = {}
    column = column_named(table, "name", "1")
    for row in table.rows:
        if not (name := row.cells[column].replace("\u00a0", " ")) or "\n" in name:
            raise ValueError(f"line {row.number} has no name, or one of several lines; add it, and check its quotes")
        if lines.setdefault(name, row.number) != row.number:
            raise ValueError(f"lines {lines[name]} and {row.number} both name {shorten(name)}; rename or remove one")
    return list(lines)


def _given_units(table: Table, columns: Mapping[str, str], given: str | dict[str, str] | None) -> dict[str, str]:
    """Return the units that the spec gives, by column.

    A single unit applies to every column that it fits, so that cm leaves the phases alone.
    """
    if isinstance(given, str):
        fitting = {name: given for name, unit in columns.items() if fits(given, unit)}
        if columns and not fitting:
            raise ValueError(f"units: {shorten(given)} fits none of {', '.join(columns)}; change or remove it")
        return fitting
    for name in given or {}:
        if key_of(name) not in map(key_of, columns) and not columns_named(table.columns, name, "1"):
            raise ValueError(f"units: it has no column {shorten(name)}; {suggest(name, [*names_of(table)][:30])}")
    return {name: unit for name in columns for key, unit in (given or {}).items() if key_of(key) == key_of(name)}


def _factor(table: Table, column: int, unit: str, wanted: str, key: str) -> float:
    """Return the factor from a column's unit, if it has one, to the wanted unit. An error names the column."""
    try:
        return quantities.attribute_factor(unit, wanted, key) if unit and wanted != "1" else 1.0
    except ValueError as error:
        raise ValueError(f"line {table.line}, column {table.columns[column].name}: {error}") from None


def _values(table: Table, column: int, decimal: str, field: FileField) -> tuple[Array, tuple[str, str]]:
    """Return a column's values in the field's unit, by the rules for any field; and its own unit, with the origin."""

    def numbers(factor: float) -> Array:
        return np.array([cells.quantity(r.cells[column], r.number, decimal, field.unit, factor) for r in table.rows])

    def sibling(name: str, n: int) -> Source:
        return source_of_array(codes_in(table, n, decimal), None, name)

    title = table.columns[column]
    source = source_of_array(_without_missing(table, numbers(1.0), field), None, title.name, **title.attributes)
    source.siblings = {name: functools.partial(sibling, name, n) for name, n in names_of(table).items() if n != column}
    source.file_attributes, source.notes = table.attributes, table.notes
    detector = MissingValueDetector(interpret(source, field), field, lambda block: block)
    detector.add(kept := source.read((slice(None),)))
    detector.check()
    if np.isnan(kept).all():
        raise ValueError(f"its column {title.name} is empty; fill it in")
    for warning in source.warnings:  # a station with no value is left out, and needs no fill
        table.warn(warning.code, warning.message.removesuffix(" and fill: nearest"))
    assert source.unit_used
    factor = _factor(table, column, source.unit_used[0], field.unit, "units")
    return np.where(np.isnan(kept), np.nan, numbers(factor)), source.unit_used


def _without_missing(table: Table, values: Array, field: FileField) -> Array:
    """Apply the spec's `missing`. Without that key, refuse a usual code that is twice as large as any other value."""
    if field.missing is not None:
        return np.where(values == field.missing, np.nan, values)
    for mark in _USUAL_MISSING_VALUES:
        if (is_marked := values == mark).any() and not (np.abs(values[~is_marked]) > abs(mark) / 2).any():
            line = table.rows[int(np.argmax(is_marked))].number
            raise ValueError(f"line {line} has {mark}; if that stands for no value, add missing: {mark}")
    return values


def _positions(
    table: Table, columns: list[int], decimal: str, frame: Frame, basin: Domain, given: str | None
) -> tuple[Array, Array]:
    """Return the stations' x and y, in metres from the basin's south-west corner."""
    axes = [FileAxis(0, table.columns[n].name, attributes={"units": given or table.columns[n].units}) for n in columns]
    in_degrees = axes[0].is_in_degrees or key_of(axes[0].name).startswith("l")
    if in_degrees and not frame.plane:
        raise ValueError("it is in degrees; add grid.origin: {lon, lat} for the basin's south-west corner")
    found = []
    for n, points in zip(columns, ("EW", "NS"), strict=True):
        factor = _factor(table, n, given or table.columns[n].units, "degree" if in_degrees else "m", "coordinate_units")
        read, unit = (cells.angle, points) if in_degrees else (cells.quantity, "m")
        found.append(np.array([read(row.cells[n], row.number, decimal, unit, factor) for row in table.rows]))
    x, y = found
    for row, east, north in zip(table.rows, x, y, strict=True):
        if np.isnan(east + north):
            raise ValueError(f"line {row.number} has no position; fill it in, or delete the line")
        if in_degrees and (abs(east) > 360 or abs(north) > 90):
            raise ValueError(f"line {row.number} has lon {east:g} and lat {north:g}; check their order and their unit")
    if in_degrees and frame.plane:
        return frame.plane.x_y(x, y, basin.lx)
    west, south = frame.corner or (0.0, 0.0)
    has_no_unit = not any(axis.units for axis in axes) and not frame.corner
    if has_no_unit and 0 < max(np.abs(x).max() / basin.lx, np.abs(y).max() / basin.ly) <= 2e-3:
        raise ValueError("in metres, all its stations lie in the basin's corner; add coordinate_units: km, deg or m")
    return x - west, y - south
