"""Numbers with units, such as `1200 km`, `5 cm/s` or `1e11 m4/s`."""

import functools
import re
import threading
from typing import Any

from gyresweep_service.errors import shorten

_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?+)\s*((?:1\s*)?/.+|[^\W\d].*|\u00b0.*)")
_SUPERSCRIPTS = str.maketrans("\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079\u207b", "0123456789-")
_EXPONENT = re.compile(r"(?<=[^\W\d]|\))\s*(?:\^|\*\*)?\s*(-?\d)(?![\d.^])")
# Only names with one-digit powers reach pint, whose parser would otherwise compute 9**9**9.
_SAFE_UNIT = re.compile(r"(?:1?/)?(?:[^\W\d]|\u00b0|\^-?\d(?![\d^])|[ /()]|\*(?!\*)){1,60}")
_lock = threading.Lock()


def split_unit(text: str) -> tuple[float, str] | None:
    """The number and the unit, if `text` has the shape of a number with a unit."""
    match = _NUMBER_AND_UNIT.fullmatch(text)
    if not match:
        return None
    unit = _EXPONENT.sub(r"^\1", match[2].translate(_SUPERSCRIPTS)).replace(".", " ")
    unit = re.sub(r"^1?\s*/", "1/", unit)
    return (float(match[1]), unit) if _SAFE_UNIT.fullmatch(unit) else None


@functools.cache
def _registry() -> Any:
    import pint  # takes most of a second, which a spec with no units need not pay

    return pint.UnitRegistry()


@functools.lru_cache(maxsize=1024)
def factor(unit: str, target: str | None) -> float:
    """What to multiply by to get from `unit` to `target`, or to SI if that is None. Raises ValueError."""
    if unit == target:
        return 1.0
    with _lock:
        try:
            one = _registry().Quantity(1.0, _registry().parse_units(unit))
        except Exception:  # pint raises a dozen unrelated types for text that it cannot read
            raise ValueError(f"unknown unit {shorten(unit)}; in a formula, a product needs *") from None
        if "[temperature]" in one.dimensionality:
            raise ValueError(f"the unit {shorten(unit)} measures temperature, which nothing here takes")
        if target is None:
            is_angle = str(one.units) in ("degree", "radian")
            return float((one.to("degree") if is_angle else one.to_base_units()).magnitude)
        if not one.is_compatible_with("" if target == "1" else target):
            wanted = "a pure number" if target == "1" else f"in {target} or a unit like it"
            raise ValueError(f"{shorten(unit)} has the wrong dimension: the value must be {wanted}")
        return float(one.to("" if target == "1" else target).magnitude)


def attribute_factor(text: str, target: str, key: str) -> float:
    """As `factor`, for a unit as files spell it, such as `N m-2` or `Meters`. `key` is where a spec can overrule it."""
    problem = f"cannot read the unit {shorten(text)}"
    for spelling in (text, text.lower()):
        if split := split_unit(f"1 {spelling.replace('_', ' ').removesuffix(' above sea level')}"):
            try:
                return split[0] * factor(split[1], target)
            except ValueError as error:
                problem = str(error).partition(";")[0]
    raise ValueError(f"{problem}; if the file is mistaken, add {key}: with the right one")
