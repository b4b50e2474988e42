"""Coordinates that give each value a position of its own, and their conversion to the model's metres."""

from typing import NamedTuple

import numpy as np

from gyresweep_service.inputs.request import FieldRequest
from gyresweep_service.inputs.source import Source, stated_units
from gyresweep_service.spec.values.file_fields import Frame
from gyresweep_service.units import quantities
from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Domain


class Positions(NamedTuple):
    """The sources of x and y, or of longitude and latitude, for each value of a field."""

    pair: tuple[Source, Source]
    in_degrees: bool
    request: FieldRequest

    def in_model(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Convert the file's coordinates to metres from the basin's south-west corner."""
        frame = self.request.frame
        if self.in_degrees:
            assert frame.plane
            return frame.plane.x_y(x, y, domain_of(frame).lx)
        stated = [self.request.field.coordinate_units or stated_units(axis.attributes) for axis in self.pair]
        scales = [quantities.attribute_factor(unit, "m", "coordinate_units") if unit else 1.0 for unit in stated]
        west, south = frame.corner or (0.0, 0.0)
        return x * scales[0] - west, y * scales[1] - south

    def extent(self, low: Array, high: Array) -> str:
        """Say where the file lies, from the least and greatest of each coordinate, and where the basin does."""
        spans = [f"{axis.name} from {a:.7g} to {b:.7g}" for axis, a, b in zip(self.pair, low, high, strict=True)]
        return f"it has {' and '.join(spans)}, and {basin_extent(self.request.frame, self.in_degrees)}"


def domain_of(frame: Frame) -> Domain:
    """Return the horizontal grid of a frame that is known to be a basin's."""
    assert isinstance(frame.cells, Domain)
    return frame.cells


def basin_extent(frame: Frame, in_degrees: bool) -> str:
    """Say where the basin lies, for messages."""
    cells = domain_of(frame)
    x, y = np.array([0, cells.lx]), np.array([0, cells.ly])
    if in_degrees and frame.plane:
        lon, lat = frame.plane.lon_lat(x, y)
        return f"the basin has lon from {lon[0]:.6g} to {lon[1]:.6g} and lat from {lat[0]:.6g} to {lat[1]:.6g}"
    west, south = frame.corner or (0.0, 0.0)
    return f"the basin has x from {west:.7g} to {west + x[1]:.7g} m and y from {south:.7g} to {south + y[1]:.7g} m"
