"""The errors and warnings that are addressed to users, and helpers for their messages."""

import decimal
import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class Problem:
    """An error or a warning about one key. `path` is dotted, and empty for the whole input.

    `code` names the kind of problem, as in "unresolved-munk-layer". Programs test the code, and never the message.
    `subject` tells apart the warnings that share a code and a path, such as those about two tides.
    """

    path: str
    message: str
    code: str = "invalid"
    subject: str = ""

    def __str__(self) -> str:
        return f"{self.path}: {self.message}" if self.path else self.message


class UserError(Exception):
    """An error that a user can mend. Its message alone says what is wrong and what to do."""


class SpecError(UserError, ValueError):
    """A spec or a query cannot be used. `errors` lists each `path` at fault with a `message`."""

    def __init__(self, errors: Iterable[Problem]) -> None:
        self.errors = list(errors)
        super().__init__(self.errors)

    def __str__(self) -> str:
        return "\n".join(map(str, self.errors))

    @classmethod
    def at(cls, path: str, message: str, code: str = Problem.code) -> Self:
        """Return an error with a single problem."""
        return cls([Problem(path, message, code)])


class TooLargeError(SpecError):
    """An input has more bytes than its limit allows."""


class NotFoundError(UserError):
    """No such sweep, run, field or plugin."""


class ConflictError(UserError):
    """The request clashes with what exists already."""


class StoreError(UserError):
    """Results cannot be written or read: the disk is full, or the store is out of reach."""


class OutageError(StoreError):
    """A store is overloaded or unreachable, so a later attempt may succeed."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a hint that names the choice most like `word`, if one is similar, and lists all the choices."""
    choices = list(choices)
    nearest = difflib.get_close_matches(word.lower()[:60], choices, n=1)
    listed = ", ".join(choices)
    return f"did you mean {nearest[0]!r}? Choose from: {listed}" if nearest else f"choose from: {listed}"


def shorten(value: object, width: int = 60) -> str:
    """Return the repr of a user's value, cut to `width` characters for a message."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, as in "1 layer" or "2 layers"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def at_most(limit: float, digits: int) -> str:
    """Format a positive upper limit, rounded down so that a user who copies it stays within the limit."""
    return _rounded(limit, digits, decimal.ROUND_DOWN)


def at_least(limit: float, digits: int) -> str:
    """Format a positive lower limit, rounded up."""
    return _rounded(limit, digits, decimal.ROUND_UP)


def _rounded(value: float, digits: int, rounding: str) -> str:
    return f"{float(decimal.Context(digits, rounding).create_decimal_from_float(value)):.15g}"
