"""Points that lie on no grid, such as soundings or the nodes of a mesh."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse, spatial

from gyresweep_service.inputs.regridding.positions import Positions, domain_of
from gyresweep_service.inputs.regridding.regridding import Index, Layers
from gyresweep_service.inputs.regridding.targets import targets_of
from gyresweep_service.inputs.source import Source
from gyresweep_solver.basin.description import Array

_AVERAGE_FROM = 8  # points in a model's cell
_MAX_POINTS = 1 << 24
_MAX_TRIANGULATED = 200_000


class Scattered:
    """A cell that holds many points has their mean. Elsewhere the field is linear in Delaunay's triangles."""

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
        y, x = targets_of(positions.request.frame, positions.request.place)
        shape, spacing = (y.points.size, x.points.size), np.array([cells.dx, cells.dy])
        targets = np.stack(np.meshgrid(x.points, y.points), axis=-1).reshape(-1, 2)

        i, j = np.rint((points - targets[0]) / spacing).T
        held = np.flatnonzero((i >= 0) & (i < shape[1]) & (j >= 0) & (j < shape[0]))
        owner = (j[held] * shape[1] + i[held]).astype(np.intp)
        counts = np.bincount(owner, minlength=len(targets))
        dense, rest = counts[owner] >= _AVERAGE_FROM, np.flatnonzero(counts < _AVERAGE_FROM)
        parts = [(owner[dense], held[dense], 1 / counts[owner[dense]])]
        if rest.size:
            kept = _thinned(points, spacing)
            rows, columns, shares, farthest = _linear(points[kept], targets[rest], float(spacing.max()))
            parts.append((rest[rows], kept[columns], shares))
            source.warn(
                "scattered-points",
                f"its {count:,} points lie on no grid, so the field is interpolated between them, up to "
                f"{farthest / 1000:.3g} km from any; land that they merely leave out counts as water",
            )
        rows, columns, shares = map(np.concatenate, zip(*parts, strict=True))
        self._matrix = sparse.csr_array((shares, (rows, columns)), shape=(len(targets), len(points)))
        self.covered = (np.diff(self._matrix.indptr) > 0).reshape(shape)
        self.inside: Array = np.ones((1, 1))

    def blocks(self) -> Iterator[Array]:
        yield self._read()[np.unique(self._matrix.indices)]

    def means(self, layers: Layers) -> list[Array]:
        return [(self._matrix @ layer).reshape(self.covered.shape) for layer in layers(self._read())]

    def nearest(self) -> None:
        return None

    def direction(self, axis: int) -> None:
        return None


def _thinned(points: Array, spacing: Array) -> Index:
    """Few enough points to triangulate: all of them, or one in each box of a lattice."""
    kept, box = np.arange(len(points)), spacing / 4
    while kept.size > _MAX_TRIANGULATED:
        boxes = np.floor(points[kept] / box)
        kept, box = kept[np.unique(boxes[:, 0] + 1j * boxes[:, 1], return_index=True)[1]], box * 1.5
    return kept


def _linear(points: Array, targets: Array, cell: float) -> tuple[Index, Index, Array, float]:
    """Weights, and the longest way to a point. Just outside all triangles, the nearest point's value holds."""
    try:
        mesh = spatial.Delaunay(points)
    except (spatial.QhullError, ValueError):
        raise ValueError("its points are too few, or lie on one line, so they span no area") from None
    triangle = mesh.find_simplex(targets)
    within = np.flatnonzero(triangle >= 0)
    transform = mesh.transform[triangle[within]]
    shares = np.einsum("nij,nj->ni", transform[:, :2], targets[within] - transform[:, 2])
    shares = np.column_stack([shares, 1 - shares.sum(axis=1)]).clip(0, 1)
    distance, nearest = spatial.cKDTree(points).query(targets)
    usual = np.sqrt(np.prod(np.ptp(points, axis=0)) / len(points))
    rim = np.flatnonzero((triangle < 0) & (distance <= max(cell, min(2 * usual, 2 * distance[within].max(initial=0)))))
    return (
        np.concatenate([np.repeat(within, 3), rim]),
        np.concatenate([mesh.simplices[triangle[within]].ravel(), nearest[rim]]),
        np.concatenate([shares.ravel(), np.ones(rim.size)]),
        float(distance[np.concatenate([within, rim])].max(initial=0)),
    )
