"""Reading a file of stations: the name and position of each, and what was measured there."""

import contextlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gyresweep_service.errors import Problem, shorten, suggest
from gyresweep_service.inputs.formats import station_cells as cells
from gyresweep_service.inputs.formats.station_table import PAIRS, StationTable, key_of, read_table
from gyresweep_service.inputs.formats.text_table import Line, decimal_mark, text_of
from gyresweep_service.inputs.source import FileAxis
from gyresweep_service.spec.values.file_fields import Frame
from gyresweep_service.spec.values.file_options import read_station_options
from gyresweep_service.units import quantities
from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Domain

_MAX_BYTES = 1 << 22
_USUAL_MISSING_VALUES = (-99.99, -999, -999.9, -9999, -99999, 999.9, 9999, 99999)


@dataclass(frozen=True)
class StationValues:
    """The stations of a file, with their measured values by column.

    `x` and `y` are metres from the basin's south-west corner, and may lie outside the basin.
    """

    names: list[str]
    x: Array
    y: Array
    values: dict[str, Array]
    warnings: list[Problem]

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
    table = _open(path)
    found = {name: _column(table, name, unit) for name, unit in columns.items()}
    preferred = PAIRS if frame.plane else reversed(PAIRS)
    pair = next((pair for pair in preferred if table.has(*pair)), PAIRS[0])
    position_columns = [_column(table, name, "") for name in pair]
    used = [*position_columns, *found.values()]
    digits = [Line(row.number, [part for n in used for part in cells.digits_of(row.cells[n])]) for row in table.rows]
    decimal = options.get("decimal") or decimal_mark(digits, table.delimiter)
    given = _given_units(table, columns, options.get("units"))
    values = {
        name: _values(table, n, decimal, columns[name], given.get(name), options.get("missing"))
        for name, n in found.items()
    }
    x, y = _positions(table, position_columns, decimal, frame, frame.cells, options.get("coordinate_units"))
    return StationValues(_names(table), x, y, values, table.warnings)


def _open(path: Path) -> StationTable:
    """Read a station file as a table of text, within the limit on its size."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read it: {error.strerror}") from None
    if len(data) > _MAX_BYTES:
        raise ValueError(f"a station file may have {_MAX_BYTES >> 20} MiB; keep the stations in the basin")
    if (text := text_of(data)) is None:
        raise ValueError("it is not text; save it as CSV")
    table = read_table(text)
    if not text.isascii() and data.decode("cp1252", errors="replace").split() == text.split():
        table.warn(
            "assumed-encoding", "it is not UTF-8, and is read as Windows-1252; if a name looks wrong, save it as UTF-8"
        )
    return table


def _names(table: StationTable) -> list[str]:
    """Return the stations' names, and check that each is present and unique."""
    lines: dict[str, int] = {}
    column = _column(table, "name", "")
    for row in table.rows:
        if not (name := row.cells[column]) or "\n" in name:
            raise ValueError(f"line {row.number} has no name, or one of several lines; add it, and check its quotes")
        if lines.setdefault(name, row.number) != row.number:
            raise ValueError(f"lines {lines[name]} and {row.number} both name {shorten(name)}; rename or remove one")
    return list(lines)


def _is_convertible(unit: str, wanted: str) -> bool:
    """Return whether `unit` can be converted to `wanted`."""
    with contextlib.suppress(ValueError):
        return bool(quantities.attribute_factor(unit, wanted, ""))
    return False


def _column(table: StationTable, name: str, unit: str) -> int:
    """Return the index of a column. Its title may end in a unit, as in `mean_eta_cm` or `mean eta / cm`."""
    if (found := table.find(name)) is not None:
        return found
    pattern = re.compile(r"[\s_.-]+".join(map(re.escape, key_of(name).split("_"))) + r"[\s_,/]+(?:in )?(.+)", re.I)
    for n, title in enumerate(table.titles):
        if not table.units[n] and (rest := pattern.fullmatch(title)) and _is_convertible(rest[1], unit):
            table.titles[n], table.units[n] = name, rest[1]
            return n
    raise ValueError(f"line {table.line} has no column {name}; add or rename one: {suggest(name, table.titles[:30])}")


def _given_units(table: StationTable, columns: Mapping[str, str], given: str | dict[str, str] | None) -> dict[str, str]:
    """Return the units that the spec gives, by column.

    A single unit applies to every column that it fits, so that cm leaves the phases alone.
    """
    if isinstance(given, str):
        fitting = {name: given for name, unit in columns.items() if _is_convertible(given, unit)}
        if columns and not fitting:
            raise ValueError(f"units: {shorten(given)} fits none of {', '.join(columns)}; change or remove it")
        return fitting
    for name in given or {}:
        if not table.has(name):
            raise ValueError(f"units: it has no column {shorten(name)}; {suggest(name, table.titles[:30])}")
    return {name: unit for name in columns for key, unit in (given or {}).items() if key_of(key) == key_of(name)}


def _factor(table: StationTable, column: int, given: str | None, wanted: str, key: str) -> float:
    """Return the factor from a column's unit, as the spec or else the file gives it, to the wanted unit."""
    try:
        return quantities.attribute_factor(unit, wanted, key) if (unit := given or table.units[column]) else 1.0
    except ValueError as error:
        raise ValueError(f"line {table.line}, column {table.titles[column]}: {error}") from None


def _values(
    table: StationTable, column: int, decimal: str, unit: str, given: str | None, missing: float | None
) -> Array:
    """Return a column's values in `unit`, and refuse a number that looks like an undeclared missing value."""
    factor = 1.0 if unit == "1" else _factor(table, column, given, unit, "units")  # a tracer's unit is the user's own
    values = np.array([cells.quantity(row.cells[column], row.number, decimal, unit, factor) for row in table.rows])
    if missing is not None:
        values[values == missing * factor] = np.nan
    else:
        for mark in _USUAL_MISSING_VALUES:
            is_marked = values == mark * factor
            if is_marked.any() and not (np.abs(values[~is_marked]) > abs(mark * factor) / 2).any():
                line = table.rows[int(np.argmax(is_marked))].number
                raise ValueError(f"line {line} has {mark}; if that stands for no value, add missing: {mark}")
    if np.isnan(values).all():
        raise ValueError(f"its column {table.titles[column]} is empty; fill it in")
    return values


def _positions(
    table: StationTable, columns: list[int], decimal: str, frame: Frame, basin: Domain, given: str | None
) -> tuple[Array, Array]:
    """Return the stations' x and y, in metres from the basin's south-west corner."""
    axes = [FileAxis(0, table.titles[n], attributes={"units": given or table.units[n]}) for n in columns]
    in_degrees = axes[0].is_in_degrees or key_of(axes[0].name).startswith("l")
    if in_degrees and not frame.plane:
        raise ValueError("it is in degrees; add grid.origin: {lon, lat} for the basin's south-west corner")
    found = []
    for n, points in zip(columns, ("EW", "NS"), strict=True):
        factor = _factor(table, n, given, "degree" if in_degrees else "m", "coordinate_units")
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
