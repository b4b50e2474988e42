"""The value of a plugin's array parameter: numbers written out, or a file."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_service.errors import SpecError, shorten, suggest
from gyresweep_service.spec.problems import UNKNOWN_KEY
from gyresweep_solver import ArrayParameter


@dataclass(frozen=True)
class ArrayFile:
    """Arrays in a file: all of them if `whole`, and otherwise its `variable` or its only array."""

    name: str
    whole: bool
    variable: str | None = None


@dataclass(frozen=True)
class ListedArrays:
    """Arrays written out in the spec: nested lists of floats, or a mapping from names to such lists."""

    values: Any


ArrayValue = ArrayFile | ListedArrays


def read_array(parameter: ArrayParameter, raw: Any) -> ArrayValue:
    """Read the value of an array parameter. Raises ValueError."""
    if isinstance(raw, dict) and "file" in raw:
        return _read_file(parameter, {key: value for key, value in raw.items() if value is not None or key == "file"})
    values = raw["values"] if isinstance(raw, dict) and list(raw) == ["values"] else raw
    if parameter.is_named and isinstance(values, dict) and values is not raw:
        return ListedArrays({str(name): _numbers(array, f"{shorten(name)} ") for name, array in values.items()})
    if not parameter.is_named and isinstance(values, list):
        return ListedArrays(_numbers(values, ""))
    raise ValueError(f"must be {_forms(parameter)}, not {shorten(raw)}")


def _forms(parameter: ArrayParameter) -> str:
    """Describe, for a message, the ways to give this parameter."""
    if parameter.is_named:
        return "{file: NAME}, of NetCDF or .npz, or {values: {NAME: [...]}}"
    return "a list of numbers, or {file: NAME, variable: NAME}"


def _read_file(parameter: ArrayParameter, raw: dict[str, Any]) -> ArrayFile:
    known = ["file"] if parameter.is_named else ["file", "variable"]
    for key, value in raw.items():
        if key not in known:
            advice = "all the arrays of the file are taken, so remove it" if key == "variable" else suggest(key, known)
            raise SpecError.at("", f"unknown key {shorten(key)}; {advice}", UNKNOWN_KEY)
        if not (isinstance(value, str) and value.strip() and value.isprintable()):
            raise ValueError(f"{key} must be a name, not {shorten(value)}")
    return ArrayFile(raw["file"], parameter.is_named, raw.get("variable"))


def _numbers(raw: Any, prefix: str) -> Any:
    """Return a rectangular array as nested lists of floats. `prefix` starts the message of a ValueError."""
    try:
        array = np.array(raw)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "iuf" or not array.size:
        raise ValueError(f"{prefix}must be plain numbers, in rows of equal length, not {shorten(raw)}")
    return array.astype(np.float64).tolist()


def array_schema(parameter: ArrayParameter) -> dict[str, Any]:
    """Return the JSON Schema of an array parameter."""
    text: dict[str, Any] = {"type": "string"}
    keys = {"file": text, "values": {"type": "object" if parameter.is_named else "array"}}
    return {
        "type": ["object"] if parameter.is_named else ["array", "object"],
        "description": parameter.meaning,
        "properties": keys if parameter.is_named else keys | {"variable": text},
        "additionalProperties": False,
        "field": False,
        "array": _forms(parameter),
    }
