"""The errors that users can cause, and so must be able to act on."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class Problem:
    """An error or a warning about one key. `path` is dotted, and empty for the whole input.

    `code` names the kind of problem, as in "unresolved-munk-layer". Programs test the code, and never the message.
    """

    path: str
    message: str
    code: str = "invalid"

    def __str__(self) -> str:
        return f"{self.path}: {self.message}" if self.path else self.message


class UserError(Exception):
    """Its message alone says what is wrong and what to do."""


class SpecError(UserError, ValueError):
    """A spec or a query cannot be used. `errors` lists each `path` at fault with a `message`."""

    def __init__(self, errors: Iterable[Problem]) -> None:
        self.errors = list(errors)
        super().__init__(self.errors)

    def __str__(self) -> str:
        return "\n".join(map(str, self.errors))

    @classmethod
    def at(cls, path: str, message: str, code: str = Problem.code) -> Self:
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
    """A fault of a store that may well pass: it is overloaded, or the way to it is cut."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The nearest choice as a question, if one is near, and then all of them."""
    choices = list(choices)
    nearest = difflib.get_close_matches(word.lower()[:60], choices, n=1)
    question = f"did you mean {nearest[0]!r}? " if nearest else ""
    return f"{question}Choose from: {', '.join(choices)}" if question else f"choose from: {', '.join(choices)}"


def shorten(value: object, width: int = 60) -> str:
    """A user's value as it should appear in a message."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."
