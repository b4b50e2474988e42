"""A field in a text file: a bare grid, a grid headed by its coordinates, or one point to a line."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gyresweep_service.inputs.source import Axis, Source, choose_variable, source_of_array
from gyresweep_service.inputs.text_table import Line, decimal_mark, is_missing, is_value, numbers, read_lines
from gyresweep_service.spec.file_fields import FileField
from gyresweep_solver.basin.description import Array

MAX_BYTES = 1 << 27
_SENTINELS = (-9999, -99999)


def read_csv(path: Path, field: FileField, shape: tuple[int, ...]) -> Source:
    """`shape` is that of the model's own points. It settles whether empty cells at the edge are values."""
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"it is not NetCDF or .npy, and a text grid may have {MAX_BYTES >> 20} MiB; save it as NetCDF")
    lines, delimiter = read_lines(path.read_bytes())
    first = next((n for n, line in enumerate(lines) if _is_data(line, lines)), None)
    if first is None:
        raise ValueError("it holds no rows of numbers")
    titles = [line for line in lines[:first] if any(line.cells)]
    body = lines[lines.index(titles[-1]) + 1 :] if titles else lines
    decimal = field.decimal or decimal_mark(body, delimiter)
    filled = [line for line in body if any(line.cells)]
    roles = ["y", "x"] if len(shape) == 2 else ["z"]
    if named := _heading(titles, roles):
        source = _from_points(filled, decimal, named, roles, field.variable)
    elif len(shape) == 2 and (headed := _from_headed_grid(filled, decimal, shape)):
        source = headed
    else:
        source = _from_bare_grid(body, decimal, shape)
    values = source.read((slice(None),) * len(source.axes))
    is_land_anyway = field.role == "depth" and field.positive == "down"
    for sentinel in _SENTINELS if field.missing is None and not is_land_anyway else ():
        if sentinel in values:
            raise ValueError(f"it holds {sentinel}; if that stands for no value, add missing: {sentinel}")
    return source


def _is_data(line: Line, lines: list[Line]) -> bool:
    """A row with one label or slip in it is still a row. A title with a number in it is told by its length."""
    filled = [cell for cell in line.cells if cell]
    values = sum(map(is_value, filled))
    return values == len(filled) > 0 or (len(line.cells) == len(lines[-1].cells) and 2 * values > len(filled))


def _named_axis(cell: str) -> Axis:
    """A column's heading, such as `x (km)`, `x [km]` or `x_km`."""
    found = re.fullmatch(r"(.*?)\s*(?:[(\[](.+)[)\]]|_(km|m|deg))", cell)
    return Axis(0, found[1], attributes={"units": found[2] or found[3]}) if found else Axis(0, cell)


def _table(lines: list[Line], decimal: str, columns: Sequence[int] | None = None) -> Array:
    for line in lines:
        if len(line.cells) != len(lines[-1].cells):
            raise ValueError(
                f"line {line.number} has {len(line.cells)} cells, but line {lines[-1].number} has "
                f"{len(lines[-1].cells)}; give every row the same number, and start a note with #"
            )
    return np.stack([np.array(numbers(line, decimal, columns or range(len(line.cells)))) for line in lines])


def _heading(titles: list[Line], roles: list[str]) -> list[Axis] | None:
    """The columns, if the last title line names the coordinates, or the one before it does over a row of units."""
    for names, *units in (titles[-1:], titles[-2:]) if titles else ():
        named = [_named_axis(cell) for cell in names.cells]
        if set(roles) <= {axis.role for axis in named}:
            for axis, unit in zip(named, units[0].cells if units else (), strict=False):
                axis.attributes = {"units": unit.strip("()[]")}
            return named
    return None


