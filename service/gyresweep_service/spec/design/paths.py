"""Dotted paths into a model, such as `friction.1.viscosity`: set a value there, or find what is there."""

import re
from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel

from gyresweep_service.errors import shorten
from gyresweep_service.spec.model.basin import WALL_NAMES
from gyresweep_service.spec.model.terms import TermSpec
from gyresweep_service.spec.model.validation import Model
from gyresweep_service.spec.text import plain_word
from gyresweep_service.spec.values.annotations import ValueType
from gyresweep_service.spec.values.fields import LayeredField
from gyresweep_solver import Parameter
from gyresweep_solver.contract.kinds import KIND_OF_SECTION
from gyresweep_solver.loading.registry import load

_MAX_KEYS = 8


def split(path: str) -> list[str]:
    """Return the keys of a path. Raises ValueError if it is not a path into a model."""
    keys = path.split(".")
    if keys[0] == "model":
        raise ValueError(f"a path is relative to the model; write {shorten(path.removeprefix('model.'))}")
    if not all(keys) or len(keys) > _MAX_KEYS:
        raise ValueError("is not a path; join keys with single dots, as in friction.viscosity")
    return keys


def with_value(container: Any, keys: Sequence[str], value: Any, parent: str = "") -> Any:
    """Return a copy of `container` with `value` at `keys`. Parts that are not on the path are shared, not copied."""
    if not keys:
        return value
    key, rest = keys[0], keys[1:]
    if isinstance(container, list):
        if not (key.isascii() and key.isdigit() and len(key) < 5 and int(key) < len(container)):
            remedy = "its entries count from 0" if key.isdigit() else f"say which entry, as in {parent}.0.{key[:30]}"
            raise ValueError(f"{parent} is a list of {len(container)}; {remedy}")
        return [with_value(item, rest, value, key) if n == int(key) else item for n, item in enumerate(container)]
    if key.isdigit():
        raise ValueError(f"{parent} is not a list here; leave out .{key[:30]}, or give it as a list in the model")
    if not isinstance(container, dict):
        container = _as_mapping(container, parent)
    return {**container, key: with_value(container.get(key), rest, value, key)}


def _as_mapping(shorthand: Any, key: str) -> dict[str, Any]:
    """Expand a short form such as `walls: no-slip` into its mapping, so that a key can be set inside it."""
    if shorthand is None or (key in KIND_OF_SECTION and str(shorthand).lower() == "none"):
        return {}
    if key in KIND_OF_SECTION or (key == "eddy_viscosity" and plain_word(shorthand) == "mixing-length"):
        return {"type": shorthand}
    if key == "walls":
        return dict.fromkeys(WALL_NAMES, shorthand)
    raise ValueError(f"{key} is {shorten(shorthand)}, which has no keys inside it")


def raw_at(container: Any, keys: Sequence[str]) -> Any:
    """Return the unvalidated value at `keys`, or None."""
    for key in keys:
        if isinstance(container, list):
            container = {str(n): item for n, item in enumerate(container)}
        container = container.get(key) if isinstance(container, dict) else None
    return container


def resolved_at(model: Model, keys: Sequence[str]) -> Any:
    """Return the validated value at `keys`, or None."""
    if keys[0] in KIND_OF_SECTION:
        if (term := _term_at(model, keys)) is None:
            return None
        return term.type if keys[-1] == "type" else term.given.get(keys[-1])
    value: Any = model
    for key in keys:
        if isinstance(value, tuple | LayeredField):
            value = {str(n): item for n, item in enumerate(value if isinstance(value, tuple) else value.layers)}
        value = value.get(key) if isinstance(value, dict) else getattr(value, key, None)
    return value


def declaration_at(model: Model, keys: Sequence[str]) -> Parameter | None:
    """Return the declaration (unit, bounds and meaning) of the quantity at `keys`, or None if it is no quantity."""
    if keys[0] in KIND_OF_SECTION:
        term = _term_at(model, keys)
        parameters = load(KIND_OF_SECTION[keys[0]], term.type).parameters if term else ()
        return next((parameter for parameter in parameters if parameter.name == keys[-1]), None)
    if keys[-1].isdigit() and len(keys) > 1:  # one layer of a field
        keys = keys[:-1]
    section = resolved_at(model, keys[:-1]) if len(keys) > 1 else model
    if not isinstance(section, BaseModel) or keys[-1] not in type(section).model_fields:
        return None
    annotations = type(section).model_fields[keys[-1]].metadata
    return next((annotation.parameter for annotation in annotations if isinstance(annotation, ValueType)), None)


def _term_at(model: Model, keys: Sequence[str]) -> TermSpec | None:
    """Return the term that a path such as `friction.1.viscosity` points into."""
    position = ".".join(keys[1:-1])
    return next((term for term in getattr(model, keys[0], ()) if term.key == position), None)


def column_name(path: str) -> str:
    """Return the name of the coordinate that holds the values of a swept path."""
    return re.sub(r"\W", "_", path)
