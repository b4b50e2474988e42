"""Refuse, or warn of, an angle in degrees that reaches sin, cos or tan, which take radians.

Each angle is changed a little, to measure how fast the function's argument changes with it. That slope is a simple
ratio, such as 1, 2 or 1/2, if the angle is still in degrees, and never is after a conversion to radians.

Only a new plan is checked, and not the reading of a formula, so that a sweep that was accepted stays readable.
"""

import ast
import itertools
import math
import re
from collections.abc import Iterator
from typing import Any

from gyresweep_service.errors import Problem, SpecError, shorten
from gyresweep_service.planning.probe_runs import ProbeRuns, texts_in
from gyresweep_service.planning.warnings.units import number_and_unit
from gyresweep_service.spec.design.overrides import RunSpec
from gyresweep_service.spec.text import plain_numbers
from gyresweep_service.spec.values import formula
from gyresweep_service.spec.values.scope import Scope
from gyresweep_service.units import quantities

_STEP = math.e / 100  # irrational, so that no slope is a simple ratio by chance
_PLACES = (1, 1 / 2, 1 / 6)  # as shares of lx and ly, at which a factor such as y / ly is itself a simple ratio
_CALL = re.compile(r"\b(sin|cos|tan)\s*\(")
_NONLINEAR = re.compile(r"[<>=]|\*\*|\b(?!abs\()\w+\(")  # one slope proves nothing about such a formula


def angles_in_degrees(probes: ProbeRuns) -> Iterator[Problem]:
    """Yield a warning for each argument that looks like degrees. Raise SpecError where a unit says that it is."""
    seen = set()
    for run in probes.runs:
        formulas = [(path, text) for path, text in texts_in(run.raw_model) if _CALL.search(text)]
        if formulas and (key := repr((formulas, run.raw_model.get("constants")))) not in seen:
            seen.add(key)
            at_places = [_Angles(probes, run, share) for share in _PLACES]
            for path, text in formulas:
                for node in _syntax_nodes(text):
                    match node:
                        case ast.Call(func=ast.Name(id="sin" | "cos" | "tan" as function), args=[argument]):
                            checks = (_check_call(at, run, path, function, ast.unparse(argument)) for at in at_places)
                            yield from itertools.islice(itertools.chain.from_iterable(checks), 1)


class _Angles:
    """Evaluates a run's formulas with other values for its angles, which are `lon`, `lat` and constants in degrees."""

    def __init__(self, probes: ProbeRuns, run: RunSpec, share: float) -> None:
        self.constants: dict[str, Any] = run.raw_model.get("constants") or {}
        self._model, self._limits = run.raw_model, probes.limits
        self._scope = Scope(run.raw_model, probes.limits)
        written = probes.design.document.model.get("constants") or {}
        ends = {axis.path: axis.span.raw_ends for axis in probes.axes if axis.span}
        self._angles = {name: _STEP for name in ("lon", "lat") if name not in self.constants}
        for name, raw in self.constants.items():
            # A plain number in the place of `30 deg` is in degrees too, unless it is small enough to be radians.
            replaced = written.get(name) if isinstance(raw, int | float) and abs(raw) > 2 * math.pi else None
            if any(map(_has_angle_unit, (raw, replaced, *ends.get(f"constants.{name}", ())))):
                self._angles[name] = self.value(name) + _STEP
        sizes = {name: self.value(name) for name in ("lx", "ly", "dx", "dy")}
        self._place = sizes | {
            "x": share * sizes["lx"],
            "y": share * sizes["ly"],
            "z": _STEP,
            "t": _STEP,
            "noise": _STEP,
        }

    def value(self, text: str) -> float:
        """Return the value of a formula in the run itself, or NaN if it varies in space or time."""
        try:
            return self._scope.number(text, None)
        except ValueError:
            return math.nan

    def value_with(self, text: str, changed: dict[str, float]) -> tuple[float, set[str]]:
        """Return the value of a formula after a change of some names, and the angles that it uses."""
        scope = Scope(self._model | {"constants": self._place | self.constants | self._angles | changed}, self._limits)
        parsed = formula.parse(text)
        try:
            value = float(parsed({name: scope.lookup(name) for name in parsed.names}))
        except (ValueError, KeyError):
            return math.nan, set()
        return value, self._angles.keys() & scope.used.keys()

    def value_in_radians(self, text: str, names: set[str]) -> float:
        """Return the value of a formula with these angles converted to radians."""
        return self.value_with(text, {name: math.radians(self._angles[name]) for name in names})[0]

    def slopes(self, text: str) -> dict[str, float]:
        """Return how fast a formula changes with each angle on which it depends, without the sign."""
        before, used = self.value_with(text, {})
        after = {name: self.value_with(text, {name: self._angles[name] + _STEP})[0] for name in used}
        return {name: abs(value - before) / _STEP for name, value in after.items() if value != before}


