"""Reading the numbers in a table of stations. A cell may carry its unit, and an angle its minutes and compass point."""

import contextlib
import math
import re

from gyresweep_service.errors import shorten
from gyresweep_service.inputs.formats.text_cells import is_missing, number
from gyresweep_service.spec.text import plain_numbers
from gyresweep_service.units import quantities

_NUMBER = r"\d+(?:[.,]\d*)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])? ?(?P<sign>[-+])?(?P<degrees>{_NUMBER})"
    rf"(?:(?: ?[\u00b0\u00ba:] ?| )(?P<minutes>{_NUMBER})(?:(?: ?['\u2032\u2019:] ?| )(?P<seconds>{_NUMBER}))?)?"
    r"[ \u00b0\u00ba'\"\u2032\u2033\u2019\u201d]*(?P<after>[NSEW])?"
)
_WITH_UNIT = re.compile(r"([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?) ?([^\W\d_].*|\u00b0)")


def digits_of(cell: str) -> list[str]:
    """Return the parts of a cell from which its decimal mark can be told."""
    return re.findall(r"[\d.,]*\d", plain_numbers(cell))


def quantity(cell: str, line: int, decimal: str, unit: str, factor: float) -> float:
    """Return a cell's value in `unit`, or NaN if it has none. Raises ValueError.

    `factor` is that of the column's unit, and applies to a number with no unit of its own.
    """
    if own := _WITH_UNIT.fullmatch(cell := _plain(cell)):
        with contextlib.suppress(ValueError):  # with an unknown unit, the cell is refused below
            cell, factor = own[1], quantities.factor(own[2], unit)
    return _number(cell, line, decimal) * factor


def angle(cell: str, line: int, decimal: str, points: str, factor: float) -> float:
    """Return a longitude or latitude in degrees. `points` is "EW" or "NS". Raises ValueError."""
    parts = _ANGLE.fullmatch(_plain(cell).upper())
    if not parts:
        return quantity(cell, line, decimal, "degree", factor)
    degrees, minutes, seconds = (_number(parts[key] or "0", line, decimal) for key in ("degrees", "minutes", "seconds"))
    point, is_negative = (parts["before"] or "") + (parts["after"] or ""), parts["sign"] == "-"
    if point not in ("", *points) or max(minutes, seconds) >= 60 or (parts["minutes"] and degrees % 1):
        raise ValueError(
            f"line {line} has {shorten(cell)}, which is no angle to {' or '.join(points)}; check the column"
        )
    if is_negative and (point or factor < 0):
        raise ValueError(f"line {line} has {shorten(cell)}, with both a minus and a compass point; keep one of them")
    size = degrees + minutes / 60 + seconds / 3600
    if point:
        return -size if point == points[1] else size
    return (-size if is_negative else size) * factor


def _plain(cell: str) -> str:
    """Return a cell with plain signs and spaces, and without the apostrophe by which a spreadsheet marks text."""
    return plain_numbers(cell).strip().removeprefix("'")


def _number(cell: str, line: int, decimal: str) -> float:
    value = number(cell, line, decimal)
    if not is_missing(cell) and not (math.isfinite(value) and re.search(r"\d", cell)):
        raise ValueError(f"line {line} has {shorten(cell)}, which is not a number; write NaN for no value")
    return value
