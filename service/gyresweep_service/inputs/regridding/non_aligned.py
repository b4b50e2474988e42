"""Regridding a file whose rows and columns do not follow the model's: a curvilinear, rotated or projected grid."""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from gyresweep_service.inputs.regridding.interface import Index, Summands, blocks_of, require_within_limit, values_at
from gyresweep_service.inputs.regridding.model_axes import model_axes_of
from gyresweep_service.inputs.regridding.weights import AVERAGE_FROM
from gyresweep_service.inputs.request import FieldRequest
from gyresweep_service.inputs.source import Source
from gyresweep_service.spec.values.file_fields import Mask
from gyresweep_solver.arrays import Array

_POINTS_AT_ONCE = 1 << 18
_ROUNDING = 1e-9
_MAX_SAMPLES = 1 << 25
_MAX_SAMPLES_ACROSS = 24


class GridIndexer(Protocol):
    """A conversion between the model's metres and a file's fractional row and column indices."""

    extent: str

    def locate(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Return the row and column of each point. They continue some way past the file's edge, and are then NaN."""

    def position(self, j: Array, i: Array) -> tuple[Array, Array]:
        """Return the model's x and y at these rows and columns."""

    def step(self, axis: int) -> tuple[float, float]:
        """Return the change of row and column for one cell along the file's x (0) or y (1)."""


class NonAlignedRegridding:
    """A regridding that is bilinear in the file's own cells.

    Where those cells are much smaller than the model's, it averages a lattice of samples in each model cell.
    """

    def __init__(self, source: Source, request: FieldRequest, indexer: GridIndexer) -> None:
        self._source, self._indexer, self._plane = source, indexer, request.frame.plane
        self._y, self._x = model_axes_of(request.frame, request.place)
        self._j, self._i = self._locate_lattice(self._x.points, self._y.points)
        is_on_walls = request.place != "centre"
        reached = self._locate_lattice(self._x.inner, self._y.inner) if is_on_walls else (self._j, self._i)
        self.covered = self._within(*reached)
        self._j, self._i = (np.where(np.isnan(a), b, a) for a, b in zip((self._j, self._i), reached, strict=True))
        self.inside: Array = np.ones(self.covered.shape)
        self.extent = indexer.extent

    def _locate_lattice(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Return the file's row and column for every pair of these x and y."""
        parts = np.array_split(y, min(y.size, math.ceil(x.size * y.size / _POINTS_AT_ONCE)))
        j, i = np.concatenate([self._indexer.locate(*np.meshgrid(x, rows)) for rows in parts], axis=1)
        return j, i

    def _within(self, j: Array, i: Array) -> Mask:
        """Mark the rows and columns that lie within the file's cells."""
        rows, columns = self._source.shape
        return (j >= -0.5) & (j <= rows - 0.5) & (i >= -0.5) & (i <= columns - 0.5)

    def _rounded(self, j: Array, i: Array) -> tuple[Index, Index]:
        """Round fractional rows and columns to the nearest ones in the file."""
        rows, columns = self._source.shape
        return _index(np.rint(j), rows), _index(np.rint(i), columns)

    def nearest(self) -> tuple[Index, Index]:
        return self._rounded(self._j, self._i)

    def _window(self) -> list[Index]:
        """Return the file's rows and columns that the basin needs, after checking that they are not too many."""
        spans = [np.arange(index[self.covered].min(), index[self.covered].max() + 1) for index in self.nearest()]
        require_within_limit(spans[0].size * spans[1].size)
        return spans

    def blocks(self) -> Iterator[Array]:
        return (block for _, _, block in blocks_of(self._source, *self._window()))

    def means(self, summands: Summands) -> list[Array]:
        self._window()
        sums, (rows, columns), offsets = np.zeros((3, *self.covered.shape)), np.nonzero(self.covered), self._offsets()
        for part in np.array_split(np.arange(rows.size), math.ceil(rows.size * offsets[0].size / _POINTS_AT_ONCE)):
            at = rows[part], columns[part]
            if offsets[0].size == 1:
                j, i, weights = self._bilinear(self._j[at], self._i[at])
            else:
                j, i, weights = self._sampled(at, offsets)
            for total, summand in zip(sums, summands(values_at(self._source, j, i)), strict=True):
                total[at] = (weights * summand).sum(axis=0) / weights.sum(axis=0)
        return list(sums)

    def _offsets(self) -> tuple[Array, Array]:
        """Return where to sample in a model cell, in metres from its centre."""
        rows, columns = (index[:: max(1, index.size // 1000)] for index in np.nonzero(self.covered))
        x, y, here = self._x.points[columns], self._y.points[rows], (self._j[rows, columns], self._i[rows, columns])
        dx, dy = self._x.widths[0], self._y.widths[0]
        most = min(_MAX_SAMPLES_ACROSS, max(1, math.isqrt(_MAX_SAMPLES // int(self.covered.sum()))))
        lattice = []
        for moved, width in (((x + dx / 4, y), dx), ((x, y + dy / 4), dy)):
            cells = 4 * np.hypot(*np.subtract(self._indexer.locate(*moved), here))
            ratio = np.median(cells[np.isfinite(cells)]) if np.isfinite(cells).any() else 0.0
            count = min(most, math.ceil(1.5 * ratio)) if ratio >= AVERAGE_FROM else 1
            lattice.append(((np.arange(count) + 0.5) / count - 0.5) * width)
        across, up = np.meshgrid(*lattice)
        return across.reshape(-1, 1), up.reshape(-1, 1)

    def _bilinear(self, j: Array, i: Array) -> tuple[Index, Index, Array]:
        """Return the rows, columns and weights of the four values around each point."""
        (rows, down), (columns, across) = map(_neighbours, (j, i), self._source.shape)
        weights = down[[0, 0, 1, 1]] * across[[0, 1, 0, 1]]
        return rows[[0, 0, 1, 1]], columns[[0, 1, 0, 1]], np.where(weights > _ROUNDING, weights, 0.0)

    def _sampled(self, at: tuple[Index, Index], offsets: tuple[Array, Array]) -> tuple[Index, Index, Array]:
        """Return the rows, columns and weights of the samples in the model cells `at`, and update `inside`."""
        j, i = self._indexer.locate(self._x.points[at[1]] + offsets[0], self._y.points[at[0]] + offsets[1])
        within = self._within(j, i)
        self.inside[at] = within.mean(axis=0)
        rows, columns = self._rounded(np.where(within, j, self._j[at]), np.where(within, i, self._i[at]))
        return rows, columns, (within | ~within.any(axis=0)).astype(np.float64)

    def direction(self, axis: int) -> tuple[Array, Array]:
        dj, di = self._indexer.step(axis)
        j, i = np.nan_to_num(self._j), np.nan_to_num(self._i)
        ahead, behind = (self._indexer.position(j + side * dj, i + side * di) for side in (0.5, -0.5))
        east, north = np.subtract(ahead, behind)
        if self._plane:  # undo the model plane's stretching of east-west distances away from its middle latitude
            lat = self._plane.lon_lat(self._x.points, self._y.points[:, np.newaxis])[1]
            east = (
                east * np.cos(np.radians(lat)) * self._plane.metres_per_degree("y") / self._plane.metres_per_degree("x")
            )
        with np.errstate(invalid="ignore"):
            length = np.where(self.covered, np.hypot(east, north), np.nan)
            return east / length, north / length


def _index(position: Array, size: int) -> Index:
    """Convert fractional indices to whole ones within the axis."""
    return np.clip(np.nan_to_num(position), 0, size - 1).astype(np.intp)


def _neighbours(position: Array, size: int) -> tuple[Index, Array]:
    """Return the two indices around each position, and their weights. Beyond the file's last point, its value holds."""
    low = _index(position, size - 1)
    past = np.clip(position - low, 0, 1)
    return np.stack([low, low + 1]), np.stack([1 - past, past])
