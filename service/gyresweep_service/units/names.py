"""The units that one word can mean to an oceanographer. Their sizes come from pint, as exact fractions."""

import functools
import re
import threading
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from gyresweep_service.errors import shorten

# Words that pint lacks or takes for something else, such as mb for a millibarn. A comma separates two readings.
_ALIASES = {
    **dict.fromkeys(("Sv", "Sverdrup", "Sverdrups"), "sverdrup"),
    **dict.fromkeys(("NM", "nmile", "nmiles"), "nautical_mile"),
    **dict.fromkeys(("fm", "fms", "ftm"), "fathom"),
    **dict.fromkeys(("mo", "mon"), "month"),
    **dict.fromkeys(("psu", "pss", "dimensionless", "nondimensional", "unitless"), "dimensionless"),
    **dict.fromkeys(("ton", "tons"), "tonne,short_ton"),
    **dict.fromkeys(("\u00b0", "\u00ba"), "degree"),
    "PW": "petawatt",
    "mSv": "millisverdrup",
    "nm": "nautical_mile,nanometer",
    "Nm": "nautical_mile",
    "ppt": "psu,permille",
    "kms": "km",
    "mb": "millibar",
    "db": "decibar",
    "gal": "galileo",
    "mgal": "milligalileo",
    "gm": "gram",
    "y": "year",
    "ky": "kiloyear",
    "wk": "week",
    "wks": "week",
    "rev": "turn",
    "%": "percent",
    "\u2030": "permille",
}
# In capitals these are a molar, a siemens, a henry and so on, but files and people mean the lower-case unit.
_ANY_CASE = {name.lower(): name for name in ("m", "mm", "cm", "km", "s", "h", "d", "kg", "g", "N", "Pa", "hPa", "Hz")}
# Any other word of up to three letters must be one of these, or `c` would be the speed of light, and `pc` a parsec.
_EVERYDAY = re.compile(
    "meter|inch|foot|yard|(nautical_)?mile|hectare|liter|cubic_centimeter|gram|metric_ton|(force_)?pound|mole|molar|"
    "second|minute|hour|day|year|hertz|knot|.*_per_(second|minute|hour|square_inch)|galileo|stokes|poise|sverdrup|"
    "newton|dyne|pascal|bar|standard_atmosphere|joule|erg|calorie|watt|radian|degree|pi|ppm|kelvin"
)
_PREFIXES = ("", "nano", "micro", "milli", "centi", "deci", "deca", "hecto", "kilo", "mega", "giga", "tera")
_PREFIXES_OF = {
    **dict.fromkeys(("year", "metric_ton"), ("", "kilo", "mega", "giga")),
    **dict.fromkeys(("minute", "hour", "day", "inch", "pi"), ("",)),
}
_RUN_TOGETHER = re.compile(
    r"(kg|g|N|W|J|Pa|dynes?|dyn)?(mm|cm|km|m)?(s|sec|min|h|hr|d|day|a|y|yr|year)?", re.IGNORECASE
)
_NOT_PROPORTIONAL = re.compile("degree_|decibel|neper|octave|decade")  # scales with an offset, and logarithmic ones
_lock = threading.Lock()


@dataclass(frozen=True)
class ResolvedUnit:
    """A unit as its size in SI and radians, and the power of each base unit. The radian counts as a base unit."""

    size: Fraction = Fraction(1)
    powers: frozenset[tuple[str, Any]] = frozenset()

    def times(self, other: "ResolvedUnit", power: int) -> "ResolvedUnit":
        """Return this unit multiplied by `other` to a power."""
        powers = dict(self.powers)
        for base, exponent in other.powers:
            powers[base] = powers.get(base, 0) + exponent * power
        return ResolvedUnit(self.size * other.size**power, frozenset(item for item in powers.items() if item[1]))

    @property
    def dimension(self) -> frozenset[tuple[str, Any]]:
        """The powers of the base units, without the radian."""
        return frozenset(item for item in self.powers if item[0] != "radian")

    @property
    def is_angle(self) -> bool:
        return self.powers == {("radian", 1)}


@functools.cache
def _registry() -> Any:
    import pint  # takes most of a second, which a spec with no units need not pay

    return pint.UnitRegistry(non_int_type=Fraction)


@functools.lru_cache(maxsize=1024)
def resolve_unit(name: str) -> ResolvedUnit:
    """Return the size and dimension of a name from `names_for`. Raises ValueError for a temperature."""
    if name in ("psu", "dimensionless"):
        return ResolvedUnit()
    with _lock:
        if "[temperature]" in _registry().get_dimensionality(name):
            raise ValueError(f"the unit {shorten(name)} measures temperature, which nothing here takes")
        size, root = _registry().get_root_units(name, check_nonmult=False)
        powers = dict(_registry().Quantity(1, root).unit_items())
    return ResolvedUnit(Fraction(size) / Fraction(1000) ** powers.get("gram", 0), frozenset(powers.items()))


def names_for(word: str) -> list[str]:
    """Return the names of the units that the whole of `word` may stand for."""
    if word not in _ALIASES and word not in ("Mm", "mM", "Mg"):
        word = _ANY_CASE.get(word.lower(), word)
    for spelling in (word, word.lower()) if len(word) > 1 and word != "dB" else (word,):
        if spelling in _ALIASES:
            return _ALIASES[spelling].split(",")
        if name := _pint_name(spelling):
            return [name]
    return []


def parts_of(word: str) -> list[str]:
    """Split a word that joins several units, as `Nm` does in `Nm-2`. Return no names if it is not such a word."""
    match = _RUN_TOGETHER.fullmatch(word)
    parts = [_ANY_CASE.get(part.lower(), part) for part in match.groups() if part] if match else []
    names = [name for part in parts for name in names_for(part)]
    return names if len(names) == len(parts) > 1 and word.lower() != "pa" else []


@functools.lru_cache(maxsize=1024)
def _pint_name(word: str) -> str | None:
    """Return pint's name for a word, unless pint knows it only as an unlikely unit."""
    with _lock:
        found = _registry().parse_unit_name(word)
        for prefix, unit, _ in found:
            is_spelled_out = len(word) > 3 and word.startswith(prefix)
            if is_spelled_out or (prefix in _PREFIXES_OF.get(unit, _PREFIXES) and _is_everyday(unit, word)):
                return (
                    None if _NOT_PROPORTIONAL.search(unit) and (prefix or "degree" not in unit) else str(prefix + unit)
                )
    return None


def _is_everyday(unit: str, word: str) -> bool:
    return bool(_EVERYDAY.fullmatch(unit)) or (len(word) > 3 and unit in ("torr", "tonne"))
