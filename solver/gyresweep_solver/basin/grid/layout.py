"""The layout of fields in memory: padded with a halo, and divided into bands of rows that fit the cache.

Index [j, i] of a padded array holds a cell, its west face, its south face and its south-west corner.
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gyresweep_solver.basin.description import Domain, Precision
from gyresweep_solver.native.fields import MAX_MARGIN
from gyresweep_solver.native.lanes import WIDEST_BYTES
from gyresweep_solver.native.memory_pool import MemoryPool

Padded = NDArray[Any]

# Rows beyond the band that a kernel may touch: its margin, and a stencil two cells wide on top of that.
SPARE_ROWS = MAX_MARGIN + 3
_BYTES_PER_BAND = 26_000  # of one field
_MIN_BAND_ROWS, _ROWS_PER_REACH = 16, 6  # since the margins of a band are computed twice


class Layout:
    """The shape of a basin's padded arrays and their division into bands. It also allocates those arrays."""

    def __init__(self, domain: Domain, precision: Precision, reach: int, band_rows: int | None = None) -> None:
        self.domain = domain
        self.dtype = np.dtype(precision)
        self.halo = reach + 1
        lanes = WIDEST_BYTES // self.dtype.itemsize  # the same on all machines, which share checkpoints
        self.row = -(-(domain.nx + 2 * self.halo) // lanes) * lanes
        self.shape = (domain.ny + 2 * SPARE_ROWS, self.row)
        height = max(_MIN_BAND_ROWS, _ROWS_PER_REACH * reach, _BYTES_PER_BAND // self.dtype.itemsize // self.row)
        count = -(-domain.ny // (band_rows or height))
        if count > 2 and count % 2 and not band_rows:
            count += 1  # so that two threads have the same share
        edges = [domain.ny * n // count for n in range(count + 1)]
        self.bands = [range(edges[n], edges[n + 1]) for n in range(count)]
        self._pool = MemoryPool()

    def allocate(self, rows: int | None = None, dtype: DTypeLike | None = None) -> Padded:
        """Return zeros for the whole domain, or for `rows` rows, with spare rows on both sides."""
        shape = self.shape if rows is None else (rows + 2 * SPARE_ROWS, self.row)
        real = np.dtype(dtype or self.dtype)
        return self._pool.take(shape[0] * shape[1] * real.itemsize).view(real).reshape(shape)

    def scratch(self, rows: int | None = None) -> Padded:
        """Allocate a field that the bands use in turn. By default it is as large as the largest band."""
        return self.allocate(rows or max(map(len, self.bands)))[SPARE_ROWS:]

    def interior(self, padded: Padded, extra_rows: int = 0, extra_columns: int = 0) -> Padded:
        """Return a view of the domain's own points, without the halo."""
        rows = slice(SPARE_ROWS, SPARE_ROWS + self.domain.ny + extra_rows)
        return padded[rows, self.halo : self.halo + self.domain.nx + extra_columns]

    @functools.cached_property
    def indices(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The domain's row j of each padded row and column i of each padded column, wrapped where periodic."""
        j, i = np.arange(self.shape[0]) - SPARE_ROWS, np.arange(self.row) - self.halo
        periodic_x, periodic_y = self.domain.periodic
        return j % self.domain.ny if periodic_y else j, i % self.domain.nx if periodic_x else i

    def pad(self, values: Any) -> Padded:
        """Return `values` with a halo, which wraps around a periodic edge and repeats the edge beyond a wall."""
        values = np.atleast_2d(values)
        j, i = self.indices
        return np.asarray(values.take(j, axis=0, mode="clip").take(i, axis=1, mode="clip"))

    def tiles(self, padded: Padded) -> list[Padded]:
        """Return, for each band, a view of a constant field that starts at the band's first row.

        Bands with the same values share one copy. A uniform field, or the masks of a plain box, thus stay in the cache
        and take almost no memory.
        """
        padded = np.broadcast_to(padded, self.shape)
        unused = SPARE_ROWS - self.halo - 2  # the number of spare rows that cannot affect a result
        windows = [padded[band.start + unused : band.stop + 2 * SPARE_ROWS - unused] for band in self.bands]
        first_alike = [0] * len(windows)
        for n in range(1, len(windows)):
            same = np.array_equal(windows[n][: len(windows[n - 1])], windows[n - 1][: len(windows[n])])
            first_alike[n] = first_alike[n - 1] if same else n
        kept = set(first_alike)
        if sum(len(windows[n]) for n in kept) >= len(padded) - 2 * unused:
            whole = self.allocate()
            whole[:] = padded
            return self.views(whole)
        copies = {n: self.allocate(max(map(len, self.bands))) for n in sorted(kept)}
        for n, window in zip(first_alike, windows, strict=True):
            copies[n][unused : unused + len(window)] = window
        return [copies[n][SPARE_ROWS:] for n in first_alike]

    def views(self, whole: Padded) -> list[Padded]:
        """Return, for each band, a view of `whole` that starts at the band's first row."""
        return [whole[SPARE_ROWS + band.start :] for band in self.bands]

    def halo_copies(self) -> NDArray[np.intp]:
        """Return pairs of a halo point and the interior point that it copies, counted from the domain's first row."""
        j, i = self.indices
        own_j, own_i = np.arange(len(j)) - SPARE_ROWS, np.arange(len(i)) - self.halo
        rows = (j >= 0) & (j < self.domain.ny) & (own_j >= -self.halo) & (own_j < self.domain.ny + self.halo)
        columns = (i >= 0) & (i < self.domain.nx)
        wrapped = np.outer(rows, columns) & ((j != own_j)[:, np.newaxis] | (i != own_i))
        r, c = np.nonzero(wrapped)
        return np.stack([own_j[r] * self.row + c, j[r] * self.row + i[c] + self.halo], axis=1)