def _from_points(lines: list[Line], decimal: str, named: list[Axis], roles: list[str], variable: str | None) -> Source:
    if len(lines[-1].cells) < len(named):
        raise ValueError(f"its heading names {len(named)} columns, but its last row has {len(lines[-1].cells)}")
    columns = [next(n for n, axis in enumerate(named) if axis.role == role) for role in roles]
    numeric = [
        n
        for n, axis in enumerate(named)
        if axis.name and any(is_value(c) for line in lines[:9] for c in line.cells[n : n + 1])
    ]
    fields = {named[n].name: n for n in numeric if n not in columns}
    chosen = fields[choose_variable(variable, fields)]
    table, axes, indices = _table(lines, decimal, [*columns, chosen]), [], []
    for n, column in enumerate(columns):
        positions, index = np.unique(table[:, n], return_inverse=True)
        axes.append(Axis(positions.size, named[column].name, positions, named[column].attributes))
        indices.append(index)
    sizes = [axis.size for axis in axes]
    if np.prod(sizes) > 4 * len(table):
        raise ValueError("its points do not lie on a grid of rows and columns; interpolate them to one first")
    if np.unique(np.ravel_multi_index(indices, sizes)).size < len(table):
        raise ValueError("it gives some point twice; keep a single time and level")
    values = np.full(sizes, np.nan)
    values[tuple(indices)] = table[:, -1]
    return source_of_array(values, axes, **named[chosen].attributes)


def _is_monotonic(values: Array) -> bool:
    return values.size > 1 and bool(np.all(np.diff(values) > 0) or np.all(np.diff(values) < 0))


def _from_headed_grid(lines: list[Line], decimal: str, shape: tuple[int, ...]) -> Source | None:
    """The first row holds x and the first column y, with a label or nothing in the corner."""
    corner = lines[0].cells[0]
    may_be_land = is_missing(corner) and (corner or (len(lines), len(lines[0].cells)) == shape)
    if len(lines) < 3 or not any(lines[0].cells[1:]) or may_be_land or re.search(r"\d|^#|^[-+]?inf", corner):
        return None
    width = max(n for n, cell in enumerate(lines[0].cells) if cell) + 1
    across, down = _table(lines, decimal, range(1, width))[0], _table(lines[1:], decimal, [0])[:, 0]
    is_headed = _is_monotonic(across) and _is_monotonic(down)
    if not corner and (not is_headed or any(any(line.cells[width:]) for line in lines)):
        return None
    labels = [_named_axis(label.strip()) for label in re.split(r"[\\/]", corner)] + [Axis(0)]
    axes = [Axis(at.size, label.name, at, label.attributes) for at, label in zip((down, across), labels, strict=False)]
    return source_of_array(_table(lines[1:], decimal, range(1, width)), axes)


def _from_bare_grid(lines: list[Line], decimal: str, shape: tuple[int, ...]) -> Source:
    filled = [line for line in lines if any(line.cells)]
    values = _table(filled, decimal)
    if len(shape) == 1:
        if min(values.shape) > 1:
            raise ValueError("a profile is one column of numbers, or has a heading such as z,value; add the heading")
        return source_of_array(values.ravel())
    across = values[0][~np.isnan(values[0])]
    numbered = across.size > 2 and across[0] in (0, 1) and np.array_equal(across, across[0] + np.arange(across.size))
    if numbered and len(filled) != shape[0]:  # a row of column numbers, as pandas writes
        lines, filled, values = lines[lines.index(filled[1]) :], filled[1:], values[1:]
    if values.shape[1] == 3 != shape[1] and np.unique(values[:, 0]).size * np.unique(values[:, 1]).size == len(values):
        raise ValueError("it seems to list one point to a line; add a heading such as x,y,value or lon,lat,value")
    if len(filled) < len(lines) and len(filled) != shape[0]:
        if len(lines) != shape[0]:
            raise ValueError("it has rows of empty cells, which may be land or nothing; delete them, or write NaN")
        values = _table(lines, decimal)
    used = [n for n in range(values.shape[1]) if any(line.cells[n] for line in filled)]
    if values.shape[1] != shape[1] and used[-1] + 1 - used[0] < values.shape[1]:
        if used[-1] + 1 - used[0] != shape[1]:
            raise ValueError("its first or last column is empty, which may be land or nothing; delete it, or write NaN")
        values = values[:, used[0] : used[-1] + 1]
    return source_of_array(values)
