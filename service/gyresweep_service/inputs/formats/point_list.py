"""Reading a text file with one point to a line."""

import re

import numpy as np

from gyresweep_service.inputs.formats.text_table import Line, is_missing, is_value, table
from gyresweep_service.inputs.problems import file_warning
from gyresweep_service.inputs.regridding.interface import Index
from gyresweep_service.inputs.source import FileAxis, Source, choose_variable, source_of_array, stated_units
from gyresweep_service.spec.values.file_fields import Mask
from gyresweep_solver.arrays import Array

INCOMPLETE_LAST_ROW = "incomplete-last-row"
_MAX_LATTICE = 1 << 25


class NoRowsError(ValueError):
    """A text file has no line of numbers."""

    def __str__(self) -> str:
        return "it holds no rows of numbers"


def named_axis(cell: str) -> FileAxis:
    """Return the name and unit of a column as an axis, from a title such as `x (km)`, `x [km]` or `x_km`."""
    found = re.fullmatch(r"(.*?)\s*(?:[(\[](.+)[)\]]|_(km|m|deg))", cell)
    return FileAxis(0, found[1], attributes={"units": found[2] or found[3]}) if found else FileAxis(0, cell)


def heading(titles: list[Line], roles: list[str]) -> list[FileAxis] | None:
    """Return the columns of a heading that names all the coordinates in `roles`, or None.

    The heading is the last title line, or the one before it if a row of units follows.
    """
    for names, *units in (titles[-1:], titles[-2:]) if titles else ():
        named = [named_axis(cell) for cell in names.cells]
        if set(roles) <= {axis.role for axis in named}:
            for axis, unit in zip(named, units[0].cells if units else (), strict=False):
                if stated := stated_units({"units": unit.strip("()[]")}):
                    axis.attributes = {"units": stated}
            return named
    return None


def read_points(
    lines: list[Line], decimal: str, named: list[FileAxis], roles: list[str], variable: str | None
) -> Source:
    """Return the source of a list of points: a grid if they lie in rows and columns, otherwise scattered."""
    lines = [line for line in lines if not all(map(is_missing, line.cells))]
    if not lines:
        raise NoRowsError
    if (widest := max(len(line.cells) for line in lines)) < len(named):
        raise ValueError(f"its heading names {len(named)} columns, but its rows have {widest}; fill or remove the rest")
    columns = [next(n for n, axis in enumerate(named) if axis.role == role) for role in roles]
    numeric = {
        axis.name: n
        for n, axis in enumerate(named)
        if axis.name and n not in columns and any(is_value(c) for line in lines[:9] for c in line.cells[n : n + 1])
    }
    filled = [
        name for name, n in numeric.items() if not all(is_missing("".join(row.cells[n : n + 1])) for row in lines)
    ]
    if not numeric:
        raise ValueError(f"it has no column of values beside {' and '.join(named[n].name for n in columns)}; add one")
    name = choose_variable(variable, filled or numeric, numeric)
    if name not in filled:
        raise ValueError(f"its column {name} is empty; fill it, or name another with variable")
    values = table(lines, decimal, [*columns, numeric[name]])
    if (unplaced := np.flatnonzero(~np.isfinite(values[:, :-1]).all(axis=1))).size:
        raise ValueError(f"line {lines[unplaced[0]].number} has no position; fill it in, or delete the line")
    axes = [named[column] for column in columns]
    source = _on_lattice(values, axes) or _scattered(values, axes)
    source.name, source.attributes = name, named[numeric[name]].attributes
    return source


def _on_lattice(points: Array, named: list[FileAxis]) -> Source | None:
    """Return the points as a grid, or None unless they lie in rows and columns. Points left out have no value."""
    axes, indices, warnings = [], [], []
    for axis, along in zip(named, points.T, strict=False):
        found = np.unique(along)
        positions = _with_skipped_lines(found) if len(named) > 1 else found
        axes.append(FileAxis(positions.size, axis.name, positions, axis.attributes))
        indices.append(np.searchsorted(positions, along))
        if positions.size > found.size:
            message = f"it skips {positions.size - found.size:,} of its evenly spaced {axis.name}, which have no value"
            warnings.append(file_warning("skipped-grid-lines", message))
    sizes = [axis.size for axis in axes]
    if np.prod(sizes) > max(_MAX_LATTICE, 4 * len(points)):
        return None
    listed = np.zeros(sizes, dtype=bool)
    listed[tuple(indices)] = True
    side_by_side = min(np.count_nonzero(lines[1:] & lines[:-1]) for lines in (listed, listed.T))
    if listed.size > 4 * len(points) and 2 * side_by_side < len(points):
        return None
    if (count := np.count_nonzero(listed)) < len(points) and count < len(np.unique(points, axis=0)):
        raise ValueError("it gives some point twice, with different values; keep a single time and level")
    if min(sizes) < 2:
        raise ValueError("its points lie on one line; it may be cut short")
    values = np.full(sizes, np.nan)
    values[tuple(indices)] = points[:, -1]
    source = source_of_array(values, axes)
    source.warnings += warnings
    if lost := _lost_points(listed, indices):
        source.warn(
            INCOMPLETE_LAST_ROW, f"it ends {lost:,} points before the end of its last row, so it may be cut short"
        )
    return source


def _with_skipped_lines(positions: Array) -> Array:
    """Add the positions that an even spacing skips, as where land takes up whole rows. A stretched grid is kept."""
    steps = np.diff(positions)
    if steps.size < 3:
        return positions
    counts = np.rint(steps / np.median(steps))
    holes = counts > 1
    is_even = counts.min() == 1 and np.allclose(steps / np.median(steps), counts, rtol=0.03) and counts.sum() < 1e6
    if not is_even or (holes[1:] & holes[:-1]).any() or holes[0] or holes[-1]:
        return positions
    return np.interp(np.arange(counts.sum() + 1), np.concatenate([[0], np.cumsum(counts)]), positions)


def _lost_points(listed: Mask, indices: list[Index]) -> int:
    """Return how many points the last row lacks after the file's end, if the row before it has them all."""
    if listed.ndim < 2 or indices[0].size < 2:
        return 0
    rows, columns = indices
    if np.count_nonzero(np.diff(rows)) > np.count_nonzero(np.diff(columns)):
        listed, rows, columns = listed.T, columns, rows
    rest = slice(columns[-1] + 1, None) if np.median(np.diff(columns)) > 0 else slice(0, columns[-1])
    before = {0: 1, len(listed) - 1: len(listed) - 2}.get(int(rows[-1]))
    is_lost = before is not None and listed[before, rest].all() and not listed[rows[-1], rest].any()
    return listed[0, rest].size if is_lost else 0


def _scattered(points: Array, named: list[FileAxis]) -> Source:
    """Return a source of points that lie on no grid. The columns of `points` are y, x and the value."""
    source = source_of_array(points[:, -1])
    x, y = (source_of_array(points[:, n], None, named[n].name, **named[n].attributes) for n in (1, 0))
    source.x_y = x, y
    return source
