"""Regridding points that lie on no grid, such as soundings or the nodes of a mesh."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse, spatial

from gyresweep_service.inputs.regridding.interface import Index, Summands
from gyresweep_service.inputs.regridding.model_axes import model_axes_of
from gyresweep_service.inputs.regridding.positions import Positions, domain_of
from gyresweep_service.inputs.source import Source
from gyresweep_solver.arrays import Array

_AVERAGE_FROM = 8  # a model cell that holds this many points takes their mean
_LINE_REACH = 0.9  # in cells; so a line covers the cells that it crosses, and not the next row
_SLIGHT_BEND = 0.05
_MAX_POINTS = 1 << 24
_MAX_TRIANGULATED = 200_000


class ScatteredRegridding:
    """A regridding that averages in a cell with many points, and elsewhere is linear: in triangles, or on a line."""

    def __init__(self, source: Source, positions: Positions) -> None:
        if (count := source.shape[0]) > _MAX_POINTS:
            raise ValueError(f"it has {count:,} scattered points, and the limit is {_MAX_POINTS:,}; grid them first")
        cells, whole = domain_of(positions.request.frame), (slice(0, count),)
        given = np.stack([axis.read(whole) for axis in positions.pair])
        self.extent = positions.extent(np.fmin.reduce(given, 1), np.fmax.reduce(given, 1))
        points, size = np.stack(positions.in_model(*given), axis=1), np.array([cells.lx, cells.ly])
        distance = np.abs(points / size - 0.5).max(axis=1)
        near = distance <= 1 if np.count_nonzero(distance <= 0.5) > _MAX_TRIANGULATED / 2 else np.isfinite(distance)
        self._read: Callable[[], Array] = lambda: source.read(whole)[near]
        points = points[near]
        y, x = model_axes_of(positions.request.frame, positions.request.place)
        shape, spacing = (y.points.size, x.points.size), np.array([cells.dx, cells.dy])
        model_points = np.stack(np.meshgrid(x.points, y.points), axis=-1).reshape(-1, 2)

        i, j = np.rint((points - model_points[0]) / spacing).T
        held = np.flatnonzero((i >= 0) & (i < shape[1]) & (j >= 0) & (j < shape[0]))
        cell_of_point = (j[held] * shape[1] + i[held]).astype(np.intp)
        counts = np.bincount(cell_of_point, minlength=len(model_points))
        dense, rest = counts[cell_of_point] >= _AVERAGE_FROM, np.flatnonzero(counts < _AVERAGE_FROM)
        parts = [(cell_of_point[dense], held[dense], 1 / counts[cell_of_point[dense]])]
        if rest.size and (line := _along_line(points / spacing, model_points[rest] / spacing)):
            parts.append((rest[line[0]], line[1], line[2]))
            source.note(f"its {count:,} points lie along a line, and cover only the cells on that line")
        elif rest.size:
            kept = _thinned(points, spacing)
            rows, columns, weights, farthest = _linear(points[kept], model_points[rest], float(spacing.max()))
            parts.append((rest[rows], kept[columns], weights))
            source.warn(
                "scattered-points",
                f"its {count:,} points lie on no grid, so the field is interpolated between them, up to "
                f"{farthest / 1000:.3g} km from any; land that they merely leave out counts as water",
            )
        rows, columns, weights = map(np.concatenate, zip(*parts, strict=True))
        self._matrix = sparse.csr_array((weights, (rows, columns)), shape=(len(model_points), len(points)))
        self.covered = (np.diff(self._matrix.indptr) > 0).reshape(shape)
        self.inside: Array = np.ones((1, 1))

    def blocks(self) -> Iterator[Array]:
        yield self._read()[np.unique(self._matrix.indices)]

    def means(self, summands: Summands) -> list[Array]:
        return [(self._matrix @ summand).reshape(self.covered.shape) for summand in summands(self._read())]

    def nearest(self) -> None:
        return None

    def direction(self, axis: int) -> None:
        return None


def _thinned(points: Array, spacing: Array) -> Index:
    """Return the indices of few enough points to triangulate: all of them, or one in each box of a lattice."""
    kept, box = np.arange(len(points)), spacing / 4
    while kept.size > _MAX_TRIANGULATED:
        boxes = np.floor(points[kept] / box)
        kept, box = kept[np.unique(boxes[:, 0] + 1j * boxes[:, 1], return_index=True)[1]], box * 1.5
    return kept


def _along_line(points: Array, model_points: Array) -> tuple[Index, Index, Array] | None:
    """Return the rows, columns and weights of interpolation along a nearly straight line of points.

    Returns None if the points span an area. All positions are in cells of the model.
    """
    if len(points) < 2:
        return None
    directions = np.linalg.eigh(np.cov(points.T))[1]
    across, along = (points @ directions).T
    order = np.argsort(along)
    across, along = across[order], along[order]
    length = along[-1] - along[0]
    scatter = np.maximum(np.clip(length / len(points), 0.1, 1), _SLIGHT_BEND * np.diff(along))
    if not length or np.ptp(across) > max(1, _SLIGHT_BEND * length) or (np.abs(np.diff(across)) > scatter).any():
        return None
    beside, at = (model_points @ directions).T
    distance = np.maximum(np.abs(beside - np.interp(at, along, across)), np.abs(at - at.clip(along[0], along[-1])))
    rows = np.flatnonzero(distance <= _LINE_REACH)
    place = np.interp(at[rows], along, np.arange(along.size))
    low = np.minimum(place.astype(np.intp), along.size - 2)
    return np.tile(rows, 2), order[np.concatenate([low, low + 1])], np.concatenate([low + 1 - place, place - low])


def _linear(points: Array, model_points: Array, cell: float) -> tuple[Index, Index, Array, float]:
    """Return the rows, columns and weights of linear interpolation, and the greatest distance to a nearest point.

    Just outside all triangles, the nearest point's value holds.
    """
    try:
        mesh = spatial.Delaunay(points)
    except (spatial.QhullError, ValueError):
        raise ValueError("its points are too few to span a line or an area") from None
    triangle = mesh.find_simplex(model_points)
    within = np.flatnonzero(triangle >= 0)
    transform = mesh.transform[triangle[within]]
    weights = np.einsum("nij,nj->ni", transform[:, :2], model_points[within] - transform[:, 2])
    weights = np.column_stack([weights, 1 - weights.sum(axis=1)]).clip(0, 1)
    distance, nearest = spatial.cKDTree(points).query(model_points)
    usual = np.sqrt(np.prod(np.ptp(points, axis=0)) / len(points))
    rim = np.flatnonzero((triangle < 0) & (distance <= max(cell, min(2 * usual, 2 * distance[within].max(initial=0)))))
    return (
        np.concatenate([np.repeat(within, 3), rim]),
        np.concatenate([mesh.simplices[triangle[within]].ravel(), nearest[rim]]),
        np.concatenate([weights.ravel(), np.ones(rim.size)]),
        float(distance[np.concatenate([within, rim])].max(initial=0)),
    )
