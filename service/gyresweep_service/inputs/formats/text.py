"""Reading a field from a text file of any layout, and assuming what the file leaves unsaid."""

import dataclasses
import functools
import itertools
import math
from pathlib import Path

import numpy as np

from gyresweep_service.inputs.cf.field_source import source_of
from gyresweep_service.inputs.cf.variables import decode
from gyresweep_service.inputs.formats import table_columns, table_times, text_cells
from gyresweep_service.inputs.formats.csv_grid import NoRowsError, read_csv
from gyresweep_service.inputs.formats.esri_ascii import is_esri, read_esri
from gyresweep_service.inputs.formats.point_list import INCOMPLETE_LAST_ROW, read_points
from gyresweep_service.inputs.formats.text_table import Table, first_lines, read_table, statements_in
from gyresweep_service.inputs.formats.unheaded_times import DESCRIBE, refuse_times
from gyresweep_service.inputs.regridding.model_axes import model_axes_of
from gyresweep_service.inputs.source import FileAxis, Source, is_degrees
from gyresweep_service.spec.values.file_fields import FileField, Frame
from gyresweep_solver.arrays import Place
from gyresweep_solver.basin.description import Domain

MAX_BYTES = 1 << 27
_USUAL_MISSING_VALUES = (-9999, -99999)
_ADD_DTYPE = 'for raw binary, add dtype (such as ">f4") and shape: [ny, nx]'


def read_text(path: Path, field: FileField, frame: Frame, place: Place, records: tuple[int, ...] | None) -> Source:
    """Return the source of a field in a text file. Raises ValueError."""
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"a text grid may have {MAX_BYTES >> 20} MiB, so save it as NetCDF; {_ADD_DTYPE}")
    if (text := text_cells.text_of(path.read_bytes())) is None:
        raise ValueError(f"it is not text, nor of a known format, or its start is damaged; {_ADD_DTYPE}")
    shape = () if field.role == "uniform" else tuple(axis.points.size for axis in model_axes_of(frame, place))
    roles = [[], ["z"], ["y", "x"]][len(shape)]
    table = read_table(text, functools.partial(_is_heading, roles), field.skip, field.columns)
    if table and table.rows and roles != ["z"] and (series := _read_series(table, field, frame, records)):
        return series
    top = [*itertools.takewhile(lambda line: not text_cells.starts_with_number(line), text[:100_000].split("\n"))]
    if field.skip:
        text = "\n" * field.skip + text.split("\n", field.skip)[-1]
    try:
        source, is_unnamed = _read_map(text, table, field, shape, may_vary=records is not None)
    except NoRowsError as error:
        may_be_binary = path.suffix.lower() in (".bin", ".data", ".raw", ".flt") or not text[:200].isascii()
        remedy = _ADD_DTYPE if may_be_binary else f"{first_lines(text)}; {DESCRIBE}"
        raise ValueError(f"{error}; {remedy}") from None
    for warning in source.warnings:
        if warning.code == INCOMPLETE_LAST_ROW and not text[-1].isspace():
            raise ValueError(f"{warning}; copy it again, or end its last line if it is whole")
    values = decode(source.read((slice(None),) * len(source.axes)), {}, field.missing)
    source.read, source.file_attributes = values.__getitem__, source.file_attributes or statements_in(top)
    is_land_anyway = field.role == "depth" and field.positive == "down" and not field.beaches
    if field.missing is None and not is_land_anyway:
        for mark in _USUAL_MISSING_VALUES:
            if mark in values:
                raise ValueError(f"it holds {mark}; if that stands for no value, add missing: {mark}")
    if isinstance(frame.cells, Domain):
        _require_all_rows(source, field, frame.cells)
        _find_degrees(source, field, frame, is_unnamed)
    return source


def _is_heading(roles: list[str], columns: list[FileAxis]) -> int:
    """Return how surely these columns are a heading: they name the coordinates in `roles`, or the time."""
    if roles and set(roles) <= {column.role for column in columns}:
        return 2
    return 0 if roles == ["z"] else table_times.names_time(columns)


