"""Collect the problems that reading a spec finds, each with the path of its key."""

import dataclasses
import re
from collections.abc import Callable, Iterable
from typing import Any

from pydantic import ValidationError

from gyresweep_service.errors import Problem, SpecError, suggest
from gyresweep_service.spec.text import CURLY_QUOTES

UNKNOWN_KEY = "unknown-key"


class RequirementError(ValueError):
    """A value is not of the required form. The message reads "must be ...", so a key's name can stand before it."""


def missing_key(path: str) -> Problem:
    return Problem(path, "is missing, and has no default; add it", "missing-key")


def unknown_keys(raw: dict[str, Any], known: Iterable[str]) -> list[Problem]:
    """Return a problem for each key of `raw` that is not `known`, with advice for the likeliest typing mistake."""
    known = list(known)
    problems = []
    for key in [key for key in raw if key not in known][:20]:
        if raw[key] is None and re.fullmatch(r"\d[\d.eE+-]*( \S+)?", key):
            advice = "if a comma split a number here, write it with a decimal point and no thousands separator"
        elif raw[key] is None and any(isinstance(v, str) and v.count("(") > v.count(")") for v in raw.values()):
            advice = "inside {...}, a formula with commas needs quotes"
        elif key.startswith(tuple(CURLY_QUOTES)):
            advice = "its quotes are curly; type straight ones"
        elif raw[key] is None and ":" in key:
            advice = "put a space after the colon"
        else:
            advice = suggest(key, known)
        problems.append(Problem(key[:60], f"unknown key; {advice}", UNKNOWN_KEY))
    return problems


def prefixed(path: str, problems: Iterable[Problem]) -> list[Problem]:
    """Return `problems` with `path` put before the path of each."""
    return [dataclasses.replace(problem, path=f"{path}.{problem.path}".strip(".")) for problem in problems]


def problems_of(error: ValueError) -> list[Problem]:
    """Return the problems in any error raised while reading a value, with paths relative to that value."""
    if isinstance(error, SpecError):
        return error.errors
    if not isinstance(error, ValidationError):
        return [Problem("", str(error))]
    problems = []
    for detail in error.errors(include_url=False, include_input=False):
        path = ".".join(str(part)[:60] for part in detail["loc"])
        if isinstance(cause := detail.get("ctx", {}).get("error"), ValueError):
            problems += prefixed(path, problems_of(cause))
        elif detail["type"] == "missing":
            problems.append(missing_key(path))
        else:
            problems.append(Problem(path, detail["msg"].replace("Input should", "must")))
    return problems


def read_each(raw: dict[str, Any], read: Callable[[str, Any], Any]) -> dict[str, Any]:
    """Call `read(key, value)` for each item of a mapping, and raise one SpecError with the problems of all items."""
    values, problems = {}, []
    for key, value in raw.items():
        try:
            values[key] = read(key, value)
        except ValueError as error:
            problems += prefixed(key[:60], problems_of(error))
    if problems:
        raise SpecError(problems)
    return values
