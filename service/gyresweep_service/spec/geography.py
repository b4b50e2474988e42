"""Where on the Earth a basin lies. The plane is true to scale, and tangent, at the basin's middle latitude."""

import math
from dataclasses import dataclass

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

    @property
    def f0(self) -> float:
        return 2 * EARTH_ROTATION * math.sin(self._middle) - self.beta * self.ly / 2

    def metres_per_degree(self, axis: str) -> float:
        return _METRES_PER_DEGREE * (math.cos(self._middle) if axis == "x" else 1.0)

    @property
    def distortion(self) -> float:
        """The largest relative error in an east-west distance, and so in beta."""
        return max(abs(math.cos(math.radians(edge)) / math.cos(self._middle) - 1) for edge in (self.lat, self.north))
