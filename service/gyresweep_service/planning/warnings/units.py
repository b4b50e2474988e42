"""Warnings about a unit that is missing, or that an oceanographer may mean in another sense than the usual one."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from gyresweep_service.errors import Problem, shorten
from gyresweep_service.planning.probe_runs import texts_in
from gyresweep_service.spec.design import paths
from gyresweep_service.spec.design.expansion import Design
from gyresweep_service.spec.text import plain_numbers
from gyresweep_service.units import quantities

# Each maps the spellings of a unit to its warning.
_IN_ANY_KEY = {
    "hz hertz": "takes Hz as 1/s, with no factor of 2 pi; write 1/s for that, or rad/s after multiplying",
    "mi mile miles": "takes a mile as 1609.344 m; write nmi for nautical miles, or else km",
}
_IN_A_CONSTANT = _IN_ANY_KEY | {
    "cycle cycles": "takes a cycle as 2 pi radians, so a formula needs no 2 pi of its own; else leave it out",
}
_ALONE_IN_A_CONSTANT = {
    "rad radian radians": "is turned into degrees; for radians, leave out the unit",
    "arcmin arcminute arcminutes arcsec arcsecond arcseconds": (
        "is turned into radians, while keys take degrees; for degrees, write it in deg"
    ),
}
_FAR = 30  # a ratio of two values


def ambiguous_units(design: Design) -> Iterator[Problem]:
    """Warn of each unit that is taken in its usual sense, but has another."""
    document = design.document
    varied = {"sweep": document.sweep, "sample.parameters": document.sample and document.sample.parameters}
    for path, text in texts_in({"model": document.model, "cases": document.cases, **varied}):
        if quantity := number_and_unit(text):
            unit, is_constant = quantity[1], ".constants." in path
            words = {word.lower() for word in quantities.words_of(unit)}
            for spellings, message in (_IN_A_CONSTANT if is_constant else _IN_ANY_KEY).items():
                if words.intersection(spellings.split()):
                    yield Problem(path, message, "ambiguous-unit")
            for spellings, message in _ALONE_IN_A_CONSTANT.items():
                if is_constant and unit.lower() in spellings.split():
                    yield Problem(path, message, "converted-angle")


def missing_units(design: Design) -> Iterator[Problem]:
    """Warn of a plain number among numbers with a unit, as in `[10, 20, 30 d]`, or `[600]` in place of `900 km`."""
    given: list[tuple[str, str, Sequence[Any]]] = [
        *((axis.source, axis.path, axis.span.raw_ends if axis.span else axis.values) for axis in design.axes),
        *((each.source, each.path, [each.value]) for case in design.cases.values() for each in case),
    ]
    for source, path, values in given:
        neighbours = [paths.raw_at(design.document.model, paths.split(path)), *values[:20]]
        number, unit = next(filter(None, map(number_and_unit, neighbours)), (0.0, ""))
        if number and (value := _meant_in_unit(values, number, unit)):
            message = f"has no unit on {value:.15g}, so that is in SI, unlike {shorten(f'{number:g} {unit}')}"
            yield Problem(source, f"{message}; if it is in {unit} too, write {value:.15g} {unit}", "missing-unit")


def number_and_unit(raw: Any) -> tuple[float, str] | None:
    """Split a value such as `30 deg`. Return None for any other value."""
    return quantities.split_unit(plain_numbers(raw).strip()) if isinstance(raw, str) else None


def _meant_in_unit(values: Sequence[Any], number: float, unit: str) -> float | None:
    """Return the first plain value that is near `number`, and far from what `number` of that unit is in SI."""
    try:
        scale = abs(quantities.factor(unit, None))
    except ValueError:
        return None
    for value in () if 1 / _FAR < scale < _FAR else values:
        if isinstance(value, int | float) and value:
            ratio = math.log(abs(value)) - math.log(abs(number))
            if abs(ratio) <= math.log(10) and abs(ratio - math.log(scale)) > math.log(_FAR):
                return value
    return None
