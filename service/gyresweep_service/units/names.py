"""What one word of a unit can mean to an oceanographer. Sizes come from pint, as exact fractions."""

import functools
import re
import threading
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from gyresweep_service.errors import shorten

# Words that pint lacks or takes for something else, such as mb for a millibarn. A comma parts two readings.
_OWN = {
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
# In capitals these are a molar, a siemens, a henry and so on, but files and people mean the small letters.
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
_NO_MULTIPLE = re.compile("degree_|decibel|neper|octave|decade")  # scales with an offset, and logarithmic ones
_lock = threading.Lock()


@dataclass(frozen=True)
class Measure:
    """A size in SI and radians, with the power of each base unit. Angle counts as one of those."""

    size: Fraction = Fraction(1)
    powers: frozenset[tuple[str, Any]] = frozenset()

    def times(self, other: "Measure", power: int) -> "Measure":
        powers = dict(self.powers)
        for base, own in other.powers:
            powers[base] = powers.get(base, 0) + own * power
        return Measure(self.size * other.size**power, frozenset(item for item in powers.items() if item[1]))

    @property
    def dimension(self) -> frozenset[tuple[str, Any]]:
        return frozenset(item for item in self.powers if item[0] != "radian")

    @property
    def is_angle(self) -> bool:
        return self.powers == {("radian", 1)}


@functools.cache
def _registry() -> Any:
    import pint  # takes most of a second, which a spec with no units need not pay

    return pint.UnitRegistry(non_int_type=Fraction)


@functools.lru_cache(maxsize=1024)
def measure(name: str) -> Measure:
    """Of a name that `names_for` gave. Raises ValueError."""
    if name in ("psu", "dimensionless"):
        return Measure()
    with _lock:
        if "[temperature]" in _registry().get_dimensionality(name):
            raise ValueError(f"the unit {shorten(name)} measures temperature, which nothing here takes")
        size, root = _registry().get_root_units(name, check_nonmult=False)
        powers = dict(_registry().Quantity(1, root).unit_items())
    return Measure(Fraction(size) / Fraction(1000) ** powers.get("gram", 0), frozenset(powers.items()))


def names_for(word: str) -> list[str]:
    """The units that `word` may stand for, taken whole."""
    if word not in _OWN and word not in ("Mm", "mM", "Mg"):
        word = _ANY_CASE.get(word.lower(), word)
    for spelling in (word, word.lower()) if len(word) > 1 and word != "dB" else (word,):
        if spelling in _OWN:
            return _OWN[spelling].split(",")
        if name := _in_pint(spelling):
            return [name]
    return []


def parts_of(word: str) -> list[str]:
    """The units that `word` may be run together from, as `Nm` is in `Nm-2`; or none."""
    match = _RUN_TOGETHER.fullmatch(word)
    parts = [_ANY_CASE.get(part.lower(), part) for part in match.groups() if part] if match else []
    names = [name for part in parts for name in names_for(part)]
    return names if len(names) == len(parts) > 1 and word.lower() != "pa" else []


@functools.lru_cache(maxsize=1024)
def _in_pint(word: str) -> str | None:
    with _lock:
        found = _registry().parse_unit_name(word)
        for prefix, unit, _ in found:
            is_spelled_out = len(word) > 3 and word.startswith(prefix)
            if is_spelled_out or (prefix in _PREFIXES_OF.get(unit, _PREFIXES) and _is_everyday(unit, word)):
                return None if _NO_MULTIPLE.search(unit) and (prefix or "degree" not in unit) else str(prefix + unit)
    return None


def _is_everyday(unit: str, word: str) -> bool:
    return bool(_EVERYDAY.fullmatch(unit)) or (len(word) > 3 and unit in ("torr", "tonne"))
