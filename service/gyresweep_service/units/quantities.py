"""Numbers with units, such as `1200 km`, `5 cm/s` or `30 Sv`.

A spelling may have several readings. The wanted dimension chooses among them; if it cannot, the error lists them.
"""

import functools
import itertools
import math
import re
from collections.abc import Iterator
from fractions import Fraction

from gyresweep_service.errors import shorten
from gyresweep_service.units.names import ResolvedUnit, names_for, parts_of, resolve_unit
from gyresweep_service.units.syntax import groupings, plain_powers

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?+"
_NUMBER_AND_UNIT = re.compile(rf"({_NUMBER})(?: ?[*x] ?10\^([-+]?\d{{1,2}})(?= ))? ?((?:1 ?)?/.+|[^\d.*+^-].*)")
_SCALE = re.compile(rf"(?:10(?:\^|(?=-))\(?([-+]?\d\d?)\)?|({_NUMBER}))(?:$|[ *.]+|(?=[^\W\d]))")
_REMARK = re.compile(r" \(?(?:(?:above|below|relative to) [a-z][a-z -]*|positive (?:up|down)(?:wards?)?)\)?$", re.I)
# The s of "degrees" is not south.
_COMPASS = re.compile(
    r"(?!(?-i:DEG(?:REE)?S|[dD]eg(?:ree)?s)$)(deg(?:rees?)?|[\u00b0\u00ba])?[ _]?(n|e|s|w|north|east|south|west)",
    re.IGNORECASE,
)
_CYCLES_PER = {"cps": "second", "cph": "hour", "cpd": "day", "cpy": "year", "cpkm": "kilometer"}


class _UnitError(ValueError):
    """A unit cannot be read. The remedy is kept apart from the complaint, because a unit in a file needs another."""

    def __init__(self, complaint: str, remedy: str) -> None:
        super().__init__(complaint, remedy)
        self.complaint, self.remedy = complaint, remedy

    def __str__(self) -> str:
        return f"{self.complaint}; {self.remedy}"


def split_unit(text: str) -> tuple[float, str] | None:
    """Return the number and the unit, or None if `text` does not look like a number with a unit."""
    match = _NUMBER_AND_UNIT.fullmatch(plain_powers(text))
    if not match or not _groupings(match[3]):
        return None
    return _scaled(float(match[1]), Fraction(10) ** int(match[2] or 0)), match[3]


def words_of(unit: str) -> set[str]:
    """Return the words in a unit, without their powers."""
    return {word for grouping in _groupings(unit) for word, _, _ in grouping}


def convert(number: float, unit: str, target: str | None) -> float:
    """Return `number * factor(unit, target)`, rounded only once, so that 35 cm/s is exactly the float 0.35."""
    return _scaled(number, _exact_factor(unit, target))


def factor(unit: str, target: str | None) -> float:
    """Return the factor that converts `unit` to `target`, or to SI and degrees if that is None. Raises ValueError."""
    return convert(1.0, unit, target)


def attribute_factor(text: str, target: str, key: str) -> float:
    """Return the factor that converts a unit as files spell it, such as `1e-2 N/M2`, to `target`.

    The message of a ValueError names `key`, the key of the spec that overrules the file's unit.
    """
    unit = _REMARK.sub("", plain_powers(text[:200].replace("_", " ").strip(" []\0")))
    number = 1.0
    if scale := _SCALE.match(unit):
        number, unit = float(scale[2] or f"1e{scale[1]}"), unit[scale.end() :] or "dimensionless"
    try:
        if not _groupings(unit) or not 0 < abs(number) < math.inf:
            raise ValueError(f"cannot read the unit {shorten(text)}")
        return convert(number, unit, target)
    except ValueError as error:
        complaint = error.complaint if isinstance(error, _UnitError) else str(error)
        raise ValueError(f"{complaint}; if the file is mistaken or unclear, add {key}: with the right one") from None


def holds_degrees(unit: str) -> bool:
    """Tell whether a constant that is given in `unit` has its value in degrees."""
    if (compass := _COMPASS.fullmatch(unit)) and compass[1]:
        return True
    return any(map(_is_held_in_degrees, _readings(unit, None).values()))


_groupings = functools.lru_cache(maxsize=1024)(groupings)