def _read_series(table: Table, field: FileField, frame: Frame, records: tuple[int, ...] | None) -> Source | None:
    """Return the source of a table with one time to a line, or None unless it has times and stays at one place."""
    placed = [n for n, axis in enumerate(table.columns) if axis.role in ("x", "y")]
    is_asked = (field.variable or "").lower() in [table.columns[n].name.lower() for n in placed]
    if is_asked or field.role == "uniform" or len({table.columns[n].role for n in placed}) < 2:
        placed = [n for n in placed if table.columns[n].is_named_as_angle]  # x and y are a vector's components
    if not table.is_aligned or not table_times.names_time(table.columns):
        return None
    if any(len({tuple(row.cells[n : n + 1]) for row in table.rows}) > 1 for n in placed):
        return None
    table.require_width()
    timed = table_times.time_columns(table)
    name = table_columns.choose_column(table, field.variable, timed + placed)
    names = table_columns.names_of(table)
    table_columns.clear_words(table, names[name])
    decimal = field.decimal or table_columns.decimal_of(table, [names[name], timed[0]])
    variables = {}
    for other, n in names.items():
        read = table_columns.numbers_in if other == name else table_columns.codes_in
        column = functools.partial(read, table, n, decimal)
        if n not in timed:
            variables[other] = table_columns.variable_of(table, other, column, table.columns[n].attributes)
    variables["time"] = table_times.time_variable(table, timed, field, decimal)
    return source_of(variables, dataclasses.replace(field, variable=name), frame, records)


def _read_map(
    text: str, table: Table | None, field: FileField, shape: tuple[int, ...], may_vary: bool
) -> tuple[Source, bool]:
    """Return the source of a map or a profile, and whether its coordinates have no names."""
    roles = ["y", "x"] if len(shape) == 2 else ["z"]
    has_points = table and table.rows and shape and set(roles) <= {column.role for column in table.columns}
    if field.columns and not has_points:
        needed = ("time or date", "z", "x and y, lon and lat, time or date")[len(shape)]
        raise ValueError(f"columns must name {needed}, and the values")
    if not has_points:
        refuse_times(text, field, shape, may_vary)
    if field.select:
        raise ValueError("select: a text file has no further dimensions; remove it")
    last_lines = text[-9999:].split("\n")[-20:-1]
    if table and has_points and (table.is_aligned or table.delimiter == text_cells.delimiter_of(last_lines)):
        if (spare := min(len(row.cells) for row in table.rows) - len(table.columns)) > 0:
            table.columns += [FileAxis(0)] * spare
        table.require_width()
        decimal = field.decimal or table_columns.decimal_of(table, range(len(table.columns)))
        text_cells.require_whole_last_number(text, table.rows, decimal)
        return read_points(table, roles, field, decimal), False
    return (read_esri(text, field), True) if is_esri(text) else read_csv(text, field, shape)


def _require_all_rows(source: Source, field: FileField, cells: Domain) -> None:
    """Check that a grid with no coordinates has not lost its last rows, which stretching it would hide."""
    if len(source.axes) < 2 or source.axes[0].values is not None:
        return
    rows, columns = source.shape
    if field.shape and field.shape != source.shape:
        raise ValueError(f"it has {rows} rows of {columns}, but shape is {list(field.shape)}; it may be cut short")
    ny, nx = (cells.nx, cells.ny) if field.axes == "xy" else (cells.ny, cells.nx)
    if not field.shape and columns in (nx, nx + 1) and 1 < rows < ny:
        doubt = f"it has the model's {columns} columns but only {rows} of its {ny} rows, so it may be cut short"
        message = f"{doubt}; if it is whole, add shape: [{rows}, {columns}]"
        if math.gcd(rows, ny) < rows:
            raise ValueError(message)
        source.warn("too-few-rows", message)


def _find_degrees(source: Source, field: FileField, frame: Frame, is_unnamed: bool) -> None:
    """Decide whether the coordinates are longitude and latitude, and mark the source if they are.

    Coordinates with no names are taken for degrees if the model's origin is in degrees and their range allows it.
    """
    of_points = [FileAxis(0, at.name, at.read((slice(None),)), at.attributes) for at in source.x_y or ()]
    placed = of_points or source.axes[::-1]
    fit = (np.abs(np.asarray(axis.values)).max() <= end for axis, end in zip(placed, (360, 90), strict=True))
    if is_unnamed and frame.plane and not field.coordinate_units and not field.crs and all(fit):
        for axis in placed:
            axis.attributes = {"units": "degrees"}
        source.warn(
            "assumed-degrees", "its x and y are taken for longitude and latitude; to be sure, add coordinate_units"
        )
    if source.x_y and (is_degrees(field.coordinate_units) if field.coordinate_units else placed[0].is_in_degrees):
        source.lon_lat, source.x_y = source.x_y, None
