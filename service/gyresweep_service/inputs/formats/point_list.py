"""Reading a text file with one point to a line."""

import functools

import numpy as np

from gyresweep_service.inputs.conventions.unit_names import unit_in_name
from gyresweep_service.inputs.formats.table_columns import choose_column, codes_in, names_of, numbers_in
from gyresweep_service.inputs.formats.text_table import Table
from gyresweep_service.inputs.problems import file_warning
from gyresweep_service.inputs.regridding.interface import Index
from gyresweep_service.inputs.source import FileAxis, Source, source_of_array
from gyresweep_service.spec.values.file_fields import FileField, Mask
from gyresweep_solver.arrays import Array

INCOMPLETE_LAST_ROW = "incomplete-last-row"
_MAX_LATTICE = 1 << 25


def read_points(table: Table, roles: list[str], field: FileField, decimal: str) -> Source:
    """Return the source of a list of points: a grid if they lie in rows and columns, otherwise scattered."""
    columns = [next(n for n, axis in enumerate(table.columns) if axis.role == role) for role in roles]
    name, names = choose_column(table, field.variable, columns), names_of(table)
    places = np.column_stack([numbers_in(table, n, decimal) for n in columns])
    if (unplaced := np.flatnonzero(~np.isfinite(places).all(axis=1))).size:
        raise ValueError(f"line {table.rows[unplaced[0]].number} has no position; fill it in, or delete the line")
    axes = [table.columns[n] for n in columns]
    for axis in axes:
        if not axis.units and (split := unit_in_name(axis.name, "m")):
            axis.attributes = {"units": split[1]}

    def source_for(column: str) -> Source:
        n, is_field = names[column], column == name
        points = np.column_stack([places, numbers_in(table, n, decimal) if is_field else codes_in(table, n, decimal)])
        source = _on_lattice(points, axes, is_field) or _scattered(points, axes)
        source.name, source.attributes = column, table.columns[n].attributes
        return source

    source = source_for(name)
    source.siblings = {other: functools.partial(source_for, other) for other in names if other != name}
    source.file_attributes, source.notes = table.attributes, table.notes
    source.warnings += table.warnings
    return source


def _on_lattice(points: Array, named: list[FileAxis], must_agree: bool) -> Source | None:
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
    if must_agree and (count := np.count_nonzero(listed)) < len(points) and count < len(np.unique(points, axis=0)):
        raise ValueError("it gives some point twice, with different values; keep a single time and level")
    if min(sizes) < 2 and len(sizes) > 1:
        return None
    if min(sizes) < 2:
        raise ValueError("it has a single level; it may be cut short")
    values = np.full(sizes, np.nan)
    values[tuple(indices)] = points[:, -1]
    source = source_of_array(values, axes)
    source.warnings += warnings
    if lost := _lost_points(listed, indices):
        message = f"it ends {lost:,} points before the end of its last row, so it may be cut short"
        source.warn(INCOMPLETE_LAST_ROW, message)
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
    x, y = (source_of_array(points[:, n], None, named[n].name, units=named[n].units) for n in (1, 0))
    source.x_y = x, y
    return source
