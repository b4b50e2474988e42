"""The map projection of a basin: a plane that is tangent, and true to scale, at the basin's middle latitude."""

import math
from dataclasses import dataclass

from gyresweep_solver.arrays import Array

EARTH_RADIUS = 6.371e6
EARTH_ROTATION = 7.292115e-5
_METRES_PER_DEGREE = EARTH_RADIUS * math.pi / 180


@dataclass(frozen=True)
class Plane:
    """The tangent plane of a basin. `lon` and `lat` are its south-west corner, and `ly` its south-north length."""

    lon: float
    lat: float
    ly: float

    @property
    def north(self) -> float:
        """The latitude of the northern edge, in degrees."""
        return self.lat + self.ly / _METRES_PER_DEGREE

    @property
    def _middle_latitude(self) -> float:
        """The middle latitude, in radians."""
        return math.radians((self.lat + self.north) / 2)

    @property
    def beta(self) -> float:
        return 2 * EARTH_ROTATION * math.cos(self._middle_latitude) / EARTH_RADIUS

    def f0(self, beta: float) -> float:
        """Return the Coriolis parameter at the southern edge that gives the Earth's value at the middle latitude."""
        return 2 * EARTH_ROTATION * math.sin(self._middle_latitude) - beta * self.ly / 2

    def metres_per_degree(self, axis: str) -> float:
        return _METRES_PER_DEGREE * (math.cos(self._middle_latitude) if axis == "x" else 1.0)

    def lon_lat(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Convert x to longitude and y to latitude. Longitude continues from the origin's, and is not wrapped."""
        return self.lon + x / self.metres_per_degree("x"), self.lat + y / _METRES_PER_DEGREE

    def x_y(self, lon: Array, lat: Array, lx: float) -> tuple[Array, Array]:
        """Convert degrees to metres. Longitudes are wrapped to within 180 degrees of the middle of the length `lx`."""
        west = lx / 2 / self.metres_per_degree("x") - 180
        east = (lon - self.lon - west) % 360 + west
        return east * self.metres_per_degree("x"), (lat - self.lat) * _METRES_PER_DEGREE

    @property
    def distortion(self) -> float:
        """The largest relative error in an east-west distance, and so in beta."""
        return max(
            abs(math.cos(math.radians(edge)) / math.cos(self._middle_latitude) - 1) for edge in (self.lat, self.north)
        )
