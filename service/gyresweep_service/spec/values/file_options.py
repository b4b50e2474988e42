"""The keys of a file field, read and checked."""

import contextlib
import functools
import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from gyresweep_service.errors import SpecError, shorten, suggest
from gyresweep_service.spec.problems import UNKNOWN_KEY, RequirementError
from gyresweep_service.spec.text import plain_numbers, plain_word
from gyresweep_service.spec.values.dates import read_date, time_zone_named
from gyresweep_service.spec.values.same_run import is_same

DimensionSelection = tuple[tuple[str, float | str], ...]

_CHOICES = {
    "positive": ("down", "up"),
    "rows": ("south-first", "north-first"),
    "axes": ("yx", "xy"),
    "decimal": ("point", "comma"),
    "ones": ("land", "sea"),
    "outside": ("land",),
    "components": ("east-north", "grid"),
}
_STORED_RUN_KEYS = ("from", "run", "variable", "layer", "scale", "fill")


def read_options(raw: dict[str, Any], unit: str, role: str, number: Callable[[Any, str], float]) -> dict[str, Any]:
    """Read the keys of a file field, and return them as arguments for FileField. Raises ValueError."""
    readers: dict[str, Callable[[Any], Any]] = {
        **dict.fromkeys(("file", "from", "variable", "units", "coordinate_units", "time_units"), _text),
        **{key: functools.partial(_choice, choices) for key, choices in _CHOICES.items()},
        "run": _run,
        "layer": _layer,
        "min_depth": lambda value: number(value, "m"),
        "missing": _missing,
        "select": _selection,
        "scale": lambda value: number(value, "1"),
        "fill": lambda value: _fill(value, unit, number),
        "dtype": _dtype,
        "shape": _shape,
        "crs": _crs,
        "start": lambda value: _start(value, number),
        "cycle": lambda value: _cycle(value, number),
        "offset": lambda value: number(value, unit),
        **_TABLE_KEYS,
    }
    source = "from" if "from" in raw else "file"
    known = _STORED_RUN_KEYS if source == "from" else [key for key in readers if key not in ("from", "run", "layer")]
    options: dict[str, Any] = {"run": 0} if source == "from" else {}
    for key, value in raw.items():
        if value is None and key != source:
            continue
        if key not in known:
            raise _unknown_key(key, known)
        if place := _belongs_elsewhere(key, unit, role):
            raise ValueError(f"{key} applies only to {place}; remove it")
        options[key] = _read(key, readers[key], value)
    if "dtype" in options and options.keys() & {"skip", "columns"}:
        raise ValueError(
            "skip and columns describe a text table, and dtype describes raw binary; remove one or the other"
        )
    if "dtype" in options and "shape" not in options:
        raise ValueError("dtype goes with shape: [ny, nx], since raw binary does not tell its own; add it")
    options["name"] = options.pop(source)
    return options


def read_station_options(raw: dict[str, Any]) -> dict[str, Any]:
    """Read the keys that go with the `file` of stations. Raises ValueError."""
    readers: dict[str, Callable[[Any], Any]] = {
        "decimal": functools.partial(_choice, _CHOICES["decimal"]),
        "units": lambda value: (
            {str(k): _text(v) for k, v in value.items()} if isinstance(value, dict) else _text(value)
        ),
        "coordinate_units": _text,
        "missing": _missing,
        "offset": _station_offset,
        **_TABLE_KEYS,
    }
    for key in raw.keys() - readers.keys():
        raise _unknown_key(key, ["file", *readers])
    return {key: _read(key, readers[key], value) for key, value in raw.items() if value is not None}


def _unknown_key(key: str, known: Iterable[str]) -> SpecError:
    return SpecError.at("", f"unknown key {shorten(key)}; {suggest(key, known)}", UNKNOWN_KEY)


def _read(key: str, reader: Callable[[Any], Any], value: Any) -> Any:
    """Read the value of one key, and name the key in any error."""
    try:
        return reader(value)
    except RequirementError as error:
        raise ValueError(f"{key} {error}") from None
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


def _belongs_elsewhere(key: str, unit: str, role: str) -> str | None:
    """Return None if `key` suits a field of this unit and role. Otherwise name the fields that it does suit."""
    places = {
        "min_depth": (role == "depth", "layer.depth"),
        "positive": (role == "depth" or unit == "Pa", "layer.depth and the wind"),
        "ones": (role == "land", "a mask, such as grid.land"),
        "outside": (role in ("depth", "land"), "layer.depth and grid.land (other fields take fill)"),
        "components": (unit in ("Pa", "m/s"), "the wind and velocities"),
    }
    fits, place = places.get(key, (True, ""))
    return None if fits else place


def _is_whole(value: Any, least: int) -> bool:
    return not isinstance(value, bool) and isinstance(value, int | float) and least <= value < 1e15 and value % 1 == 0


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not 0 < len(str(value)) <= 1000:
        raise RequirementError(f"must be a name (in quotes, if it looks like a number), not {shorten(value)}")
    return str(value)


