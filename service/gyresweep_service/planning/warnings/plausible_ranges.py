"""The plausible range of each quantity. A value outside it is most often in the wrong unit.

The bounds are wide: hurricanes, tidal races and coarse models all pass.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gyresweep_service.errors import Problem
from gyresweep_solver.contract.plugins import Plugin


class Bounds(NamedTuple):
    """The plausible range of the largest magnitude of a quantity, and what to say outside it. Zero always passes."""

    low: float
    high: float
    unit: str
    remedy: str


STRESS = Bounds(0, 9.99, "Pa", "a gale gives about 1 Pa. Give a stress, not a wind speed, and check its unit")
DEPTH = Bounds(1e-3, 12e3, "m", "the deepest trench has 11 km. Check its unit, and any mark for missing values")
SPEED = Bounds(0, 12, "m/s", "strong currents reach 2 m/s. If it is in cm/s, say so")
VISCOSITY = Bounds(0, 1e7, "m^2/s", "coarse models use 1e5 m^2/s. If it is in cm^2/s, or biharmonic, say so")
SIZE = Bounds(0, 1e8, "m", "the equator is 4e7 m long. Check its unit")
_DRAG = Bounds(0, 0.5, "", "a sea bed has about 2.5e-3. Check the power of ten")
GRAVITY = Bounds(1e-6, 30, "m/s^2", "full gravity is 9.81 m/s^2, and reduced about 0.02. Check its unit")
DENSITY = Bounds(500, 2000, "kg/m^3", "sea water has 1025 kg/m^3. Give the whole density, and check its unit")
ROTATION = Bounds(
    0, 5e-4, "1/s", "f is 1.46e-4 1/s at the pole. Give a rate, not a latitude, and check the power of ten"
)
BETA = Bounds(0, 1.5e-10, "1/(m s)", "beta is 2.3e-11 1/(m s) at the equator. Check the power of ten")
VERTICAL_MIXING = Bounds(
    0, 100, "m^2/s", "vertical mixing is about 0.01 m^2/s. Give the vertical value, and check its unit"
)
ETA = Bounds(0, 200, "m", "under full gravity a surface moves by metres. Check its unit, or layer.gravity")
TIDE = Bounds(0, 15, "m", "the largest tides have an amplitude of 8 m. If it is in cm, say so")
# A plugin's parameter is looked up by plugin and name, by name and unit, and then by unit alone.
_OF_PARAMETER: dict[tuple[str, str], Bounds] = {
    ("manning", "n"): Bounds(0, 0.5, "", "Manning's n is about 0.025. For a Strickler number give its inverse"),
    ("chezy", "c"): Bounds(2, 1e3, "", "Chezy's coefficient is about 60. For a drag coefficient use quadratic"),
    **dict.fromkeys([(name, "1") for name in ("cd", "cd_along", "cd_across", "cd_min")], _DRAG),
    ("kappa", "1"): Bounds(0.1, 1, "", "von Karman's constant is 0.4"),
    ("coefficient", "1"): Bounds(0, 100, "", "such coefficients are of order 1. It is not a viscosity"),
    ("resistance", "m/s"): Bounds(0, 0.5, "m/s", "a sea bed has about 1e-3 m/s. Check its unit"),
    ("z0", "m"): Bounds(0, 2, "m", "a sea bed has 0.01 to 10 mm. If it is in mm, say so"),
    ("grain_size", "m"): Bounds(0, 0.25, "m", "sand has about 0.5 mm. If it is in mm, say so"),
    ("wave_period", "s"): Bounds(0.2, 300, "s", "wind waves take about 8 s. Give a period, not a frequency"),
    ("eddy_viscosity", "m^2/s"): VERTICAL_MIXING,
    ("", "m/s"): SPEED,
    ("", "m^2/s"): VISCOSITY,
    ("", "m^4/s"): Bounds(0, 1e18, "m^4/s", "coarse models use 1e15 m^4/s. If it is in cm^4/s, say so"),
}


@functools.cache
def parameter_ranges(name: str, plugin: Plugin) -> dict[str, Bounds]:
    """Return the bounds of each parameter of a plugin that has any."""
    found = {}
    for parameter in plugin.parameters:
        keys = (name, parameter.name), (parameter.name, parameter.unit), ("", parameter.unit)
        if bounds := next(filter(None, map(_OF_PARAMETER.get, keys)), None):
            found[parameter.name] = bounds
    return found


def peak(values: Any, wet: Any = None) -> float:
    """Return the largest magnitude of a field, on water only if `wet` is given. Return a number as it is."""
    if isinstance(values, np.ndarray):
        return float(np.abs(values if wet is None else np.where(wet, values, 0.0)).max())
    return float(values)


def outside(path: str, value: float, bounds: Bounds) -> Iterator[Problem]:
    """Warn if a value is outside its bounds."""
    if value and not math.isnan(value) and not bounds.low <= abs(value) <= bounds.high:
        reached = f"{value:.3g} {bounds.unit}".strip()
        yield Problem(path, f"is far outside nature at {reached}; {bounds.remedy}", "implausible-value")
