"""Find degrees that reach sin, cos or tan, which take radians.

This is a check of new plans and no part of reading a formula, so that a sweep that was accepted stays readable.
"""

import ast
import math
import re
from collections.abc import Iterator
from typing import Any

from gyresweep_service.errors import Problem, SpecError, shorten
from gyresweep_service.planning.warnings.trials import Trials, texts_in
from gyresweep_service.spec.design.overrides import Run
from gyresweep_service.spec.text import plain_numbers
from gyresweep_service.spec.values import formula
from gyresweep_service.spec.values.scope import Scope
from gyresweep_service.units import quantities

_CIRCULAR = ("sin", "cos", "tan")
_CALL = re.compile(r"\b(?:sin|cos|tan)\s*\(")


def misread_angles(trials: Trials) -> Iterator[Problem]:
    """Raises SpecError if the angle has a unit, and warns if it only looks like degrees."""
    seen = set()
    for run in trials.runs():
        formulas = [(path, text) for path, text in texts_in(run.raw_model) if _CALL.search(text)]
        degrees, positions = _Degrees(trials, run), _Degrees(trials, run, ("lon", "lat"))
        if (key := repr((formulas, degrees.constants))) in seen:
            continue
        seen.add(key)
        for path, text in formulas:
            for function, argument in _circular_calls(text):
                written, value = ast.unparse(argument), degrees.value(argument)
                call = shorten(f"{function}({written})", 80)
                operand = written if isinstance(argument, ast.Name | ast.Constant) else f"({written})"
                remedy = f"write {shorten(f'{function}({operand} * pi / 180)', 100)}"
                if _is_unconverted(degrees.gain(argument)):
                    complaint = f"{call} takes radians, but a constant in deg or rad holds degrees"
                    raise SpecError([run.locate(Problem(path, f"{complaint}{_both(function, value)}; {remedy}"))])
                is_one_number = isinstance(argument, ast.Name | ast.Constant)
                if (is_one_number and _looks_like_degrees(value)) or _is_unconverted(positions.gain(argument)):
                    yield run.locate(
                        Problem(path, f"takes radians in {call}; if that is in degrees, {remedy}", "angle-in-degrees")
                    )


def _both(function: str, value: float) -> str:
    if not math.isfinite(value):
        return ""
    compute = getattr(math, function)
    return f", so it gives {compute(value):.4g} and not {compute(math.radians(value)):.4g}"


def _is_unconverted(gain: float) -> bool:
    """Twice or half an angle is still in degrees. No way to write pi / 180 gives such a simple ratio."""
    return 0 < gain < 1e3 and math.isclose(gain * 12, round(gain * 12))


def _looks_like_degrees(value: float) -> bool:
    return 10 <= abs(value) <= 360 and math.isclose(value * 100, round(value * 100), abs_tol=1e-9)


def _tree(text: str) -> ast.expr | None:
    try:
        formula.parse(plain_numbers(text))
    except ValueError:
        return None
    return ast.parse(" ".join(plain_numbers(text).split()), mode="eval").body


def _circular_calls(text: str) -> Iterator[tuple[str, ast.expr]]:
    for node in ast.walk(tree) if (tree := _tree(text)) else ():
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in _CIRCULAR:
            yield node.func.id, node.args[0]


def _has_angle_unit(raw: Any) -> bool:
    split = isinstance(raw, str) and not _tree(raw) and quantities.split_unit(plain_numbers(raw).strip())
    try:
        return bool(split and quantities.holds_degrees(split[1]))
    except ValueError:
        return False


class _Degrees:
    """Follows the constants that were given as angles, and any `coordinates` in degrees, through a run's formulas."""

    def __init__(self, trials: Trials, run: Run, coordinates: tuple[str, ...] = ()) -> None:
        self._coordinates = coordinates
        self._scope = Scope(run.raw_model, trials.limits)
        self.constants: dict[str, Any] = run.raw_model.get("constants") or {}
        self._written: dict[str, Any] = trials.design.document.model.get("constants") or {}
        self._ends = {axis.path: axis.span.raw_ends for axis in trials.axes if axis.span}
        self._gains: dict[str, float] = {}

    def value(self, node: ast.expr, at_corner: bool = False) -> float:
        """NaN for what varies over the basin, unless it is taken at the north-east corner."""
        text = ast.unparse(node)
        try:
            return self._scope.number(re.sub(r"\b([xy])\b", r"l\1", text) if at_corner else text, None)
        except ValueError:
            return math.nan

    def gain(self, node: ast.expr) -> float:
        """The factor by which `node` holds an angle in degrees: 0 if it holds none, and NaN if that is not known."""
        match node:
            case ast.Name(id=name) if name in self.constants:
                if name not in self._gains:
                    self._gains[name] = math.nan  # while it is being found
                    self._gains[name] = self._gain_of_constant(name)
                return self._gains[name]
            case ast.Name(id=name) if name in self._coordinates:
                return 1.0
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                return self.gain(node.operand)
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return max(self.gain(node.left), self.gain(node.right))
            case ast.BinOp(op=ast.Mult()):
                left, right = self.gain(node.left), self.gain(node.right)
                if left and right:
                    return math.nan
                other = node.right if left else node.left
                return (left + right) and (left + right) * abs(self.value(other, at_corner=True))
            case ast.BinOp(op=ast.Div()):
                if self.gain(node.right):  # a ratio of angles, as in 2 * pi * lat / width
                    return math.nan
                return (left := self.gain(node.left)) and left / (
                    abs(self.value(node.right, at_corner=True)) or math.nan
                )
            case ast.Call(func=ast.Name(id="abs" | "min" | "max" | "where" as name)):
                return max(map(self.gain, node.args[name == "where" :]))
        return 0.0

    def _gain_of_constant(self, name: str) -> float:
        raw = self.constants[name]
        if any(map(_has_angle_unit, (raw, *self._ends.get(f"constants.{name}", ())))):
            return 1.0
        if isinstance(raw, str):
            return self.gain(tree) if (tree := _tree(raw)) else 0.0
        # Plain numbers in the place of `30 deg` are degrees too, unless they are small enough to be radians.
        return float(_has_angle_unit(self._written.get(name)) and abs(raw) > 2 * math.pi)
