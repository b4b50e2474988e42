"""Dotted paths into a model, such as `friction.1.viscosity`: set a value there, or find what is there."""

import re
from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel

from gyresweep_service.errors import shorten
from gyresweep_service.spec.model.validation import Model
from gyresweep_service.spec.text import plain_word
from gyresweep_service.spec.values.annotations import Read
from gyresweep_solver import Parameter
from gyresweep_solver.loading.registry import load

_MAX_KEYS = 8


def split(path: str) -> list[str]:
    keys = path.split(".")
    if keys[0] == "model":
        raise ValueError(f"a path is relative to the model; write {shorten(path.removeprefix('model.'))}")
    if not all(keys) or len(keys) > _MAX_KEYS:
        raise ValueError("is not a path; join keys with single dots, as in friction.viscosity")
    return keys


def with_value(container: Any, keys: Sequence[str], value: Any, parent: str = "") -> Any:
    """A copy of `container` with `value` at `keys`. What is not on the way there is shared, not copied."""
    if not keys:
        return value
    key, rest = keys[0], keys[1:]
    if isinstance(container, list):
        if not (key.isascii() and key.isdigit() and len(key) < 5 and int(key) < len(container)):
            raise ValueError(f"{parent} is a list of {len(container)}; say which entry, as in {parent}.0.{key[:30]}")
        return [with_value(item, rest, value, key) if n == int(key) else item for n, item in enumerate(container)]
    if not isinstance(container, dict):
        container = _as_mapping(container, parent)
    if key.isdigit():
        raise ValueError(f"{parent} is not a list here; leave out .{key[:30]}")
    return {**container, key: with_value(container.get(key), rest, value, key)}


def _as_mapping(shorthand: Any, key: str) -> dict[str, Any]:
    if shorthand is None or (key in ("friction", "drag") and str(shorthand).lower() == "none"):
        return {}
    if key in ("friction", "drag") or (key == "eddy_viscosity" and plain_word(shorthand) == "mixing-length"):
        return {"type": shorthand}
    if key == "walls":
        return dict.fromkeys(("west", "east", "south", "north", "coast"), shorthand)
    raise ValueError(f"{key} is {shorten(shorthand)}, which has no keys inside it")


def raw_at(container: Any, keys: Sequence[str]) -> Any:
    """What the spec says at `keys`, or None."""
    for key in keys:
        if isinstance(container, list):
            container = {str(n): item for n, item in enumerate(container)}
        container = container.get(key) if isinstance(container, dict) else None
    return container


def resolved_at(model: Model, keys: Sequence[str]) -> Any:
    """The validated value at `keys`, or None."""
    if keys[0] in ("friction", "drag"):
        term = _term_at(model, keys)
        return None if term is None else term.type if keys[-1] == "type" else term.given.get(keys[-1])
    value: Any = model
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else getattr(value, key, None)
    return value


def declaration_at(model: Model, keys: Sequence[str]) -> Parameter | None:
    """The unit and meaning of the quantity at `keys`, if it is one."""
    if keys[0] in ("friction", "drag"):
        term = _term_at(model, keys)
        parameters = load("friction" if keys[0] == "friction" else "drag", term.type).parameters if term else ()
        return next((parameter for parameter in parameters if parameter.name == keys[-1]), None)
    section = resolved_at(model, keys[:-1]) if len(keys) > 1 else model
    if not isinstance(section, BaseModel) or keys[-1] not in type(section).model_fields:
        return None
    notes = type(section).model_fields[keys[-1]].metadata
    return next((note.parameter for note in notes if isinstance(note, Read)), None)


def _term_at(model: Model, keys: Sequence[str]) -> Any:
    position = ".".join(keys[1:-1])
    return next((term for term in getattr(model, keys[0], ()) if term.key == position), None)


def column_name(path: str) -> str:
    """Returns the name of the coordinate that holds the values of a swept path."""
    return re.sub(r"\W", "_", path)
