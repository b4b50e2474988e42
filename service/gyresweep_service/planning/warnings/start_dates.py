"""Warnings for files that vary in time and do not agree on the date, with each other or with the tides."""

import contextlib
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from gyresweep_service.errors import Problem
from gyresweep_service.inputs.planned import PlannedInputs
from gyresweep_service.spec.model.validation import Model
from gyresweep_service.spec.values.dates import read_date
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_service.spec.values.run_start import read_start

_Dated = list[tuple[str, FileField, tuple[str, bool]]]


def unequal_starts(model: Model, inputs: PlannedInputs) -> Iterator[Problem]:
    """Warn where the files, the tides and `time.start` do not begin at one date. A cycle's year is not compared."""
    if not inputs.start_dates:
        return
    dated = [
        (path, field, inputs.start_dates[field]) for path, field in _files("", model) if field in inputs.start_dates
    ]
    if any(field.run_start for _, field, _ in dated):
        yield from _other_than_the_run(dated)
    else:
        yield from _other_than_each_other(dated)
        if any(boundary.tides for boundary in getattr(model, "open_boundaries", {}).values()):
            yield from _undated_tides(dated)


def _other_than_the_run(dated: _Dated) -> Iterator[Problem]:
    """Warn of each file whose own `start` is not `time.start`."""
    for path, field, (date, repeats) in dated:
        own, run = read_date(date), read_date(field.run_start or "")
        if field.start is not None and own and run and own[repeats:] != run[repeats:]:
            message = f"has its own start, so its {date} is used at time.start, {field.run_start}"
            yield Problem(path, f"{message}; remove start unless that is meant", "start-dates-differ")


def _undated_tides(dated: _Dated) -> Iterator[Problem]:
    """Warn that tides with no date meet a file that has real dates."""
    for path, _, (date, repeats) in dated:
        with contextlib.suppress(ValueError):  # a date that time.start refuses is no real date
            if not repeats and read_start(date):
                message = (
                    f"is not given, so the tides are not those of the days of {path}: their phases count from t = 0, "
                    f"with no nodal factors. If the phases are Greenwich lags, add time.start: {date}"
                )
                yield Problem("time.start", message, "tides-without-date")
                return


def _other_than_each_other(dated: _Dated) -> Iterator[Problem]:
    """Warn of a file with no `start` whose first date differs from that of another file."""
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
