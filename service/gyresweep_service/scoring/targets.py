"""The `targets` key, read for one run: what is compared, with what, and how closely."""

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_service.errors import SpecError, suggest
from gyresweep_service.limits import NO_LIMITS
from gyresweep_service.scoring.harmonics import HarmonicValue, Part, parts_among, read_harmonic_value
from gyresweep_service.spec.model.output import StationFile, read_station_file
from gyresweep_service.spec.values.annotations import read_each, under, unknown_keys
from gyresweep_service.spec.values.fields import FieldValue
from gyresweep_service.spec.values.scope import Scope
from gyresweep_service.store.gauges import AMPLITUDE, PHASE
from gyresweep_service.store.variables import PROGRESS, Variable
from gyresweep_solver.forcing.constituents import FREQUENCIES

_OF_A_RUN = ("mean_eta", "eta_std", "mean_kinetic_energy")
_COMPARABLE = {("y", "x"), ("y", "x_face"), ("y_face", "x"), ("z",), ()}
_NEEDS_AVERAGES = ("mean_", "eta_std", "eddy_kinetic")
_MAX_TARGETS = 32
MISFIT = Variable("misfit", ("run",), "float64", "1", "root mean square over the targets of error / tolerance")


@dataclass(frozen=True)
class Target:
    """`dimensions` are those of space; a metric has none. A tolerance of None follows from the reference.

    `part` is given for a harmonic, and for its amplitude or its phase.
    """

    name: str
    unit: str
    dimensions: tuple[str, ...]
    reference: FieldValue | HarmonicValue | StationFile
    tolerance: float | None
    part: Part | None = None

    def quantity(self, read: Callable[[str], Any]) -> Any:
        """Given a run's variables by name. Any part of a harmonic takes the whole, as complex numbers."""
        return self.part.whole(read) if self.part else np.asarray(read(self.name), dtype=float)

    @property
    def error(self) -> Variable:
        meaning = f"root mean square difference of {self.name} from its target"
        return Variable(f"error_{self.name}", ("run",), "float64", self.unit, meaning)


def scores_of(targets: Iterable[Target]) -> list[Variable]:
    errors = [target.error for target in targets]
    return [*errors, MISFIT] if errors else []


def is_score(name: str) -> bool:
    return name == MISFIT.name or name.startswith("error_")


def read_targets(raw: Mapping[str, Any], stored: Iterable[Variable], model: Mapping[str, Any]) -> tuple[Target, ...]:
    """Given all that a run stores, and its raw model. Raises SpecError, with paths from the top of the spec."""
    if not raw:
        return ()
    if len(raw) > _MAX_TARGETS:
        raise SpecError.at("targets", f"names too many; the limit is {_MAX_TARGETS}")
    choices = {v.name: v for v in stored if _in_space(v) is not None and not is_score(v.name) and v not in PROGRESS}
    parts = parts_among(choices.values())
    choices = {name: choices[part.harmonic + AMPLITUDE] for name, part in parts.items()} | choices
    scope = Scope(model, NO_LIMITS)
    try:
        return tuple(read_each(_written_out(raw), functools.partial(_read, choices, parts, scope)).values())
    except SpecError as error:
        raise SpecError(under("targets", error.errors)) from None


def _written_out(raw: Mapping[str, Any]) -> dict[str, Any]:
    """`{from: STORE, run: N}` stands for three targets. One of them that is named too may give just its tolerance."""
    if "from" not in raw:
        return dict(raw)
    source = {key: raw[key] for key in ("from", "run") if key in raw}
    named = {name: value for name, value in raw.items() if name not in source}
    for name in _OF_A_RUN:
        own = named.get(name) or {}
        if isinstance(own, dict) and own.keys() <= {"tolerance"}:
            named[name] = {"value": source, **own}
    return {name: named[name] for name in (*_OF_A_RUN, *named)}


def _in_space(variable: Variable) -> tuple[str, ...] | None:
    dimensions = tuple(name for name in variable.dimensions if name not in ("run", "time"))
    return dimensions if dimensions in _COMPARABLE and variable.dtype.startswith("float") else None


def _read(choices: Mapping[str, Variable], parts: Mapping[str, Part], scope: Scope, name: str, raw: Any) -> Target:
    if name not in choices:
        lacks_averages = name.startswith(_NEEDS_AVERAGES) and "eta" in choices and "mean_eta" not in choices
        remedy = "for a time mean, add model.output.average_from; or " if lacks_averages else ""
        if name.split("_")[0] in FREQUENCIES and "eta" in choices:
            remedy = "for a harmonic, name it in model.output.harmonics; or "
        raise ValueError(f"is not a metric or map of this run; {remedy}{suggest(name, choices)}")
    if not isinstance(raw, dict) or raw.keys() & {"file", "from", "values", "amplitude", "phase"}:
        raw = {"value": raw}
    if problems := unknown_keys(raw, ("value", "stations", "tolerance")):
        raise SpecError(problems)
    if ("value" in raw) == ("stations" in raw):
        raise ValueError("needs either a value or stations, as in {value: 30 Sv, tolerance: 1 Sv}")
    variable = choices[name]
    unit, dimensions = variable.unit, _in_space(variable) or ()
    readers: dict[str, Callable[[Any], Any]] = {
        "value": lambda value: _value(value, name, unit, bool(dimensions), scope),
        "stations": lambda value: _stations(value, dimensions),
        "tolerance": lambda value: _tolerance(value, unit, scope),
    }
    if (part := parts.get(name)) and part.is_whole:
        readers["value"] = lambda value: read_harmonic_value(value, name, scope)
    found = read_each(raw, lambda key, value: readers[key](value))
    return Target(
        name, unit, dimensions, found["value" if "value" in raw else "stations"], found.get("tolerance"), part
    )


def _value(raw: Any, name: str, unit: str, is_map: bool, scope: Scope) -> FieldValue:
    if isinstance(raw, dict) and "from" in raw:
        return scope.field({"variable": name} | raw, unit, "reference")
    role = "phase" if unit == "degree" and name.endswith(PHASE) else "reference"
    return scope.field(raw, unit, role) if is_map else scope.number(raw, unit)


def _tolerance(raw: Any, unit: str, scope: Scope) -> float | None:
    tolerance = None if raw is None else scope.number(raw, unit)
    if tolerance is not None and tolerance <= 0:
        raise ValueError("must be above 0; leave it out for a tenth of the reference")
    return tolerance


def _stations(raw: Any, dimensions: tuple[str, ...]) -> StationFile:
    if len(dimensions) != 2:
        raise ValueError("go with a map of a basin; give this target a value")
    return read_station_file(raw)