def _check_call(angles: _Angles, run: RunSpec, path: str, function: str, argument: str) -> Iterator[Problem]:
    slopes, value = angles.slopes(argument), angles.value(argument)
    in_degrees = {name for name, slope in slopes.items() if slope < 1e3 and _is_whole(12 * slope)}
    is_one_word = re.fullmatch(r"[\w.]+", argument)
    if not (in_degrees or (is_one_word and 10 <= abs(value) <= 360 and _is_whole(100 * value))):
        return
    call, results = shorten(f"{function}({argument})", 80), ""
    other_terms, _ = angles.value_with(argument, dict.fromkeys(in_degrees, 0.0) | {"x": _STEP, "y": _STEP})
    if other_terms and in_degrees:  # they may be in radians already, as in cos(w * t - g)
        remedy = (
            f"{_convert_terms(angles, function, argument, in_degrees)}, and convert any other term that is in degrees"
        )
    else:
        remedy = "write " + _tidy(f"{function}(({argument}) * pi / 180)")
        if math.isfinite(value):
            compute = getattr(math, function)
            results = f", so it gives {compute(value):.4g} and not {compute(math.radians(value)):.4g}"
    if in_degrees == set(slopes) and in_degrees.intersection(angles.constants) and not _NONLINEAR.search(argument):
        message = f"{call} takes radians, but a constant in deg or rad holds degrees{results}; {remedy}"
        raise SpecError([run.locate(Problem(path, message))])
    message = f"takes radians in {call}; if that is in degrees, {remedy}"
    yield run.locate(Problem(path, message, "angle-in-degrees"))


def _convert_terms(angles: _Angles, function: str, argument: str, in_degrees: set[str]) -> str:
    """Return the advice to convert only the terms of `argument` that hold the angles named in `in_degrees`."""
    names = [name for name in formula.parse(argument).names if in_degrees.intersection(angles.slopes(name))]
    converted = re.sub(rf"\b({'|'.join(names)})\b", r"(\1 * pi / 180)", argument)
    if math.isclose(angles.value_with(converted, {})[0], angles.value_in_radians(argument, in_degrees)):
        return "write " + _tidy(f"{function}({converted})")
    # A constant adds the angle to something else, so no formula here can convert the angle alone.
    return f"multiply {' and '.join(sorted(in_degrees))} by pi / 180 in the formula of {' and '.join(sorted(names))}"


def _is_whole(value: float) -> bool:
    return math.isclose(value, round(value), rel_tol=1e-8)


def _tidy(text: str) -> str:
    """Return a formula without needless brackets, quoted for a message. It is never cut, since users paste it."""
    return repr(ast.unparse(ast.parse(text)))


def _syntax_nodes(text: str) -> list[ast.AST]:
    """Return all parts of a formula, or none if the text is not a formula."""
    try:
        formula.parse(plain_numbers(text))
    except ValueError:
        return []
    return list(ast.walk(ast.parse(" ".join(plain_numbers(text).split()))))


def _has_angle_unit(raw: Any) -> bool:
    try:
        return bool((found := number_and_unit(raw)) and not _syntax_nodes(raw) and quantities.holds_degrees(found[1]))
    except ValueError:
        return False