def _choice(choices: tuple[str, ...], value: Any) -> str:
    if (word := plain_word(value)) not in choices:
        raise RequirementError(f"must be {' or '.join(choices)}, not {shorten(value)}")
    return word


def _run(value: Any) -> int:
    if is_same(value):
        raise RequirementError("must be a number here: same works only inside model")
    if not _is_whole(value, 0):
        raise RequirementError(f"must be the number of a run, or same, not {shorten(value)}")
    return int(value)


def _layer(value: Any) -> int:
    if not _is_whole(value, 0):
        raise RequirementError(f"must be the number of a layer, with 0 at the top, not {shorten(value)}")
    return int(value)


def _missing(value: Any) -> float:
    if not isinstance(value, int | float):
        raise RequirementError("must be the number that stands for a missing value, such as -9999")
    return float(value)


def _selection(value: Any) -> DimensionSelection | None:
    if not isinstance(value, dict) or not all(isinstance(at, int | float | str) for at in value.values()):
        raise RequirementError(
            f"must give one value or mean for each dimension, as in {{month: 3}}, not {shorten(value)}"
        )
    return tuple((str(name), at if isinstance(at, str) else float(at)) for name, at in sorted(value.items())) or None


def _fill(value: Any, unit: str, number: Callable[[Any, str], float]) -> float | str:
    try:
        return "nearest" if plain_word(value) == "nearest" else number(value, unit)
    except ValueError as error:
        raise RequirementError(f"must be nearest or a quantity ({error})") from None


def _start(value: Any, number: Callable[[Any, str], float]) -> str | float:
    """Read a date or a time. A date stays text, because only the file knows the calendar."""
    if isinstance(value, str) and read_date(value):
        return value.strip()
    with contextlib.suppress(ValueError):
        if not re.match(r"\s*\d+([-/.])\d+\1\d", str(value)):  # a mistyped date would pass for a formula
            return number(value, "s")
    raise RequirementError(
        f"must be a date such as 2001-03-15 06:00, or a time such as 10 d if the file has none, not {shorten(value)}"
    )


def _cycle(value: Any, number: Callable[[Any, str], float]) -> float:
    if not 1e-9 <= (cycle := number(value, "s")) < 1e15:
        raise RequirementError(f"must be the time after which the file repeats, such as 1 y, not {shorten(value)}")
    return cycle


def _dtype(value: Any) -> str:
    """Read a binary type. One that states no byte order is little-endian, as on all common machines."""
    if not re.fullmatch(r"[<>|]?(f[248]|[iu][1248])|float(16|32|64)|u?int(8|16|32|64)", str(value)):
        raise RequirementError(f'must be a type such as ">f4" (big-endian), "<f8" or "<i2", not {shorten(value)}')
    dtype = np.dtype(value)
    return str((dtype if value[0] == ">" else dtype.newbyteorder("<")).str)


def _shape(value: Any) -> tuple[int, ...]:
    if not isinstance(value, list) or not 0 < len(value) <= 5 or not all(_is_whole(size, 1) for size in value):
        raise RequirementError(f"must list whole numbers, as in [ny, nx], not {shorten(value)}")
    return tuple(map(int, value))


def _crs(value: Any) -> str:
    if not (code := re.fullmatch(r"(?:EPSG:\s*)?(\d{4,6})", str(value).strip(), re.IGNORECASE)):
        raise RequirementError(f"must be an EPSG code, such as EPSG:32610, not {shorten(value)}")
    return f"EPSG:{code[1]}"


def _station_offset(value: Any) -> str:
    """Check the offset of a station file. It stays text, because its unit says which columns it moves."""
    if not re.fullmatch(
        r"[-+]?(\d+|\d*\.\d+)([eE][-+]?\d+)? *([^\W\d].{0,30})?", text := plain_numbers(str(value)).strip()
    ):
        raise RequirementError(f"must be a number with its unit, such as -4 m, not {shorten(value)}")
    return text


def _skip(value: Any) -> int:
    if not _is_whole(value, 0):
        raise RequirementError(f"must be the number of lines before the table, not {shorten(value)}")
    return int(value)


def _columns(value: Any) -> tuple[str, ...]:
    if not isinstance(value, list) or not value:
        raise RequirementError(f"must list a name for each column, as in [_, time, level (mm)], not {shorten(value)}")
    return tuple(map(_text, value))


def _time_zone(value: Any) -> str:
    if not isinstance(value, str) or time_zone_named(value) is None:
        raise RequirementError(
            f'must be an offset such as "-05:00", or a name such as America/New_York, not {shorten(value)}'
        )
    return value.strip()


# The keys that a file of stations shares with a field.
_TABLE_KEYS: dict[str, Callable[[Any], Any]] = {
    "skip": _skip,
    "columns": _columns,
    "time_zone": _time_zone,
    "valid": _text,
}