def _scaled(number: float, by: Fraction) -> float:
    """Multiply the decimal value of `number` by a fraction, and round only the result."""
    try:
        return float(Fraction(repr(float(number))) * by) if math.isfinite(number) else number
    except OverflowError:
        return math.copysign(math.inf, number)


@functools.lru_cache(maxsize=1024)
def _exact_factor(unit: str, target: str | None) -> Fraction:
    if unit == target:
        return Fraction(1)
    if re.fullmatch(r"(?:deg(?:rees?)?|[\u00b0\u00ba])[ _]?[CFK]", unit):
        raise ValueError(f"the unit {shorten(unit)} measures temperature, which nothing here takes")
    if compass := _COMPASS.fullmatch(unit):
        degree_sign, direction = compass.groups()
        # Without a degree sign, N and W are directions only where degrees are wanted, and s is always a second.
        if (degree_sign and target is None) or (target == "degree" and unit != "s"):
            return Fraction(-1 if direction[0] in "swSW" else 1)
    readings = _readings(unit, target)
    if target is None:
        sizes = {
            name: r.size / (resolve_unit("degree").size if _is_held_in_degrees(r) else 1)
            for name, r in readings.items()
        }
    else:
        wanted = ResolvedUnit() if target == "1" else next(iter(_readings(target, None).values()))
        sizes = {name: r.size / wanted.size for name, r in readings.items() if _fits(r, wanted)}
    if not sizes:
        kind = "a pure number" if target == "1" else f"in {target} or a unit like it"
        raise ValueError(f"{shorten(unit)} has the wrong dimension: the value must be {kind}")
    if len(sizes) > 1 and (target is None or len(set(sizes.values())) > 1):
        choices = " or ".join(f"'{name}' (a factor of {_scaled(1, size):.6g})" for name, size in [*sizes.items()][:4])
        raise _UnitError(f"{shorten(unit)} can be read as {choices}", "write the one that you mean")
    return next(iter(sizes.values()))


def _is_held_in_degrees(reading: ResolvedUnit) -> bool:
    """Tell whether this unit is converted to degrees. A small angle, such as a slope of 2 mrad, stays in radians."""
    return reading in (resolve_unit("degree"), resolve_unit("radian"))


def _fits(reading: ResolvedUnit, wanted: ResolvedUnit) -> bool:
    return reading.is_angle if wanted.is_angle else reading.dimension == wanted.dimension


def _readings(unit: str, target: str | None) -> dict[str, ResolvedUnit]:
    """Return each possible meaning of `unit`, under an unambiguous spelling. Raises ValueError."""
    found: dict[ResolvedUnit, str] = {}
    for grouping in _groupings(unit):
        choices = [list(_word_readings(*item, target)) for item in grouping]
        if unknown := [item[0] for item, options in zip(grouping, choices, strict=True) if not options]:
            raise _UnitError(f"unknown unit {shorten(unknown[0])}", "spell it out. In a formula, a product needs *")
        for choice in itertools.islice(itertools.product(*choices), 64):
            names = [item for powers in choice for item in powers]
            total = functools.reduce(
                lambda so_far, item: so_far.times(resolve_unit(item[0]), item[1]), names, ResolvedUnit()
            )
            found.setdefault(total, " ".join(name if power == 1 else f"{name}^{power}" for name, power in names))
    if not found:
        raise ValueError(f"cannot read the unit {shorten(unit)}")
    return {name: reading for reading, name in found.items()}


def _word_readings(
    word: str, own_power: int, outer_power: int, target: str | None
) -> Iterator[tuple[tuple[str, int], ...]]:
    """Yield each meaning of one word of a unit, as pairs of a name and a power."""
    power = own_power * outer_power
    if period := _CYCLES_PER.get(word.lower()):
        yield ("turn", power), (period, -power)
        if target is None:  # a formula may or may not bring its own 2 pi
            yield ((period, -power),)
        return
    parts = parts_of(word) if power < 0 or target or word == "Nm" else []
    if parts:
        yield *((name, outer_power) for name in parts[:-1]), (parts[-1], power)
    # Nobody writes Nm-2 for an area in nautical miles, or kms-1 for a wavenumber.
    if not (parts and power < 0 and word in ("Nm", "gm", "kms")):
        yield from (((name, power),) for name in names_for(word))
