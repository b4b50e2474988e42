"""The tide of a date: each constituent's astronomical argument V0, nodal factor f and nodal angle u.

A constituent of amplitude A and Greenwich lag G is f A cos(omega t + V0 + u - G). The mean longitudes are those of
Meeus (1998). They are taken in UTC, which moves the moon by about 0.01 degrees.
"""

import cmath
import datetime
import functools
import math
from dataclasses import dataclass

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.forcing.constituents import COMPOUND, DOODSON_NUMBERS, FREQUENCIES
from gyresweep_solver.forcing.satellites import SATELLITES

_J2000 = datetime.datetime(2000, 1, 1, 12, tzinfo=datetime.UTC)
_DAY, _DAYS_PER_CENTURY = 86400.0, 36525.0
# The mean longitudes in degrees, as polynomials of the centuries since _J2000.
_MOON = (218.3164477, 481267.88123421, -0.0015786)
_SUN = (280.46646, 36000.76983, 0.0003032)
_PERIGEE = (83.3532465, 4069.0137287, -0.01032)
_NODE = (125.0445479, -1934.1362891, 0.0020754)
_PERIHELION = (282.93735, 1.71946, 0.00046)
# The degrees that are added to an argument, with lunar time counted from the moon's lower transit.
_PHASE_OFFSETS = {
    **dict.fromkeys(("2Q1", "Q1", "RHO1", "O1", "P1"), -90),
    **dict.fromkeys(("M1", "K1", "J1", "OO1"), 90),
    **dict.fromkeys(("S1", "LAM2", "L2", "R2", "M3"), 180),
}
# UTide and pyTMD count SA from the perihelion, which moves by only 0.017 degrees a year.
_ARGUMENT_NUMBERS = DOODSON_NUMBERS | {"SA": (0, 0, 1, 0, -1)}
_LEAST_LATITUDE = 5.0  # the diurnal potential of the second degree vanishes at the equator, though the tide does not


@dataclass(frozen=True)
class TidalEpoch:
    """The date of t = 0, with its zone, and the latitude in degrees. Without a latitude, no satellite depends on it."""

    start: datetime.datetime
    latitude: float | None = None

    def waves(self, name: str, times: Array) -> tuple[Array, Array]:
        """Return f cos(omega t + V0 + u) and f sin(omega t + V0 + u). Each value depends on its own time alone.

        The nodal terms change over years, so they are interpolated between whole days of the run.
        """
        days = times / _DAY
        whole_days = np.union1d(np.floor(days), np.floor(days) + 1)
        nodal = np.array([_nodal_term(self, name, day) for day in whole_days.tolist()])
        real, imaginary = np.interp(days, whole_days, nodal.real), np.interp(days, whole_days, nodal.imag)
        angle = FREQUENCIES[name] * times + _argument(self, name)
        cosine, sine = np.cos(angle), np.sin(angle)
        return real * cosine - imaginary * sine, real * sine + imaginary * cosine

    @property
    def days(self) -> float:
        """The days from noon on 1 January 2000 to the start."""
        return (self.start - _J2000).total_seconds() / _DAY


def _longitudes(days: float, *polynomials: tuple[float, float, float]) -> list[float]:
    centuries = days / _DAYS_PER_CENTURY
    return [first + centuries * (second + centuries * third) for first, second, third in polynomials]


@functools.lru_cache(maxsize=256)
def _argument(epoch: TidalEpoch, name: str) -> float:
    """Return V0 in radians."""
    if name in COMPOUND:
        return sum(n * _argument(epoch, part) for part, n in COMPOUND[name].items())
    moon, sun, perigee, perihelion = _longitudes(epoch.days, _MOON, _SUN, _PERIGEE, _PERIHELION)
    lunar_time = 360 * ((epoch.days + 0.5) % 1) - moon + sun
    angles = zip(_ARGUMENT_NUMBERS[name], (lunar_time, moon, sun, perigee, perihelion), strict=True)
    return math.radians((sum(n * angle for n, angle in angles) + _PHASE_OFFSETS.get(name, 0)) % 360)


@functools.lru_cache(maxsize=4096)
def _nodal_term(epoch: TidalEpoch, name: str, day: float) -> complex:
    """Return f exp(i u), this many days after the start."""
    if name in COMPOUND:
        parts = [(_nodal_term(epoch, part, day), n) for part, n in COMPOUND[name].items()]
        return math.prod(((term if n > 0 else term.conjugate()) ** abs(n) for term, n in parts), start=1 + 0j)
    perigee, node, perihelion = _longitudes(epoch.days + day, _PERIGEE, _NODE, _PERIHELION)
    third_degree = _third_degree_weight(DOODSON_NUMBERS[name][0], epoch.latitude)
    total = 1 + 0j
    for (of_perigee, of_node, of_perihelion), share in SATELLITES.get(name, {}).items():
        angle = math.radians(of_perigee * perigee - of_node * node + of_perihelion * perihelion)
        total += share * (third_degree if share.imag else 1) * cmath.exp(1j * angle)
    return total


def _third_degree_weight(cycles_per_day: int, latitude: float | None) -> float:
    """Return the ratio of the third degree of the potential to the second, for a diurnal or a semidiurnal tide."""
    if latitude is None:
        return 0.0
    sine = math.sin(math.radians(math.copysign(max(abs(latitude), _LEAST_LATITUDE), latitude)))
    return 0.36309 * (1 - 5 * sine**2) / sine if cycles_per_day == 1 else 2.59808 * sine
