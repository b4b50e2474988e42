"""The weights that take values along one axis of a file to the points along one axis of the model."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gyresweep_service.inputs.cf.coordinates import MARGINS, counts_down
from gyresweep_service.inputs.regridding.interface import Index
from gyresweep_service.inputs.regridding.model_axes import ModelAxis
from gyresweep_service.inputs.source import FileAxis
from gyresweep_service.spec.values.file_fields import FileField, Frame, Mask
from gyresweep_service.units import quantities
from gyresweep_solver.arrays import Array

AVERAGE_FROM = 1.999  # a model cell that spans this many cells of the file takes their average
_TOLERANCE = 1e-3  # in file cells; lets coordinates stored in float32 or in kilometres match the model's points
_ROUNDING = 1e-9
_HOLE_FROM = 2.5  # a step in longitude that is this many times any other lies outside the region


class AxisWeights(NamedTuple):
    """The weights along one axis. `matrix` is sparse, with a row for each model point that adds up to one.

    `covered` marks the points that the file reaches, and `inside` is the fraction of their cells that it covers.
    `extent` says where the file lies and where the basin does, for messages.
    """

    matrix: Any
    covered: Mask
    inside: Array
    extent: str = ""


def axis_weights(axis: FileAxis, model_axis: ModelAxis, frame: Frame, field: FileField) -> AxisWeights:
    """Return the weights along one axis, which interpolate linearly or average. Raises ValueError.

    A reference is averaged if it is at least as fine as the model, and any other field from twice as fine.
    """
    given_units, reverse = field.coordinate_units, model_axis.role == "y" and field.rows == "north-first"
    reverse |= model_axis.role == "z" and counts_down(axis)
    covered, inside, extent = np.ones(model_axis.points.size, dtype=bool), np.ones(model_axis.points.size), ""
    if has_positions(axis, given_units):
        positions, index, (first, last), extent = _positions(axis, model_axis, frame, given_units or axis.units)
        covered = (first <= model_axis.inner) & (model_axis.inner <= last)
        low, high = (model_axis.points + side * model_axis.widths / 2 for side in (-1, 1))
        inside = np.clip((np.minimum(high, last) - np.maximum(low, first)) / model_axis.widths, 0, 1)
    else:
        evenly = (np.arange(axis.size) + 0.5) * model_axis.length / axis.size
        positions, index = model_axis.points if axis.size == model_axis.points.size else evenly, np.arange(axis.size)
        index = index[::-1] if reverse else index
    if positions.size == 1:
        return AxisWeights(sparse.csr_array(np.ones((model_axis.points.size, 1))), covered, inside)
    if model_axis.periodic:
        positions, index = _wrapped(positions, index, model_axis.length, field.is_reference)
    spacing = np.interp(model_axis.points, positions, np.gradient(positions))
    is_coarser = model_axis.widths >= (1 - _ROUNDING if field.is_reference else AVERAGE_FROM) * spacing
    parts = _averaging(positions, model_axis, np.flatnonzero(is_coarser)), _linear(positions, model_axis, ~is_coarser)
    rows, columns, weights = (np.concatenate(both) for both in zip(*parts, strict=True))
    kept = weights > (_ROUNDING if field.is_reference and field.run is not None else _TOLERANCE)
    rows, columns, weights = rows[kept], columns[kept], weights[kept]
    weights /= np.bincount(rows, weights)[rows]
    matrix = sparse.csr_array((weights, (rows, index[columns])), shape=(model_axis.points.size, axis.size))
    return AxisWeights(matrix, covered, inside, extent)


def _wrapped(positions: Array, index: NDArray[np.intp], length: float, whole: bool) -> tuple[Array, NDArray[np.intp]]:
    """Continue points that span one period on both sides: by one point, or by the `whole` period."""
    if whole and np.allclose(positions[[0, -1]], [0, length], rtol=0, atol=_TOLERANCE * np.diff(positions).min()):
        positions, index = positions[:-1], index[:-1]  # the first face is also the last
    elif positions[0] <= 0 or positions[-1] >= length:
        return positions, index
    n = positions.size if whole else 1
    around = np.concatenate([positions[-n:] - length, positions, positions[:n] + length])
    return around, np.concatenate([index[-n:], index, index[:n]])


def has_positions(axis: FileAxis, given_units: str | None) -> bool:
    """Return whether an axis says where its points are. A coordinate that only counts them, with no unit, does not."""
    if axis.values is None:
        return False
    counts = axis.values[0] in (0, 1) and np.array_equal(np.diff(axis.values), np.ones(axis.size - 1))
    return bool(axis.units or given_units or axis.is_named_as_angle or not counts)


def _positions(axis: FileAxis, model_axis: ModelAxis, frame: Frame, unit: str) -> tuple[Array, Index, Array, str]:
    """Return the file's points in ascending metres from the basin's edge, and their indices.

    Also returns the two ends of its cells in the same metres, and its extent as text.
    """
    assert axis.values is not None
    name, values, index, plane = axis.name or model_axis.role, axis.values, np.arange(axis.size), frame.plane
    in_degrees = dataclasses.replace(axis, attributes={**axis.attributes, "units": unit}).is_in_degrees
    if in_degrees and model_axis.role == "x":
        values, index = _without_seam(values)
    steps = ordered_steps(name, values)
    span = f"{values.min():.7g} to {values.max():.7g} {unit}".strip()
    if not in_degrees:
        scale = quantities.attribute_factor(unit, "m", "coordinate_units") if unit else 1.0
        start = frame.corner["xy".index(model_axis.role)] / scale if frame.corner else 0.0
    elif plane is None or model_axis.role == "z":
        raise ValueError(f"{name} is in degrees; add grid.origin: {{lon, lat}} for the basin's south-west corner")
    else:
        scale, start = plane.metres_per_degree(model_axis.role), plane.lon if model_axis.role == "x" else plane.lat
    positions, margins = (values - start) * scale, np.array(axis.attributes.get(MARGINS, (0.0, 0.0))) * scale
    if model_axis.role == "z":
        if counts_down(axis):
            positions, margins = model_axis.length - positions, margins[::-1]
        elif -positions.min() >= positions.max():  # heights above the surface
            positions = positions + model_axis.length
    elif in_degrees and model_axis.role == "x":
        circle = 360 * scale
        positions = positions - circle * np.round((positions.mean() - model_axis.length / 2) / circle)
        if np.ptp(positions) + 1.5 * np.abs(steps).max() * scale > circle:  # a global file, which has no ends
            positions, index = np.concatenate([positions - circle, positions, positions + circle]), np.tile(index, 3)
    order = np.argsort(positions)
    order = order[np.diff(positions[order], prepend=-np.inf) > _TOLERANCE * np.abs(steps).min() * scale]
    extent = (
        f"its {name} runs from {span}, and the basin from {start:.7g} to {start + model_axis.length / scale:.7g} "
        f"{unit or ('degrees' if in_degrees else 'm')}"
    )
    if not in_degrees and model_axis.role != "z" and not frame.corner and positions.min() > model_axis.length:
        extent += "; for projected coordinates, give grid.origin: {x, y}, or crs with grid.origin: {lon, lat}"
    positions, edges = positions[order], _edges(positions[order])
    ends = np.array([min(edges[0], positions[0] - margins[0]), max(edges[-1], positions[-1] + margins[1])])
    return positions, index[order], ends, extent if unit or in_degrees else f"{extent}; give coordinate_units"


def _without_seam(longitudes: Array) -> tuple[Array, Index]:
    """Return longitudes that run on with no jump, and their indices.

    A region that was cut across the seam of a global file comes in two parts, which are joined at that seam.
    """
    values, index = np.unwrap(longitudes, period=360), np.arange(longitudes.size)
    if values.size < 3 or not np.isfinite(values).all():
        return values, index
    way = np.sign(np.median(np.diff(values)))
    steps = way * np.diff(values, append=values[0]) % 360  # the last step closes the circle
    hole = int(np.argmax(steps))
    if steps.sum() > 361 or hole == index[-1] or steps[hole] <= _HOLE_FROM * np.delete(steps, hole).max():
        return values, index
    index = np.roll(index[:-1] if steps[-1] == 0 else index, -hole - 1)  # both parts may include the seam
    return np.unwrap(longitudes[index], period=360), index


def ordered_steps(name: str, values: Array) -> Array:
    """Return the steps of a coordinate, after checking that it is complete and strictly monotonic."""
    steps = np.diff(values)
    if (blank := np.flatnonzero(~np.isfinite(values))).size:
        raise ValueError(f"its coordinate {name} has no number in place {blank[0] + 1} of {values.size}; fill it in")
    if not (np.all(steps > 0) or np.all(steps < 0)):
        raise ValueError(f"its coordinate {name} must rise or fall throughout, with no repeats; sort it")
    return steps


def _edges(positions: Array) -> Array:
    """Return the edges of the cells around the positions."""
    middles = (positions[1:] + positions[:-1]) / 2
    return np.concatenate([[2 * positions[0] - middles[0]], middles, [2 * positions[-1] - middles[-1]]])


def _linear(positions: Array, model_axis: ModelAxis, chosen: NDArray[np.bool_]) -> tuple[Any, Any, Any]:
    """Return the rows, columns and weights of linear interpolation. Beyond the file's last point, its value holds."""
    rows = np.flatnonzero(chosen)
    place = np.interp(model_axis.points[rows], positions, np.arange(positions.size))
    low = np.minimum(place.astype(np.intp), positions.size - 2)
    return np.tile(rows, 2), np.concatenate([low, low + 1]), np.concatenate([low + 1 - place, place - low])


def _averaging(positions: Array, model_axis: ModelAxis, rows: NDArray[np.intp]) -> tuple[Any, Any, Any]:
    """Return the rows, columns and weights of averaging: each cell of the file counts by its overlap."""
    edges = _edges(positions)
    low, high = (model_axis.points[rows] + side * model_axis.widths[rows] / 2 for side in (-1, 1))
    first = np.clip(np.searchsorted(edges, low) - 1, 0, positions.size - 1)
    counts = np.clip(np.searchsorted(edges, high), first + 1, positions.size) - first
    owner = np.repeat(np.arange(rows.size), counts)
    columns = first[owner] + np.arange(owner.size) - np.repeat(np.cumsum(counts) - counts, counts)
    overlap = np.minimum(high[owner], edges[columns + 1]) - np.maximum(low[owner], edges[columns])
    overlap = np.where(counts[owner] == 1, 1.0, overlap / np.diff(edges)[first][owner])
    return rows[owner], columns, overlap
