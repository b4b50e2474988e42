"""A field that comes from a file, `{file: NAME, ...}`, or from the last state of a run, `{from: NAME, run: N}`."""

import dataclasses
import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from gyresweep_service.errors import shorten, suggest
from gyresweep_service.spec.geography import Plane
from gyresweep_service.spec.text import plain_word
from gyresweep_solver.basin.description import Array, Domain, Place
from gyresweep_solver.column.description import Layers

_CHOICES = {
    "positive": ("down", "up"),
    "rows": ("south-first", "north-first"),
    "axes": ("yx", "xy"),
    "decimal": ("point", "comma"),
}
_TEXTS = ("variable", "units", "coordinate_units")
_NUMBERS = ("min_depth", "missing")
_FOR_DEPTH = ("positive", "min_depth")


@dataclass(frozen=True)
class FileField:
    """`unit` is the one that the model wants. `role` is "depth", "land" or empty, since those two say what is dry."""

    name: str
    unit: str
    role: str = ""
    run: int | None = None
    variable: str | None = None
    units: str | None = None
    coordinate_units: str | None = None
    positive: str | None = None
    rows: str | None = None
    axes: str | None = None
    decimal: str | None = None
    min_depth: float | None = None
    missing: float | None = None


@dataclass(frozen=True)
class Frame:
    """All that decides where a model's points lie."""

    cells: Domain | Layers
    plane: Plane | None = None


class Inputs(Protocol):
    def sample(self, field: FileField, frame: Frame, place: Place) -> Array:
        """The field at the model's points, NaN where it is missing. Raises ValueError."""


def input_key(field: FileField, frame: Frame) -> str:
    given = {key: value for key, value in dataclasses.asdict(field).items() if value is not None}
    return hashlib.sha256(repr((given, frame)).encode()).hexdigest()[:24]


def read_file_field(raw: dict[str, Any], unit: str, role: str, length: Callable[[Any], float]) -> FileField:
    """Raises ValueError."""
    source = "from" if "from" in raw else "file"
    known = ["from", "run", "variable"] if source == "from" else ["file", *_TEXTS, *_CHOICES, *_NUMBERS]
    given = {key: value for key, value in raw.items() if value is not None}
    for key in given:
        if key not in known:
            raise ValueError(f"unknown key {shorten(key)}; {suggest(key, known)}")
        if key in _FOR_DEPTH and role != "depth":
            raise ValueError(f"{key} applies only to layer.depth; remove it")
    options: dict[str, Any] = {key: _text(given, key) for key in _TEXTS if key in given}
    options |= {key: _choice(given, key) for key in _CHOICES if key in given}
    if "min_depth" in given:
        options["min_depth"] = length(given["min_depth"])
    if "missing" in given:
        if not isinstance(given["missing"], int | float):
            raise ValueError("missing must be the number that stands for a missing value, such as -9999")
        options["missing"] = float(given["missing"])
    if source == "from":
        run = given.get("run", 0)
        if isinstance(run, bool) or not isinstance(run, int | float) or run < 0 or run != int(run):
            raise ValueError(f"run must be the number of a run, not {shorten(run)}")
        options["run"] = int(run)
    return FileField(_text(given, source), unit, role, **options)


def _text(given: dict[str, Any], key: str) -> str:
    value = given.get(key)
    if isinstance(value, bool) or not isinstance(value, str | int) or not 0 < len(str(value)) <= 1000:
        raise ValueError(f"{key} must be a name (in quotes, if it looks like a number), not {shorten(value)}")
    return str(value)


def _choice(given: dict[str, Any], key: str) -> str:
    if (word := plain_word(given[key])) not in _CHOICES[key]:
        raise ValueError(f"{key} must be {' or '.join(_CHOICES[key])}, not {shorten(given[key])}")
    return word


def file_names(spec: Any) -> Iterator[str]:
    """The files that a spec, not yet validated, names anywhere: in its model, its cases or its sweep."""
    if not isinstance(spec, dict | list):
        return
    for key, value in spec.items() if isinstance(spec, dict) else enumerate(spec):
        if str(key).rpartition(".")[2] == "file":
            yield from (name for name in (value if isinstance(value, list) else [value]) if isinstance(name, str))
        yield from file_names(value)
