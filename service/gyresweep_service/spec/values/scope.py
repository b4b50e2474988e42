"""Read one value of a model, looking up the names in its formula as they are needed."""

import dataclasses
import keyword
import math
from collections.abc import Mapping
from typing import Any

from gyresweep_service.errors import shorten, suggest
from gyresweep_service.limits import Limits
from gyresweep_service.spec.problems import RequirementError
from gyresweep_service.spec.text import plain_numbers, plain_word
from gyresweep_service.spec.values import formula
from gyresweep_service.spec.values.fields import TIME, FieldValue, FormulaField, read_listed_field
from gyresweep_service.spec.values.file_fields import TIME_DEPENDENT_KEYS, FileField, read_file_field
from gyresweep_service.spec.values.geography import Plane
from gyresweep_service.spec.values.run_start import start_of
from gyresweep_service.units import quantities
from gyresweep_solver.basin.description import MAX_LAYERS

# The values of a model that its formulas can use: (section, key, unit, default).
_FROM_MODEL: dict[str, tuple[str, str, str, float | None]] = {
    "lx": ("grid", "lx", "m", None),
    "ly": ("grid", "ly", "m", None),
    "nx": ("grid", "nx", "1", None),
    "ny": ("grid", "ny", "1", None),
    "depth": ("grid", "depth", "m", None),
    "f0": ("coriolis", "f0", "1/s", 0.0),
    "beta": ("coriolis", "beta", "1/(m s)", 0.0),
}
_SPACINGS = {"dx": ("lx", "nx"), "dy": ("ly", "ny")}
_BUILT_IN = ("lx", "ly", "dx", "dy", "f0", "beta")
_DEGREES = ("lon", "lat")
_COLUMN_NAMES = ("depth", "f0")
_RESERVED = {*_BUILT_IN, "x", "y", "z", "pi", "true", "false", *formula.FUNCTIONS}
_MAX_CHAIN = 40
_SEED, _START, _LAYERS = "the seed", "the start", "the layers"  # no constant can have these names
_NOISE = "noise"
MAX_SEED = 2**53 - 1  # formulas are computed in floats


class _CycleError(ValueError):
    """A name is defined in terms of itself, or through too many other names."""


def check_constant_name(name: str) -> None:
    """Check that a constant can have this name. Raises ValueError."""
    if not (name.isidentifier() and name.isascii()) or keyword.iskeyword(name):
        raise ValueError("cannot name a constant: use letters, digits and _, and no word such as 'in' or 'lambda'")
    if name in _RESERVED:
        raise ValueError("is a name that formulas already have; choose another")


def listed_interfaces(raw: Any) -> list[Any] | None:
    """Return the entries of an unvalidated `interfaces`, or None if it is neither a list nor empty."""
    if isinstance(raw, list):
        return raw
    return [] if raw is None or (isinstance(raw, str) and plain_word(raw) == "none") else None


