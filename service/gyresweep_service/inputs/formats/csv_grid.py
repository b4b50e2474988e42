"""Reading a field from text that names no columns: a bare grid, a grid headed by its coordinates, or bare points."""

import re

import numpy as np

from gyresweep_service.inputs.formats.point_list import read_points
from gyresweep_service.inputs.formats.text_cells import (
    Line,
    decimal_mark,
    is_missing,
    is_value,
    read_lines,
    require_whole_last_number,
    table,
)
from gyresweep_service.inputs.formats.text_table import Table, first_lines, named_axis
from gyresweep_service.inputs.source import FileAxis, Source, source_of_array
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_solver.arrays import Array

_ADD_HEADING = "add a heading such as x,y,value, or columns: [lon, lat, value]; or shape: [ny, nx] if it is a grid"
_MAX_POINT_COLUMNS = 8


class NoRowsError(ValueError):
    """A text file has no line of numbers."""


def read_csv(text: str, field: FileField, shape: tuple[int, ...]) -> tuple[Source, bool]:
    """Return the source of a text table, and whether the table was taken for points with no heading.

    `shape` is that of the model's own points. It decides whether empty cells at the edge are values.
    """
    lines, delimiter = read_lines(text)
    first = next((n for n, line in enumerate(lines) if _is_data(line, lines)), None)
    if first is None:
        raise NoRowsError("it holds no rows of numbers")
    titles = [line for line in lines[:first] if any(line.cells)]
    body = lines[lines.index(titles[-1]) + 1 :] if titles else lines
    decimal = field.decimal or decimal_mark(body, delimiter)
    filled = [line for line in body if any(line.cells)]
    require_whole_last_number(text, filled, decimal)
    if len(shape) == 2 and (headed := _from_headed_grid(filled, decimal, shape)):
        return headed, False
    if len(shape) == 2 and _lists_points(filled, decimal, shape, field):
        has_three_titles = titles and len(titles[-1].cells) == 3 and all(titles[-1].cells)
        if has_three_titles or any(any(line.cells[3:]) for line in filled):
            raise ValueError(
                f"it seems to list one point to a line, but does not name its columns: {first_lines(text)}; "
                "add a heading such as x,y,value, or name each column with columns, as in [lon, lat, _, value]"
            )
        rows = [line for line in filled if not all(map(is_missing, line.cells))]
        points = Table(0, delimiter, [FileAxis(0, name) for name in ("x", "y", "value")], [], True, rows)
        source = read_points(points, ["y", "x"], FileField(field.name, field.unit), decimal)
        source.name = ""
        source.warn(
            "assumed-column-order", f"its three columns are taken for x, y and the value; to be sure, {_ADD_HEADING}"
        )
        return source, True
    return _from_bare_grid(body, decimal, shape), False


def _is_data(line: Line, lines: list[Line]) -> bool:
    """Return whether a line is a row of data and not a title.

    A row may have a label or a typing error in it. A title with a number in it differs from the rows in length.
    """
    filled = [cell for cell in line.cells if cell]
    values = sum(map(is_value, filled))
    is_mostly = 2 * values > len(filled) and not all(is_missing(cell) for cell in filled if is_value(cell))
    return values == len(filled) > 0 or (len(line.cells) == len(lines[-1].cells) and is_mostly)


def _lists_points(lines: list[Line], decimal: str, shape: tuple[int, ...], field: FileField) -> bool:
    """Return whether a narrow table lists points: its first two columns form a lattice, or it is far too long."""
    width = len(lines[0].cells)
    if not 3 <= width <= _MAX_POINT_COLUMNS or width == shape[1] or len(lines) < 4 or field.shape:
        return False
    places = table(lines, decimal, [0, 1])
    is_distinct, sizes = len(np.unique(places, axis=0)) == len(places), [np.unique(at).size for at in places.T]
    is_lattice = is_distinct and min(sizes) >= 2 and max(sizes) <= len(lines) / 2
    is_long = len(lines) > 4 * width * max(1, shape[0] / shape[1]) and len(lines) != shape[0]
    return is_lattice or (is_long and min(sizes) > 1 and not field.rows and not field.axes)


def _is_monotonic(values: Array) -> bool:
    return values.size > 1 and bool(np.all(np.diff(values) > 0) or np.all(np.diff(values) < 0))


def _from_headed_grid(lines: list[Line], decimal: str, shape: tuple[int, ...]) -> Source | None:
    """Read a grid with x in its first row, y in its first column and no number in the corner; or return None."""
    corner = lines[0].cells[0]
    may_be_land = is_missing(corner) and (corner or (len(lines), len(lines[0].cells)) == shape)
    if len(lines) < 3 or not any(lines[0].cells[1:]) or may_be_land or re.search(r"\d|^#|^[-+]?inf", corner):
        return None
    width = max(n for n, cell in enumerate(lines[0].cells) if cell) + 1
    across, down = table(lines, decimal, range(1, width))[0], table(lines[1:], decimal, [0])[:, 0]
    is_headed = _is_monotonic(across) and _is_monotonic(down)
    if not corner and (not is_headed or any(any(line.cells[width:]) for line in lines)):
        return None
    labels = [named_axis(label.strip()) for label in re.split(r"[\\/]", corner)] + [FileAxis(0)]
    axes = [
        FileAxis(at.size, label.name, at, label.attributes) for at, label in zip((down, across), labels, strict=False)
    ]
    return source_of_array(table(lines[1:], decimal, range(1, width)), axes)


def _from_bare_grid(lines: list[Line], decimal: str, shape: tuple[int, ...]) -> Source:
    """Read a grid or a profile that has no coordinates."""
    filled = [line for line in lines if any(line.cells)]
    values = table(filled, decimal)
    if len(shape) == 1:
        if min(values.shape) > 1:
            raise ValueError("a profile is one column of numbers, or has a heading such as z,value; add the heading")
        return source_of_array(values.ravel())
    across = values[0][~np.isnan(values[0])]
    numbered = across.size > 2 and across[0] in (0, 1) and np.array_equal(across, across[0] + np.arange(across.size))
    if numbered and 1 < len(filled) != shape[0]:  # a row of column numbers, as pandas writes
        lines, filled, values = lines[lines.index(filled[1]) :], filled[1:], values[1:]
    if len(filled) < len(lines) and len(filled) != shape[0]:
        if len(lines) != shape[0]:
            raise ValueError("it has rows of empty cells, which may be land or nothing; delete them, or write NaN")
        values = table(lines, decimal)
    used = [n for n in range(values.shape[1]) if any(line.cells[n] for line in filled)]
    if values.shape[1] != shape[1] and used[-1] + 1 - used[0] < values.shape[1]:
        if used[-1] + 1 - used[0] != shape[1]:
            raise ValueError("its first or last column is empty, which may be land or nothing; delete it, or write NaN")
        values = values[:, used[0] : used[-1] + 1]
    source = source_of_array(values)
    if len(used) < values.shape[1]:
        source.warn(
            "empty-column", "a whole column of it is empty, and so has no value; write NaN there if that is meant"
        )
    return source
