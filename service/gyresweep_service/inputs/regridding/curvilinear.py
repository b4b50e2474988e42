"""Finding points on a grid that has a position for each of its values, as the grids of ROMS and NEMO have."""

import numpy as np
from scipy import spatial

from gyresweep_service.inputs.regridding.interface import VALUES_AT_ONCE
from gyresweep_service.inputs.regridding.positions import Positions, domain_of
from gyresweep_service.inputs.source import FileAxis
from gyresweep_service.spec.values.file_fields import Mask
from gyresweep_solver.arrays import Array

_MARGIN = 3  # in cells of the file
_MAX_NODES = 1 << 24
_MAX_SCANNED = 1 << 28
_NEWTON_STEPS = 3


class CurvilinearIndexer:
    """The indexer of a curvilinear grid. It keeps only the `window` of the coordinates around the basin."""

    def __init__(self, positions: Positions, axes: list[FileAxis], is_x_first: bool) -> None:
        self._positions, self._is_x_first = positions, is_x_first
        # The file's x and y point the way in which their coordinates increase, which may be against the indices.
        self._signs = [-1.0 if _falls(axis) else 1.0 for axis in axes]
        self.window, self.extent = self._scan()
        if (count := np.prod([part.stop - part.start for part in self.window])) > _MAX_NODES:
            raise ValueError(f"the basin takes {count:,} of its cells, and the limit is {_MAX_NODES:,}; coarsen it")
        self.nodes = np.stack(positions.in_model(*self._read(*self.window)))
        self._slopes = [_slope(self.nodes, axis) for axis in (1, 2)]
        self._placed = np.flatnonzero(np.isfinite(self._slopes[0] + self._slopes[1]).all(axis=0))
        self._tree = spatial.cKDTree(self.nodes.reshape(2, -1)[:, self._placed].T, balanced_tree=False)
        widths = np.hypot(*self._slopes[0]) + np.hypot(*self._slopes[1])
        self._reach = float(widths.ravel()[self._placed].max(initial=0.0))

    def _read(self, rows: slice, columns: slice) -> Array:
        """Read both coordinates in a window, with NaN for nodes that have no position."""
        pair = np.stack([axis.read_2d(rows, columns) for axis in self._positions.pair])
        for blank in (0, -1):  # what NEMO writes where it has dropped a processor's patch of land
            if np.count_nonzero(unplaced := (pair == blank).all(axis=0)) > 1:
                pair[:, unplaced] = np.nan
        return pair

    def _scan(self) -> tuple[tuple[slice, slice], str]:
        """Scan all coordinates a block at a time, and return the window around the basin and the extent as text."""
        height, width = self._positions.pair[0].shape
        if height * width > _MAX_SCANNED:
            raise ValueError(f"it has {height * width:,} cells, and the limit is {_MAX_SCANNED:,}; cut out the region")
        cells = domain_of(self._positions.request.frame)
        touched = np.zeros(height, dtype=bool), np.zeros(width, dtype=bool)
        low, high, step = np.full(2, np.nan), np.full(2, np.nan), max(1, VALUES_AT_ONCE // 4 // width)
        for start in range(0, height - 1, step):
            pair = self._read(slice(start, min(start + step + 1, height)), slice(0, width))
            low, high = np.fmin(low, np.fmin.reduce(pair, (1, 2))), np.fmax(high, np.fmax.reduce(pair, (1, 2)))
            meets = np.ones((pair.shape[1] - 1, width - 1), dtype=bool)
            for at, length in zip(self._positions.in_model(*pair), (cells.lx, cells.ly), strict=True):
                corners = at[:-1, :-1], at[:-1, 1:], at[1:, :-1], at[1:, 1:]
                least, most = np.fmin.reduce(corners), np.fmax.reduce(corners)
                meets &= (most + (most - least) / 2 >= 0) & (least - (most - least) / 2 <= length)
                meets &= most - least < self._half_circle
            touched[0][start : start + len(meets)] |= meets.any(axis=1)
            touched[1][:-1] |= meets.any(axis=0)
        return (_around(touched[0]), _around(touched[1])), self._positions.extent(low, high)

    @property
    def _half_circle(self) -> float:
        """180 degrees of longitude in metres. A cell that seems wider lies across the meridian opposite the basin."""
        plane = self._positions.request.frame.plane
        return 180 * plane.metres_per_degree("x") if plane and self._positions.in_degrees else np.inf

    def locate(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Return the row and column of each point, by Newton's method from the nearest node."""
        points, found = np.stack([x.ravel(), y.ravel()]), np.full((2, x.size), np.nan)
        distance, nearest = self._tree.query(points.T, distance_upper_bound=self._reach)
        near = np.isfinite(distance)
        node = np.unravel_index(self._placed[nearest[near]], self.nodes.shape[1:])
        (xj, yj), (xi, yi) = (slope[:, node[0], node[1]] for slope in self._slopes)
        start = np.array([[part.start] for part in self.window])
        index, residual = start + np.array(node, dtype=np.float64), points[:, near] - self.nodes[:, node[0], node[1]]
        with np.errstate(invalid="ignore", divide="ignore"):
            for _ in range(_NEWTON_STEPS):
                index += np.stack([yi * residual[0] - xi * residual[1], xj * residual[1] - yj * residual[0]]) / (
                    xj * yi - xi * yj
                )
                residual = np.nan_to_num(points[:, near] - self.position(*index))
        sizes = np.array(self.nodes.shape[1:])[:, np.newaxis]
        j, i = np.clip(np.nan_to_num(np.rint(index - start)), 0, sizes - 1).astype(np.intp)
        is_found = np.isfinite(self.nodes[0, j, i]) & (np.abs(index - start - node) <= _MARGIN - 1).all(axis=0)
        found[:, near] = np.where(is_found, index, np.nan)
        return found[0].reshape(x.shape), found[1].reshape(x.shape)

    def position(self, j: Array, i: Array) -> tuple[Array, Array]:
        j, i = j - self.window[0].start, i - self.window[1].start
        row, column = (
            np.clip(np.nan_to_num(at), 0, size - 2).astype(np.intp)
            for at, size in zip((j, i), self.nodes.shape[1:], strict=True)
        )
        lower, upper = (
            self.nodes[:, at, column] * (column + 1 - i) + self.nodes[:, at, column + 1] * (i - column)
            for at in (row, row + 1)
        )
        x, y = lower * (row + 1 - j) + upper * (j - row)
        return x, y

    def step(self, axis: int) -> tuple[float, float]:
        return (self._signs[0], 0.0) if (axis == 0) == self._is_x_first else (0.0, self._signs[1])


def _falls(axis: FileAxis) -> bool:
    """Return whether an axis has a coordinate that mostly decreases. A longitude may also jump at a seam."""
    return axis.values is not None and bool(np.mean(np.diff(axis.values) < 0) > 0.5)


def _around(touched: Mask) -> slice:
    """Return the slice of nodes around the marked cells, with a margin."""
    used = np.flatnonzero(touched) if touched.any() else np.zeros(1, dtype=np.intp)
    return slice(max(0, int(used[0]) - _MARGIN), min(touched.size, int(used[-1]) + 2 + _MARGIN))


def _slope(nodes: Array, axis: int) -> Array:
    """Return the change of position from node to node: centred, or one-sided beside an edge or a hole."""
    ahead, behind = np.diff(nodes, axis=axis, append=np.nan), np.diff(nodes, axis=axis, prepend=np.nan)
    return np.where(np.isnan(ahead), behind, np.where(np.isnan(behind), ahead, (ahead + behind) / 2))
