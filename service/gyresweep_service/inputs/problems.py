"""Warnings about input files. A reader writes each about "it", and the plan puts the file's name in front."""

import dataclasses
from collections.abc import Iterable

from gyresweep_service.errors import Problem


def file_warning(code: str, message: str) -> Problem:
    """Return a warning about a file. Its path is empty, because several keys of a spec may name one file."""
    return Problem("", message, code)


def with_file_name(name: str, warnings: Iterable[Problem]) -> list[Problem]:
    """Return the warnings with the file's name in front of each message."""
    return [dataclasses.replace(warning, message=f"{name}: {warning.message}") for warning in warnings]
