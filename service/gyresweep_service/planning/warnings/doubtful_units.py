"""Warnings about units that have a usual reading, which is taken, and another that an oceanographer may mean."""

import math
from collections.abc import Iterator
from typing import Any

from gyresweep_service.errors import Problem, shorten
from gyresweep_service.planning.warnings.trials import Trials, texts_in
from gyresweep_service.spec.design import paths
from gyresweep_service.spec.text import plain_numbers
from gyresweep_service.units import quantities

_DOUBTS = {
    ("hz", "hertz"): "takes Hz as 1/s, with no factor of 2 pi; write 1/s for that, or rad/s after multiplying",
    ("mi", "mile", "miles"): "takes a mile as 1609.344 m; write nmi for nautical miles, or else km",
}
_OF_CONSTANTS = {
    ("cycle", "cycles"): "takes a cycle as 2 pi radians, so a formula needs no 2 pi of its own; else leave it out",
}
_OF_ANGLES = {
    **dict.fromkeys(("rad", "radian", "radians"), "is turned into degrees; for radians, leave out the unit"),
    **dict.fromkeys(
        ("arcmin", "arcminute", "arcminutes", "arcsec", "arcsecond", "arcseconds"),
        "is turned into radians, while keys take degrees; for degrees, write it in deg",
    ),
}
_FAR = 30


def doubtful_units(trials: Trials) -> Iterator[Problem]:
    document = trials.design.document
    varied = {"sweep": document.sweep, "sample.parameters": document.sample and document.sample.parameters}
    for path, text in texts_in({"model": document.model, "cases": document.cases, **varied}):
        if split := _split(text):
            words = {word.lower() for word in quantities.words_of(split[1])}
            for spellings, doubt in (_DOUBTS | (_OF_CONSTANTS if ".constants." in path else {})).items():
                if words.intersection(spellings):
                    yield Problem(path, doubt, "ambiguous-unit")
            if ".constants." in path and split[1].lower() in _OF_ANGLES:
                yield Problem(path, _OF_ANGLES[split[1].lower()], "converted-angle")
    for axis in trials.axes:
        values = axis.span.raw_ends if axis.span else axis.values
        written = paths.raw_at(document.model, paths.split(axis.path))
        yield from _unit_left_out(axis.source, values, [written, *values[:20]])
    for overrides in trials.design.cases.values():
        for override in overrides:
            written = paths.raw_at(document.model, paths.split(override.path))
            yield from _unit_left_out(override.source, [override.value], [written])


def _split(raw: Any) -> tuple[float, str] | None:
    return quantities.split_unit(plain_numbers(raw).strip()) if isinstance(raw, str) else None


def _unit_left_out(source: str, values: Any, neighbours: list[Any]) -> Iterator[Problem]:
    """As in `lx: [600, 1200]` beside `lx: 900 km`, or in `[10, 20, 30 d]`."""
    number, unit = next(filter(None, map(_split, neighbours)), (0.0, ""))
    try:
        scale = abs(quantities.factor(unit, None)) if number else 1.0
    except ValueError:
        return
    if 1 / _FAR < scale < _FAR:
        return
    for value in values:
        if isinstance(value, int | float) and value:
            ratio = math.log(abs(value)) - math.log(abs(number))
            # Near the number that was typed, and far from what that comes to.
            if abs(ratio) <= math.log(10) and abs(ratio - math.log(scale)) > math.log(_FAR):
                yield Problem(
                    source,
                    f"has no unit on {value:g}, so that is in SI, unlike {shorten(f'{number:g} {unit}')}; "
                    f"if it is in {unit} too, write {value:g} {unit}",
                    "missing-unit",
                )
                return