class Scope:
    """The names that formulas can use in one run's model. `used` collects those looked up, with their values."""

    def __init__(self, model: Mapping[str, Any], limits: Limits) -> None:
        self.limits = limits
        self.used: dict[str, float] = {}
        self._model = model
        self.is_column = is_column = "kind" in model and plain_word(model["kind"]) == "column"
        self._coordinates: tuple[str, ...] = ("z",) if is_column else ("x", "y")
        self._built_in = _COLUMN_NAMES if is_column else _BUILT_IN
        self._constants = self._section("constants")
        origin = self._section("grid").get("origin")
        self._latitude = origin.get("lat") if isinstance(origin, dict) else None
        if self._latitude is not None:
            self._coordinates += tuple(name for name in _DEGREES if name not in self._constants)
        if _NOISE not in self._constants:
            self._coordinates += (_NOISE,)
        self._known: dict[str, float] = {}
        self._pending: list[str] = []

    def number(self, raw: Any, unit: str | None) -> float:
        """Read a quantity in `unit`, or in SI of any dimension if `unit` is None. Raises ValueError."""
        if isinstance(raw, bool) or not isinstance(raw, int | float | str):
            found = "it is empty" if raw is None else f"not {shorten(raw)}"
            raise RequirementError(f"must be a number, a number with a unit, or a formula; {found}")
        value = self._read_text(raw, unit, ()) if isinstance(raw, str) else float(raw)
        assert isinstance(value, float)
        return value

    def number_in_time(self, raw: Any, unit: str) -> FieldValue:
        """Read a quantity, a formula of `t`, or a file with one number for each time."""
        if isinstance(raw, dict) and "file" in raw:
            return self._with_start(read_file_field(raw, unit, "uniform", self.number))
        return self._read_text(raw, unit, self._time()) if isinstance(raw, str) else self.number(raw, unit)

    def field(self, raw: Any, unit: str, role: str = "", varies: bool = False) -> FieldValue:
        """Read a field: a quantity, a formula, values written out, or a file. With `varies` it may vary in time."""
        if isinstance(raw, str):
            return self._read_text(raw, unit, self._coordinates + self._time() if varies else self._coordinates)
        if isinstance(raw, dict) and ("file" in raw or "from" in raw):
            field = read_file_field(raw, unit, role, self.number)
            return self._with_start(field) if varies else field
        if isinstance(raw, dict):
            return read_listed_field(raw)
        return self.number(raw, unit)

    def seed(self, raw: Any) -> int:
        """Read a random seed."""
        value = self.number(raw, "1")
        if not 0 <= value <= MAX_SEED or value % 1:
            raise ValueError(f"must be a whole number from 0 to 2**53 - 1, not {value:g}; to vary it, list it in sweep")
        return int(value)

    def has(self, name: str) -> bool:
        return name in self._constants or name in self._built_in or name == _LAYERS

    def layers(self) -> int:
        """Return the model's number of layers, and record that it was used."""
        return int(self.lookup(_LAYERS))

    def lookup(self, name: str) -> float:
        """Return the value of a constant or a built-in name, and record that it was used."""
        if name not in self._known:
            self._known[name] = self._resolve(f"constants.{name}" if name in self._constants else name)
        self.used[name] = self._known[name]
        return self._known[name]

    def _time(self) -> tuple[str, ...]:
        """Return the name of the time coordinate, unless a constant has taken that name."""
        return () if TIME in self._constants else (TIME,)

    def _section(self, name: str) -> Mapping[str, Any]:
        section = self._model.get(name)
        return section if isinstance(section, dict) else {}

    def _resolve(self, path: str) -> float:
        """Compute the value of `constants.NAME` or of a built-in name, and detect circular definitions."""
        name = path.removeprefix("constants.")
        if name == _LAYERS:
            if (interfaces := listed_interfaces(self._model.get("interfaces"))) is None or len(
                interfaces
            ) >= MAX_LAYERS:
                raise ValueError("depends on interfaces, which is at fault; mend that first")
            return 1 + len(interfaces)
        if path in self._pending:
            raise _CycleError(f"is defined by itself: {' -> '.join([*self._pending, path])}")
        if len(self._pending) > _MAX_CHAIN:
            raise _CycleError(f"is defined through more than {_MAX_CHAIN} other names")
        self._pending.append(path)
        try:
            if path != name:
                return self.number(self._constants[name], None)
            if name in _SPACINGS:
                length, cells = map(self._resolve, _SPACINGS[name])
                return length / cells
            section, key, unit, default = _FROM_MODEL[name]
            raw = self._section(section).get(key)
            if raw is None and section == "coriolis" and self._latitude is not None:
                return self._from_latitude(name)
            return self.number(default if raw is None else raw, unit)
        except _CycleError:
            raise
        except (ValueError, ZeroDivisionError):
            raise ValueError(f"uses {name}, which is missing or at fault; mend that first") from None
        finally:
            self._pending.pop()

    def seed_in_use(self) -> int:
        """Return the model's seed, and record that it was used."""
        self.used[_SEED] = math.nan  # NaN equals nothing, so the section is read again whenever the seed may change
        try:
            return self.seed(self._model.get("seed", 0))
        except ValueError:
            raise ValueError("is random, but seed is at fault; mend that first") from None

    def _with_start(self, field: FileField) -> FileField:
        """Give the model's start to a field that may vary in time, and record that it was used."""
        self.used[_START] = math.nan
        try:
            return dataclasses.replace(field, run_start=start_of(self._model))
        except ValueError:
            return field  # the section `time` reports the problem

    def _from_latitude(self, name: str) -> float:
        """Compute `f0` or `beta` from the latitude of the origin."""
        plane = Plane(0.0, self.number(self._latitude, "degree"), self._resolve("ly"))
        if name == "beta":
            return plane.beta
        try:
            return plane.f0(self._resolve("beta"))
        except _CycleError:  # the spec's beta is a formula of f0
            return plane.f0(plane.beta)

    def _read_text(self, raw: str, unit: str | None, coordinates: tuple[str, ...]) -> float | FormulaField:
        """Read a formula or a number with a unit. A formula that uses none of `coordinates` becomes a number."""
        if len(raw) > self.limits.formula_characters:
            raise ValueError(f"the formula has {len(raw):,} characters: {self.limits.describe('formula_characters')}")
        text = plain_numbers(raw).strip()
        try:
            parsed = self._parse(text, coordinates)
        except ValueError:
            if not (split := quantities.split_unit(text)) or self._lacks_multiplication_sign(split[1]):
                raise
            value = quantities.convert(*split, unit)
        else:
            bound = {name: self.lookup(name) for name in sorted(parsed.names - set(coordinates))}
            if len(bound) < len(parsed.names):
                # In another run, the seed or a constant can change these. NaN makes the section be read again.
                volatile = parsed.names.intersection((*_DEGREES, _NOISE, TIME)) - bound.keys()
                self.used |= dict.fromkeys(volatile, math.nan)
                return FormulaField(text, tuple(bound.items()), self.seed_in_use() if _NOISE in volatile else None)
            value = float(parsed(bound))
        if not math.isfinite(value):
            raise ValueError(f"{shorten(raw)} comes to {value}, not a finite number")
        return value

    def _lacks_multiplication_sign(self, unit: str) -> bool:
        """Tell whether a seeming unit is made of names, as in `2 dx` or `2 pi / L`, where L does not mean litres."""
        names = {*_RESERVED, _NOISE} - {"min", "y"}
        return all(word in self._constants or word in names for word in quantities.words_of(unit))

    def _parse(self, text: str, coordinates: tuple[str, ...]) -> formula.Formula:
        """Compile a formula, and check that each name in it is defined or is one of `coordinates`."""
        parsed = formula.parse(text)
        for name in sorted(parsed.names):
            if name in self._coordinates and name not in coordinates:
                raise ValueError(f"is one number for the whole model, so its formula cannot use {name}")
            if not self.has(name) and name not in coordinates:
                if name == TIME:
                    raise ValueError(f"cannot vary in time; t is allowed only in {TIME_DEPENDENT_KEYS}")
                if name in _DEGREES and "x" in coordinates:
                    raise ValueError(f"uses {name}; add grid.origin: {{lon, lat}}, or define it under constants")
                choices = [*list(self._constants)[:30], *self._built_in, *coordinates, "pi"]
                raise ValueError(f"unknown name {shorten(name)} (define it under constants); {suggest(name, choices)}")
        return parsed
