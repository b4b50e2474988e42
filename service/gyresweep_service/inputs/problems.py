"""Warnings and notes about input files. A reader writes about "it", and the plan puts the file's name in front."""

import dataclasses
from collections.abc import Iterable

from gyresweep_service.errors import Problem


@dataclasses.dataclass(kw_only=True)
class Remarks:
    """What a reader has to say of a file, each thing once. A copy of the object shares both lists.

    `warnings` say what had to be assumed. `notes` say which of the file's statements were honoured, for the receipt.
    """

    warnings: list[Problem] = dataclasses.field(default_factory=list)
    notes: list[str] = dataclasses.field(default_factory=list)

    def warn(self, code: str, message: str) -> None:
        if (warning := file_warning(code, message)) not in self.warnings:
            self.warnings.append(warning)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


def file_warning(code: str, message: str) -> Problem:
    """Return a warning about a file. Its path is empty, because several keys of a spec may name one file."""
    return Problem("", message, code)


def with_file_name(name: str, warnings: Iterable[Problem]) -> list[Problem]:
    """Return the warnings with the file's name in front of each message."""
    return [dataclasses.replace(warning, message=f"{name}: {warning.message}") for warning in warnings]
