"""A warning for files that vary in time and do not agree on the date."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from gyresweep_service.errors import Problem
from gyresweep_service.inputs.planned import PlannedInputs
from gyresweep_service.spec.model.validation import Model
from gyresweep_service.spec.values.file_fields import FileField


def unequal_starts(model: Model, inputs: PlannedInputs) -> Iterator[Problem]:
    """Warn of a file with no `start` whose first date differs from that of another file.

    If either file repeats in a cycle, the year is not compared.
    """
    if not inputs.start_dates:
        return
    dated = [
        (path, field, inputs.start_dates[field]) for path, field in _files("", model) if field in inputs.start_dates
    ]
    for path, field, (date, repeats) in dated:
        for other_path, _, (other, other_repeats) in dated if field.start is None else ():
            skipped = len("YYYY-") if repeats or other_repeats else 0
            if date[skipped:] != other[skipped:]:
                yield Problem(
                    path,
                    f"has no start, so the run begins at its {date}, but at {other} of {other_path}; "
                    "give each the start that is meant",
                    "start-dates-differ",
                )
                return


def _files(path: str, value: Any) -> Iterator[tuple[str, FileField]]:
    """Yield each file field in a part of a model, with its path."""
    if isinstance(value, FileField):
        yield path, value
    elif isinstance(value, BaseModel | dict):
        for key, member in dict(value).items():
            yield from _files(f"{path}.{key}".lstrip("."), member)
