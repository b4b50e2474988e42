"""Formulas: parsed against a whitelist and computed in floats. Nothing here is ever handed to `eval`."""

import ast
import functools
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_service.errors import shorten, suggest
from gyresweep_service.spec.text import CURLY_QUOTES

Compute = Callable[[Mapping[str, Any]], Any]

_MAX_DEPTH = 200
_BINARY = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
_COMPARISONS = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


def _keeping_nan(test: np.ufunc) -> Callable[..., Any]:
    """Wrap `test` to return 1.0 or 0.0, but NaN for NaN, so that an undefined value cannot count as false."""
    return lambda *values: np.where(functools.reduce(np.logical_or, map(np.isnan, values)), np.nan, test(*values))


def _where(condition: Any, then: Any, otherwise: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition, then, otherwise))


# Each function with its number of arguments; None stands for two or more.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    "where": (_where, 3),
    **{name: (getattr(np, name), 1) for name in ("sin", "cos", "tan", "tanh", "exp", "log", "sqrt", "abs")},
    "isnan": (lambda value: 1.0 * np.isnan(value), 1),
    "min": (np.minimum, None),
    "max": (np.maximum, None),
}


@dataclass(frozen=True)
class Formula:
    """A compiled formula, with the names that it uses."""

    names: frozenset[str]
    _compute: Compute

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """Evaluate the formula. An overflow or a domain error gives infinity or NaN."""
        with np.errstate(all="ignore"):
            return self._compute(values)


@functools.lru_cache(maxsize=1024)
def parse(text: str) -> Formula:
    """Compile a formula. Raises ValueError, with the remedy, for anything outside the formula language."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(" ".join(text.split()), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(f"cannot read {shorten(text)}{_hint(text)}") from None
    names: set[str] = set()
    compute = _compile(tree.body, names, 0)
    return Formula(frozenset(names), compute)


def _hint(text: str) -> str:
    """Return the end of the message for a syntax error, with its likeliest cause."""
    if set(text) & set(CURLY_QUOTES):
        return ": it has curly quotes; type straight ones"
    if text.count("(") > text.count(")"):
        return ": a bracket is not closed. Inside {...} or [...], a formula with commas needs quotes"
    if re.search(r"\d,\d", text):
        return ": write numbers with a decimal point and no thousands separator"
    if re.search(r"\d\s*[a-df-zA-Z(]", text):
        return ": inside a formula, numbers are in SI and take no unit, and a product needs *"
    return " as a number, a number with a unit, or a formula"


def _compile(node: ast.expr, names: set[str], depth: int) -> Compute:
    """Turn a syntax tree into a function of the names' values, and add the names that it uses to `names`."""
    if depth > _MAX_DEPTH:
        raise ValueError(f"the formula is more than {_MAX_DEPTH} operations deep; move parts of it to constants")

    def apply(function: Callable[..., Any], *operands: ast.expr) -> Compute:
        parts = [_compile(operand, names, depth + 1) for operand in operands]
        return lambda values: function(*[part(values) for part in parts])

    def fold(function: Callable[..., Any], parts: list[Compute]) -> Compute:
        return lambda values: functools.reduce(function, (part(values) for part in parts))

    match node:
        case ast.Constant(value=int() | float() as number):
            constant = float(number) if abs(number) < 1e308 else np.inf
            return lambda _: constant
        case ast.Name(id="pi" | "true" | "false" as name):
            return lambda _: {"pi": np.pi, "true": 1.0, "false": 0.0}[name]
        case ast.Name(id=name):
            names.add(name)
            return lambda values: values[name]
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign):
            return apply(np.negative if isinstance(sign, ast.USub) else np.positive, node.operand)
        case ast.UnaryOp(op=ast.Not()):
            return apply(_keeping_nan(np.logical_not), node.operand)
        case ast.BinOp() if type(node.op) in _BINARY:
            return apply(_BINARY[type(node.op)], node.left, node.right)
        case ast.BoolOp():
            test = np.logical_and if isinstance(node.op, ast.And) else np.logical_or
            return fold(_keeping_nan(test), [_compile(value, names, depth + 1) for value in node.values])
        case ast.Compare() if all(type(op) in _COMPARISONS for op in node.ops):
            # Each operand is computed once: twice would double the work at every level of nesting.
            tests = [_keeping_nan(_COMPARISONS[type(op)]) for op in node.ops]
            return apply(functools.partial(_chain, tests), node.left, *node.comparators)
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            function = _function(name, len(node.args))
            if FUNCTIONS[name][1] is None:
                return fold(function, [_compile(argument, names, depth + 1) for argument in node.args])
            return apply(function, *node.args)
    raise ValueError(_refusal(node))


def _chain(tests: list[Callable[..., Any]], *operands: Any) -> Any:
    """Evaluate a chained comparison such as `a < x < b`."""
    return functools.reduce(np.multiply, (test(*operands[n : n + 2]) for n, test in enumerate(tests)))


def _function(name: str, arguments: int) -> Callable[..., Any]:
    """Return the function of this name, after checking its number of arguments."""
    if name not in FUNCTIONS:
        raise ValueError(f"unknown function {shorten(name)}; {suggest(name, FUNCTIONS)}")
    function, wanted = FUNCTIONS[name]
    if arguments != wanted and not (wanted is None and arguments >= 2):
        raise ValueError(f"{name}() takes {wanted or 'two or more'} argument(s), not {arguments}")
    return function


def _refusal(node: ast.expr) -> str:
    """Return the message for valid Python that the formula language does not allow."""
    match node:
        case ast.BinOp(op=ast.BitXor()):
            return "write a power in a formula as **, not ^"
        case ast.BinOp(op=ast.BitAnd() | ast.BitOr()):
            return "write 'and' and 'or' in a formula, not & and |"
        case ast.Tuple():
            return "a comma is out of place; write numbers with a decimal point and no thousands separator"
        case ast.IfExp():
            return "write where(condition, a, b) in a formula, not 'a if condition else b'"
    return f"a formula may use only numbers, names, + - * / **, comparisons, and, or, not, and {' '.join(FUNCTIONS)}"
