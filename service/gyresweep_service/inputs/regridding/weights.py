"""How the points along one axis of a file make the points along one axis of the model."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gyresweep_service.inputs.regridding.targets import Target
from gyresweep_service.inputs.source import Axis
from gyresweep_service.spec.values.file_fields import FileField, Frame, Mask
from gyresweep_service.units import quantities
from gyresweep_solver.basin.description import Array

AVERAGE_FROM = 1.999  # file cells to a model cell
_SNAP = 1e-3  # of a file cell: coordinates stored in float32, or in kilometres, still hit the model's points
_ROUNDING = 1e-9


class Weights(NamedTuple):
    """`matrix` is sparse, from the file's points to the model's, and its rows add up to one.

    `covered` marks the points that the file reaches, `inside` is its share of their cells, and `extent` compares both.
    """

    matrix: Any
    covered: Mask
    inside: Array
    extent: str = ""


def weights(axis: Axis, target: Target, frame: Frame, field: FileField) -> Weights:
    """A reference is averaged if it is finer at all, and any other field from twice as fine. Raises ValueError."""
    given_units, reverse = field.coordinate_units, target.role == "y" and field.rows == "north-first"
    covered, inside, extent = np.ones(target.points.size, dtype=bool), np.ones(target.points.size), ""
    if has_positions(axis, given_units):
        positions, index, extent = _positions(axis, target, frame, given_units or axis.units)
        first, last = _edges(positions)[[0, -1]]
        covered = (first <= target.inner) & (target.inner <= last)
        low, high = (target.points + side * target.widths / 2 for side in (-1, 1))
        inside = np.clip((np.minimum(high, last) - np.maximum(low, first)) / target.widths, 0, 1)
    else:
        evenly = (np.arange(axis.size) + 0.5) * target.length / axis.size
        positions, index = target.points if axis.size == target.points.size else evenly, np.arange(axis.size)
        index = index[::-1] if reverse else index
    if positions.size == 1:
        return Weights(sparse.csr_array(np.ones((target.points.size, 1))), covered, inside)
    if target.periodic:
        positions, index = _wrapped(positions, index, target.length, field.is_reference)
    spacing = np.interp(target.points, positions, np.gradient(positions))
    is_coarser = target.widths >= (1 - _ROUNDING if field.is_reference else AVERAGE_FROM) * spacing
    parts = _averaging(positions, target, np.flatnonzero(is_coarser)), _linear(positions, target, ~is_coarser)
    rows, columns, shares = (np.concatenate(both) for both in zip(*parts, strict=True))
    kept = shares > (_ROUNDING if field.is_reference and field.run is not None else _SNAP)
    rows, columns, shares = rows[kept], columns[kept], shares[kept]
    shares /= np.bincount(rows, shares)[rows]
    matrix = sparse.csr_array((shares, (rows, index[columns])), shape=(target.points.size, axis.size))
    return Weights(matrix, covered, inside, extent)


def _wrapped(positions: Array, index: NDArray[np.intp], length: float, whole: bool) -> tuple[Array, NDArray[np.intp]]:
    """Points that span one period, continued on both sides: by one point, or by the `whole` period."""
    if whole and np.allclose(positions[[0, -1]], [0, length], rtol=0, atol=_SNAP * np.diff(positions).min()):
        positions, index = positions[:-1], index[:-1]  # the first face is also the last
    elif positions[0] <= 0 or positions[-1] >= length:
        return positions, index
    n = positions.size if whole else 1
    around = np.concatenate([positions[-n:] - length, positions, positions[:n] + length])
    return around, np.concatenate([index[-n:], index, index[:n]])


def has_positions(axis: Axis, given_units: str | None) -> bool:
    """Coordinates that only count the points, with no unit, say nothing of where they are."""
    if axis.values is None:
        return False
    counts = axis.values[0] in (0, 1) and np.array_equal(np.diff(axis.values), np.ones(axis.size - 1))
    return bool(axis.units or given_units or axis.is_named_as_angle or not counts)


def _positions(axis: Axis, target: Target, frame: Frame, unit: str) -> tuple[Array, NDArray[np.intp], str]:
    """The file's points in metres from the basin's edge, ascending; the index in the file of each; and their extent."""
    assert axis.values is not None
    name, values, plane = axis.name or target.role, axis.values, frame.plane
    in_degrees = dataclasses.replace(axis, attributes={**axis.attributes, "units": unit}).is_in_degrees
    if in_degrees and target.role == "x":
        values = np.unwrap(values, period=360)
    steps = ordered_steps(name, values)
    span = f"{values.min():.7g} to {values.max():.7g} {unit}".strip()
    if not in_degrees:
        scale = quantities.attribute_factor(unit, "m", "coordinate_units") if unit else 1.0
        start = frame.corner["xy".index(target.role)] / scale if frame.corner else 0.0
    elif plane is None or target.role == "z":
        raise ValueError(f"{name} is in degrees; add grid.origin: {{lon, lat}} for the basin's south-west corner")
    else:
        scale, start = plane.metres_per_degree(target.role), plane.lon if target.role == "x" else plane.lat
    positions, index = (values - start) * scale, np.arange(axis.size)
    if target.role == "z":
        counts_down = str(axis.attributes.get("positive", "")).lower() == "down" or axis.name.lower().startswith("dep")
        positions = target.length - positions if counts_down else positions + target.length * (positions.max() <= 0)
    elif in_degrees and target.role == "x":
        circle = 360 * scale
        positions = positions - circle * np.round((positions.mean() - target.length / 2) / circle)
        if np.ptp(positions) + 1.5 * np.abs(steps).max() * scale > circle:  # a global file, which has no ends
            positions, index = np.concatenate([positions - circle, positions, positions + circle]), np.tile(index, 3)
    order = np.argsort(positions)
    order = order[np.diff(positions[order], prepend=-np.inf) > _SNAP * np.abs(steps).min() * scale]
    extent = (
        f"its {name} runs from {span}, and the basin from {start:.7g} to {start + target.length / scale:.7g} "
        f"{unit or ('degrees' if in_degrees else 'm')}"
    )
    if not in_degrees and target.role != "z" and not frame.corner and positions.min() > target.length:
        extent += "; for projected coordinates, give grid.origin: {x, y}, or crs with grid.origin: {lon, lat}"
    return positions[order], index[order], extent if unit or in_degrees else f"{extent}; give coordinate_units"


def ordered_steps(name: str, values: Array) -> Array:
    steps = np.diff(values)
    if (blank := np.flatnonzero(~np.isfinite(values))).size:
        raise ValueError(f"its coordinate {name} has no number in place {blank[0] + 1} of {values.size}; fill it in")
    if not (np.all(steps > 0) or np.all(steps < 0)):
        raise ValueError(f"its coordinate {name} must rise or fall throughout, with no repeats; sort it")
    return steps


def _edges(positions: Array) -> Array:
    middles = (positions[1:] + positions[:-1]) / 2
    return np.concatenate([[2 * positions[0] - middles[0]], middles, [2 * positions[-1] - middles[-1]]])


def _linear(positions: Array, target: Target, chosen: NDArray[np.bool_]) -> tuple[Any, Any, Any]:
    """Beyond the last point of the file, its value holds."""
    rows = np.flatnonzero(chosen)
    place = np.interp(target.points[rows], positions, np.arange(positions.size))
    low = np.minimum(place.astype(np.intp), positions.size - 2)
    return np.tile(rows, 2), np.concatenate([low, low + 1]), np.concatenate([low + 1 - place, place - low])


def _averaging(positions: Array, target: Target, rows: NDArray[np.intp]) -> tuple[Any, Any, Any]:
    """Each cell of the file counts by the share of it that lies in the model's cell."""
    edges = _edges(positions)
    low, high = (target.points[rows] + side * target.widths[rows] / 2 for side in (-1, 1))
    first = np.clip(np.searchsorted(edges, low) - 1, 0, positions.size - 1)
    counts = np.clip(np.searchsorted(edges, high), first + 1, positions.size) - first
    owner = np.repeat(np.arange(rows.size), counts)
    columns = first[owner] + np.arange(owner.size) - np.repeat(np.cumsum(counts) - counts, counts)
    overlap = np.minimum(high[owner], edges[columns + 1]) - np.maximum(low[owner], edges[columns])
    overlap = np.where(counts[owner] == 1, 1.0, overlap / np.diff(edges)[first][owner])
    return rows[owner], columns, overlap
