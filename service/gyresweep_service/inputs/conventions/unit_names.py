"""Finding a unit in the name of a variable or the title of a column, as in `level_ft` or `SLEV(metres)`."""

import re

from gyresweep_service.units import quantities

_IN_BRACKETS = re.compile(r"(.*?)[\s_]*[(\[](?:in )?([^()\[\]]+)[)\]]\s*")
# Many endings only look like units: `h_in` is an input, `ssh_dm` is in delayed mode, and `tau_bar` is a mean.
_LENGTH = r"[cmk]?m|ft|feet|(?:centi|milli|kilo)?met(?:re|er)s?|inches|fathoms?"
_ENDING = re.compile(
    rf"(.+?)[\s_,/]+(?:in[ _])?(?:(?P<plain>{_LENGTH}|knots?|kts|pa|deg(?:rees?)?|rad(?:ians?)?)"
    rf"|(?P<speed>{_LENGTH})(?:_per_|[_/p]| per )?s(?:ec|-1)?"
    r"|(?P<stress>n|dyne?s?)(?:_per_|[_/])?(?P<area>c?m)-?2)",
    re.IGNORECASE,
)


def fits(unit: str, wanted: str) -> bool:
    """Return whether `unit`, as a file spells it, can be converted to `wanted`."""
    try:
        return bool(quantities.attribute_factor(unit, wanted, ""))
    except ValueError:
        return False


def unit_in_name(name: str, wanted: str) -> tuple[str, str] | None:
    """Split a name into the rest and the unit at its end; or return None unless it ends in a unit like `wanted`."""
    if len(name) > 200 or wanted == "1":
        return None
    if (found := _IN_BRACKETS.fullmatch(name)) and fits(found[2], wanted):
        return found[1], found[2]
    found = _ENDING.fullmatch(re.sub(r"[ _](above|below|relative to)[ _][a-zA-Z].*", "", name))
    if not found or re.search(r"(?<![^\W_])[\d.]+$", found[1]):  # "depth at 1 km" is not in kilometres
        return None
    if found["stress"]:
        unit = f"{'N' if found['stress'] in 'nN' else 'dyn'}/{found['area'].lower()}2"
    else:
        unit = f"{found['speed'].lower()}/s" if found["speed"] else found["plain"].lower().replace("pa", "Pa")
    return (found[1], unit) if fits(unit, wanted) else None
