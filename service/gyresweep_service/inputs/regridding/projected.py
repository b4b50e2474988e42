"""Finding points on a grid that is regular in a projection, about a rotated pole, or at an angle."""

import numpy as np

from gyresweep_service.inputs.regridding.positions import basin_extent, domain_of
from gyresweep_service.inputs.regridding.projection import Projection
from gyresweep_service.inputs.regridding.weights import ordered_steps
from gyresweep_service.inputs.source import Source
from gyresweep_service.spec.values.file_fields import Frame
from gyresweep_solver.arrays import Array


class ProjectedIndexer:
    """The indexer of such a regular grid. With no `projection`, its coordinates are metres, like the model's."""

    def __init__(self, source: Source, frame: Frame, projection: Projection | None, is_x_first: bool) -> None:
        self._frame, self._projection, self._is_x_first = frame, projection, is_x_first
        self._affine = np.reshape(source.affine or (1, 0, 0, 0, 1, 0), (2, 3))
        self._is_circular = projection is not None and (projection.is_rotated or projection.is_lon_lat)
        self._axes: list[Array] = []  # x, then y
        for axis in source.axes if is_x_first else reversed(source.axes):
            values = np.arange(axis.size) + 0.5 if axis.values is None else axis.values
            self._axes.append(np.unwrap(values, period=360) if self._is_circular and not source.affine else values)
            ordered_steps(axis.name, self._axes[-1])
        # A raster's rows run from north to south, so its y increases against the row number.
        self._signs = [np.sign(axis[-1] - axis[0]) for axis in self._axes]
        self._signs[1] *= np.sign(np.linalg.det(self._affine[:, :2]))
        middle = self._from_axes(*(axis[[axis.size // 2]] for axis in self._axes))
        self._middle = float(middle[0][0])
        if projection:
            lon, lat = projection.inverse(*middle)
            where = f"in {projection.name} its middle is at lon {lon[0]:.5g}, lat {lat[0]:.5g}"
        else:
            where = f"its middle is at x = {middle[0][0]:.7g}, y = {middle[1][0]:.7g}"
        self.extent = f"{where}, and {basin_extent(frame, projection is not None)}"

    def _from_axes(self, across: Array, down: Array) -> tuple[Array, Array]:
        """Apply the raster's affine transform to values along its axes."""
        x, y = (a * across + b * down + c for a, b, c in self._affine)
        return x, y

    def locate(self, x: Array, y: Array) -> tuple[Array, Array]:
        if self._projection and self._frame.plane:
            x, y = self._projection.forward(*self._frame.plane.lon_lat(x, y))
            x = (x - self._middle + 180) % 360 + self._middle - 180 if self._is_circular else x
        elif self._frame.corner:
            x, y = x + self._frame.corner[0], y + self._frame.corner[1]
        along = (
            a * (x - self._affine[0, 2]) + b * (y - self._affine[1, 2]) for a, b in np.linalg.inv(self._affine[:, :2])
        )
        i, j = (
            _interpolate(at, axis, np.arange(axis.size, dtype=float))
            for at, axis in zip(along, self._axes, strict=True)
        )
        return (i, j) if self._is_x_first else (j, i)

    def position(self, j: Array, i: Array) -> tuple[Array, Array]:
        pairs = zip((j, i) if self._is_x_first else (i, j), self._axes, strict=True)
        x, y = self._from_axes(*(_interpolate(at, np.arange(axis.size, dtype=float), axis) for at, axis in pairs))
        if self._projection and self._frame.plane:
            return self._frame.plane.x_y(*self._projection.inverse(x, y), domain_of(self._frame).lx)
        west, south = self._frame.corner or (0.0, 0.0)
        return x - west, y - south

    def step(self, axis: int) -> tuple[float, float]:
        sign = float(self._signs[axis])
        return (sign, 0.0) if (axis == 0) == self._is_x_first else (0.0, sign)


def _interpolate(at: Array, known: Array, values: Array) -> Array:
    """Interpolate linearly, and extrapolate past the ends. `known` may rise or fall."""
    if known[0] > known[-1]:
        known, values = known[::-1], values[::-1]
    low = np.clip(np.searchsorted(known, at) - 1, 0, known.size - 2)
    return np.asarray(values[low] + (at - known[low]) * (np.diff(values) / np.diff(known))[low])
