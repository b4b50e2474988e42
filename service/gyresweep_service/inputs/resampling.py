"""Put a source on the model's points, reading only the window that they need, a block at a time."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from gyresweep_service.inputs.source import Axis, Source
from gyresweep_service.inputs.weights import Target, has_positions, weights
from gyresweep_service.spec import units
from gyresweep_service.spec.file_fields import FileField, Frame
from gyresweep_solver.basin.description import Array, Place
from gyresweep_solver.column.description import Layers

_VALUES_AT_ONCE = 1 << 21
_MAX_WINDOW = 1 << 32
_FILL_FROM = 1e19  # files that do not declare their fill value use 1e20 or 1e36
_HALF = 0.499  # a tie is water, whatever the rounding of the coordinates


def targets_of(frame: Frame, place: Place) -> list[Target]:
    cells = frame.cells
    if isinstance(cells, Layers):
        return [Target("z", cells.centres, cells.thickness, cells.depth)]
    x, y = (points.ravel() for points in cells.coordinates(place))
    return [
        Target("y", y, np.full(y.size, cells.dy), cells.ly, cells.periodic[1]),
        Target("x", x, np.full(x.size, cells.dx), cells.lx, cells.periodic[0]),
    ]


def resample(source: Source, field: FileField, frame: Frame, place: Place) -> tuple[Array, str | None]:
    """The field as rows from the south or the bed, and a note if something had to be assumed. Raises ValueError."""
    targets = targets_of(frame, place)
    roles = _roles(source.axes, targets, field)
    matrices = {}
    for axis, role in zip(source.axes, roles, strict=True):
        target = next(target for target in targets if target.role == role)
        reverse = role == "y" and field.rows == "north-first"
        matrices[role] = weights(axis, target, frame.plane, field.coordinate_units, reverse)
    values = _apply(source, list(matrices.values()), field)
    values = values.T if roles[0] == "x" else values
    placed = all(has_positions(axis, field.coordinate_units) for axis in source.axes)
    first = "first value at the bed" if roles == ["z"] else "first row in the south"
    remedy = "give it a coordinate z" if roles == ["z"] else "add rows: south-first or rows: north-first"
    sizes = " by ".join(str(axis.size) for axis in source.axes)
    note = f"{field.name} has no coordinates, so its {sizes} values span the model, {first}; to be sure, {remedy}"
    return values, None if placed or field.rows else note


def _roles(axes: list[Axis], targets: list[Target], field: FileField) -> list[str]:
    if len(targets) == 1:
        return ["z"]
    told = [axis.role if axis.role in ("x", "y") else None for axis in axes]
    if len(axes) == 1:
        if told[0] is None:
            raise ValueError("it has one dimension, and does not say whether that is x or y; save a 2-D grid")
        return [told[0]]
    if field.axes:
        return list(field.axes)
    if told[0] == told[1] is not None:
        raise ValueError(f"both of its dimensions seem to be {told[0]}; add axes: yx or axes: xy")
    if told == [None, None]:
        sizes, wanted = [axis.size for axis in axes], [target.points.size for target in targets]
        if wanted[0] != wanted[1] and sizes[0] * wanted[0] == sizes[1] * wanted[1]:
            raise ValueError(
                f"it has {sizes[0]} rows of {sizes[1]}, and the model {wanted[0]} rows of {wanted[1]}; "
                "add axes: xy if its rows follow x, or axes: yx if they follow y"
            )
    return ["x", "y"] if told[0] == "x" or told[1] == "y" else ["y", "x"]


def _runs(matrix: Any, longest: int) -> Iterator[slice]:
    """The stretches of the file's axis that the matrix uses."""
    used = np.unique(matrix.indices)
    for run in np.split(used, np.flatnonzero(np.diff(used) > 1) + 1):
        yield from (slice(start, min(start + longest, run[-1] + 1)) for start in range(run[0], run[-1] + 1, longest))


def _blocks(source: Source, down: Any, across: Any, field: FileField) -> Iterator[tuple[slice, slice, Array]]:
    for columns in _runs(across, _VALUES_AT_ONCE):
        for rows in _runs(down, max(1, _VALUES_AT_ONCE // (columns.stop - columns.start))):
            block = source.read((rows, columns)[: len(source.axes)]).reshape(rows.stop - rows.start, -1)
            yield rows, columns, np.where((np.abs(block) < _FILL_FROM) & (block != field.missing), block, np.nan)


def _apply(source: Source, matrices: list[Any], field: FileField) -> Array:
    """The mean of the values that are there, and for a depth of those that are water."""
    down, across = matrices[0], matrices[1] if len(matrices) > 1 else sparse.csr_array([[1.0]])
    if (window := np.unique(down.indices).size * np.unique(across.indices).size) > _MAX_WINDOW:
        raise ValueError(f"the basin takes {window:.3g} of its values, and the limit is {_MAX_WINDOW:.3g}; coarsen it")
    unit = field.units or str(source.attributes.get("units", "")).strip()
    scale = units.attribute_factor(unit, field.unit, "units") if unit and field.unit != "1" else 1.0
    if field.role == "depth" and not _counts_down(source, down, across, field):
        scale = -scale
    total, share = np.zeros((2, down.shape[0], across.shape[0]))
    for rows, columns, block in _blocks(source, down, across, field):
        block = scale * (np.where(np.isnan(block), 1.0, block != 0) if field.role == "land" else block)
        valid = block > 0 if field.role == "depth" else ~np.isnan(block)
        touched = np.unique(down[:, rows].nonzero()[0])
        left, right = down[touched][:, rows], across[:, columns].T
        total[touched] += left @ np.where(valid, block, 0.0) @ right
        share[touched] += left @ valid.astype(np.float64) @ right
    with np.errstate(invalid="ignore"):
        mean = total / share
    if field.role == "depth":
        return np.where(share >= _HALF, np.maximum(mean, field.min_depth or 0.0), 0.0)
    return np.asarray(mean > 1 - _HALF if field.role == "land" else mean, dtype=np.float64)


def _counts_down(source: Source, down: Any, across: Any, field: FileField) -> bool:
    """Whether the values are depths and not elevations. A name alone is no proof: many a `depth` is negative."""
    positive = field.positive or str(source.attributes.get("positive", "")).strip().lower()
    standard_name = str(source.attributes.get("standard_name", "")).lower()
    if positive in ("up", "down"):
        return positive == "down"
    if re.search(r"^height|altitude|elevation", standard_name):
        return False
    if re.search(r"depth|thickness", standard_name):
        return True
    if any((block < 0).any() for _, _, block in _blocks(source, down, across, field)):
        raise ValueError(
            "it has negative values, and does not say whether they are depths or elevations; "
            "add positive: up if the sea is negative, or positive: down if it is positive"
        )
    return True
