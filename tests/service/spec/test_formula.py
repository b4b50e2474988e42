import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gyresweep_service.limits import Limits
from gyresweep_service.spec.values.scope import Scope

SCOPE = {"constants": {"a": 1.5, "b": "-2 * a"}}
LEAVES = st.sampled_from([("a", 1.5), ("b", -3.0), ("pi", math.pi)]) | st.floats(0, 100).map(lambda x: (repr(x), x))
UNARY = {"-{}": lambda x: -x, "sin({})": math.sin, "tanh({})": math.tanh, "abs({})": abs, "(not {})": lambda x: not x}
BINARY = {
    "({} + {})": lambda x, y: x + y,
    "({} - {})": lambda x, y: x - y,
    "({} * {})": lambda x, y: x * y,
    "({} / (1 + ({})**2))": lambda x, y: x / (1 + y**2),
    "({} <= {})": lambda x, y: x <= y,
    "({} and {})": lambda x, y: bool(x and y),
    "min({}, {}, 7)": lambda x, y: min(x, y, 7),
    "where({} > 1, {}, 2)": lambda x, y: y if x > 1 else 2,
}


def combine(parts):
    def apply(table):
        return lambda form, *inner: (
            form.format(*(text for text, _ in inner)),
            float(table[form](*(v for _, v in inner))),
        )

    unary = st.builds(apply(UNARY), st.sampled_from(list(UNARY)), parts)
    return unary | st.builds(apply(BINARY), st.sampled_from(list(BINARY)), parts, parts)


def value_of(text):
    return Scope(SCOPE, Limits()).number(text, "m")


@given(st.recursive(LEAVES, combine, max_leaves=10))
def test_a_formula_has_the_value_that_arithmetic_gives(formula):
    text, expected = formula
    assert value_of(text) == pytest.approx(expected, rel=1e-9, abs=1e-9)


PIECES = [*"()[]{},.:'\"+-*/%^<>=!@ 019abex_\\\n\0", "**", "1e308", "9" * 400, " km", " if ", "lambda", "sqrt", "where"]


@settings(max_examples=600)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=20))
def test_any_text_gives_a_finite_number_or_a_message(text):
    with contextlib.suppress(ValueError):
        assert math.isfinite(value_of(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "unknown function"),
        ("a.__class__", "may use only"),
        ("[a for a in (1, 2)]", "may use only"),
        ("'text'", "may use only"),
        ("9**9**9**9", "not a finite number"),
        ("9 m**9**9**9", "cannot read"),
        ("sqrt(-1) > 0", "not a finite number"),
        ("2^3", r"as \*\*, not \^"),
        ("-" * 1999 + "1", "operations deep|cannot read"),
        ("(" * 900 + "1" + ")" * 900, "cannot read"),
        ("1+" * 1000 + "1", "2,001 characters"),
    ],
)
def test_what_is_outside_the_language_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        value_of(text)
