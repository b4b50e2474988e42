"""Where on the Earth a basin lies. The plane is true to scale, and tangent, at the basin's middle latitude."""

import math
from dataclasses import dataclass

from gyresweep_solver.basin.description import Array

EARTH_RADIUS = 6.371e6
EARTH_ROTATION = 7.292115e-5
_METRES_PER_DEGREE = EARTH_RADIUS * math.pi / 180


@dataclass(frozen=True)
class Plane:
    """`lon` and `lat` are the south-west corner in degrees, and `ly` is the basin's length from south to north."""

    lon: float
    lat: float
    ly: float

    @property
    def north(self) -> float:
        return self.lat + self.ly / _METRES_PER_DEGREE

    @property
    def _middle(self) -> float:
        return math.radians((self.lat + self.north) / 2)

    @property
    def beta(self) -> float:
        return 2 * EARTH_ROTATION * math.cos(self._middle) / EARTH_RADIUS

    def f0(self, beta: float) -> float:
        """f at the southern edge, such that it is the Earth's own in the middle."""
        return 2 * EARTH_ROTATION * math.sin(self._middle) - beta * self.ly / 2

    def metres_per_degree(self, axis: str) -> float:
        return _METRES_PER_DEGREE * (math.cos(self._middle) if axis == "x" else 1.0)

    def lon_lat(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Longitude follows from x alone, and runs on from the origin's past any seam. Latitude follows from y."""
        return self.lon + x / self.metres_per_degree("x"), self.lat + y / _METRES_PER_DEGREE

    def x_y(self, lon: Array, lat: Array, lx: float) -> tuple[Array, Array]:
        """Within half a turn of the middle of a basin of length `lx`, whichever way the longitudes are counted."""
        west = lx / 2 / self.metres_per_degree("x") - 180
        east = (lon - self.lon - west) % 360 + west
        return east * self.metres_per_degree("x"), (lat - self.lat) * _METRES_PER_DEGREE

    @property
    def distortion(self) -> float:
        """The largest relative error in an east-west distance, and so in beta."""
        return max(abs(math.cos(math.radians(edge)) / math.cos(self._middle) - 1) for edge in (self.lat, self.north))
