"""The receipts of a plan's inputs as JSON, with the wording that the terminal and the page both show."""

import dataclasses
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

from pydantic import BaseModel

from gyresweep_service.inputs.planned import PlannedInputs
from gyresweep_service.inputs.receipt import Receipt, Tally, Times
from gyresweep_service.scoring.harmonics import HarmonicValue
from gyresweep_service.scoring.targets import TargetSpec
from gyresweep_service.spec.model.output import StationFile
from gyresweep_service.spec.model.terms import TermSpec
from gyresweep_service.spec.model.validation import Model
from gyresweep_service.spec.values.arrays import ArrayFile
from gyresweep_service.spec.values.fields import LayeredField, PerturbedField, RestartField
from gyresweep_service.spec.values.file_fields import FileField

Input = FileField | ArrayFile | str  # a station file is given by its name

_USUAL_CALENDARS = ("standard", "proleptic_gregorian")
_LONGEST_NAME = 120
_MAX_NOTES = 10  # a sweep over a key of a file may add a note for each value


class InputPaths:
    """The keys of a spec that name each input."""

    def __init__(self) -> None:
        self._paths: defaultdict[Input, dict[str, None]] = defaultdict(dict)  # each is an ordered set
        self._target_paths: defaultdict[Input, dict[str, None]] = defaultdict(dict)

    def add(self, model: Model, targets: Iterable[TargetSpec]) -> None:
        """Note the keys of one run."""
        for path, subject in _inputs_in("", model):
            self._paths[subject][path] = None
        for path, subject in _inputs_in("targets", {target.name: target.reference for target in targets}):
            self._target_paths[subject][path] = None

    def documents(self, inputs: PlannedInputs, references: PlannedInputs) -> list[dict[str, Any]]:
        """Return the receipts as JSON. Readings that differ only in their values, as in a sweep, are joined."""
        joined: dict[tuple[Any, ...], Receipt] = {}
        for planned, paths in ((inputs, self._paths), (references, self._target_paths)):
            for (subject, _), receipt in planned.receipts.items():
                name = subject if isinstance(subject, str) else subject.name
                keys = _paths_of_column(paths[name], receipt.variable) if name is subject else tuple(paths[subject])
                key = name, keys, receipt.variable, receipt.unit, receipt.unit_origin, receipt.times
                joined[key] = joined.get(key, receipt).joined(receipt, overlaps=True)
        return [document_of(receipt, name, paths) for (name, paths, *_), receipt in joined.items()]


def _paths_of_column(paths: Collection[str], column: str) -> tuple[str, ...]:
    """Return those of a station file's keys that take this column: the targets after which it is named, or else all."""
    return tuple(path for path in paths if column.startswith(path.removeprefix("targets."))) or tuple(paths)


def _inputs_in(path: str, value: Any) -> Iterator[tuple[str, Input]]:
    """Yield each input in a part of a model or of the targets, with its path."""
    parts: Iterable[tuple[str, Any]] = ()
    if isinstance(value, FileField | ArrayFile):
        yield path, value
    elif isinstance(value, StationFile):
        yield path, value.name
    elif isinstance(value, PerturbedField):
        parts = (path, value.base), (value.path, value.added)
    elif isinstance(value, RestartField):
        parts = (path, value.stored), (path, value.otherwise)
    elif isinstance(value, LayeredField):
        parts = ((f"{path}.{n}", member) for n, member in enumerate(value.layers))
    elif isinstance(value, TermSpec):
        parts = (f"{path}.{value.key}".rstrip("."), {**value.given, **value.arrays}), ("initial.memory", value.memory)
    elif isinstance(value, tuple):
        parts = ((path, member) for member in value)
    elif isinstance(value, BaseModel | dict | HarmonicValue):
        members = vars(value) if isinstance(value, HarmonicValue) else dict(value)
        parts = ((f"{path}.{key}".lstrip("."), member) for key, member in members.items())
    for part in parts:
        yield from _inputs_in(*part)


def document_of(receipt: Receipt, file: str, paths: Sequence[str] = ()) -> dict[str, Any]:
    """Return a receipt as JSON. `facts` has it in words, under labels, and `text` has those in one line."""
    facts = [{"label": label, "text": text} for label, text in _facts(receipt) if text]
    text = "; ".join(fact["text"] if fact["label"] == "note" else "{label} {text}".format(**fact) for fact in facts)
    members = dataclasses.asdict(receipt) | {"notes": list(receipt.notes)}
    return {"paths": list(paths), "file": file, **members, "facts": facts, "text": f"{file}: {text}"}


def _facts(receipt: Receipt) -> Iterator[tuple[str, str]]:
    """Yield each part of a receipt as a label and a text. The text is empty if there is nothing to say."""
    name, counted = receipt.variable, receipt.read if receipt.read.count else receipt.used
    yield "variable", name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}..."
    yield "unit", _unit(receipt.unit, receipt.unit_origin)
    yield "range as read", range_text(receipt.read, receipt.unit)
    yield "range in the model", range_text(receipt.used, receipt.model_unit)
    yield "missing", f"{counted.missing:,} of {counted.count:,} values read" if counted.count > 1 else ""
    yield "times", _times(receipt.times) if receipt.times else ""
    yield from (("note", note) for note in receipt.notes[:_MAX_NOTES])
    yield "note", f"and {more:,} more notes" if (more := len(receipt.notes) - _MAX_NOTES) > 0 else ""


def _unit(unit: str, origin: str) -> str:
    if origin != "assumed":
        return f"{unit}, from {origin}" if origin else unit
    return "none is stated" if unit == "1" else f"{unit}, assumed since none is stated"


def range_text(tally: Tally, unit: str, digits: int = 5) -> str:
    """Return the least and greatest value in words, or an empty text if there is none."""
    if tally.min is None or tally.max is None:
        return ""
    ends = dict.fromkeys(f"{end + 0.0:.{digits}g}" for end in (tally.min, tally.max))  # the sum turns -0 into 0
    return " to ".join(ends) + ("" if unit in ("", "1") else f" {unit}")


def _times(times: Times) -> str:
    """Return the first and last time in words. A date always has its time of day."""
    if times.calendar is None:
        return f"{times.first} to {times.last} ({times.records:,} records, with no dates)"
    first, last = (date if ":" in date else f"{date} 00:00" for date in (times.first, times.last))
    calendar = "" if times.calendar in _USUAL_CALENDARS else f", in the calendar {times.calendar}"
    return f"{first} to {last} UTC ({times.records:,} records{calendar})"
