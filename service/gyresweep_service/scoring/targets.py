"""The `targets` key, read for one run: what is compared, with what, and how closely."""

import functools
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gyresweep_service.errors import SpecError, suggest
from gyresweep_service.limits import NO_LIMITS
from gyresweep_service.scoring.harmonics import HarmonicPart, HarmonicValue, harmonic_parts, read_harmonic_value
from gyresweep_service.spec.model.output import StationFile, read_station_file
from gyresweep_service.spec.problems import prefixed, read_each, unknown_keys
from gyresweep_service.spec.values.fields import FieldValue
from gyresweep_service.spec.values.file_fields import stored_run_keys
from gyresweep_service.spec.values.scope import Scope
from gyresweep_service.store.harmonics_and_stations import AMPLITUDE, PHASE
from gyresweep_service.store.layers import check_layer, name_in_layer
from gyresweep_service.store.variables import LAYER, RUN_DETAILS, OutputVariable
from gyresweep_service.units.angles import full_turn
from gyresweep_solver.forcing.constituents import FREQUENCIES, constituent_named

_TARGETS_FROM_A_RUN = ("mean_eta", "eta_std", "mean_kinetic_energy")
_COMPARABLE = {("y", "x"), ("y", "x_face"), ("y_face", "x"), ("z",), ()}
_NEEDS_AVERAGES = ("mean_", "eta_std", "eddy_kinetic", "max_eta", "wet_share")
_MAX_TARGETS = 32
MISFIT = OutputVariable("misfit", ("run",), "float64", "1", "root mean square over the targets of error / tolerance")


@dataclass(frozen=True)
class TargetSpec:
    """One entry of `targets`: a result of the run, what it should equal, and the tolerance.

    `dimensions` are those of space, so a metric has none. A tolerance of None follows from the reference. `part` is set
    for a harmonic, and for its amplitude or its phase. A target with a `layer` is that layer of the result `layer_of`.
    """

    name: str
    unit: str
    dimensions: tuple[str, ...]
    reference: FieldValue | HarmonicValue | StationFile
    tolerance: float | None
    part: HarmonicPart | None = None
    layer: int | None = None
    layer_of: str | None = None
    has_shore: bool = False  # whether the run may fall dry

    @property
    def variable(self) -> str:
        """The name of the stored result that is compared."""
        return self.layer_of or self.name

    @property
    def is_in_run_table(self) -> bool:
        return not self.dimensions and self.layer is None

    @property
    def turn(self) -> float | None:
        """A full turn in the target's unit, if that is a unit of angle."""
        return full_turn(self.unit)

    def quantity(self, read: Callable[[str], Any]) -> Any:
        """Return the run's result for this target, given a function that reads its variables by name.

        For any part of a harmonic, this is the whole harmonic as complex numbers.
        """
        if self.part:
            return self.part.read_complex(read)
        return np.asarray(read(self.variable), dtype=float)[... if self.layer is None else self.layer]

    @property
    def error(self) -> OutputVariable:
        """The stored variable that holds the error of this target."""
        subject = self.name if self.layer is None else f"{self.variable} in layer {self.layer}"
        meaning = f"root mean square difference of {subject} from its target"
        return OutputVariable(f"error_{self.name}", ("run",), "float64", self.unit, meaning)


def score_variables(targets: Iterable[TargetSpec]) -> list[OutputVariable]:
    """Return the variables that these targets add to a store: their errors, and the misfit."""
    errors = [target.error for target in targets]
    return [*errors, MISFIT] if errors else []


def is_score(name: str) -> bool:
    return name == MISFIT.name or name.startswith("error_")


def read_targets(
    raw: Mapping[str, Any], stored: Iterable[OutputVariable], model: Mapping[str, Any]
) -> tuple[TargetSpec, ...]:
    """Read `targets` for one run, given the variables that it stores and its unvalidated model.

    Raises SpecError, with paths from the top of the spec.
    """
    if not raw:
        return ()
    if len(raw) > _MAX_TARGETS:
        raise SpecError.at("targets", f"names too many; the limit is {_MAX_TARGETS}")
    stored = list(stored)
    has_shore = any(variable.name == "wet_area" for variable in stored)
    choices = {
        v.name: v for v in stored if _space_dimensions(v) is not None and not is_score(v.name) and v not in RUN_DETAILS
    }
    parts = harmonic_parts(choices.values())
    choices = {name: choices[part.harmonic + AMPLITUDE] for name, part in parts.items()} | choices
    scope = Scope(model, NO_LIMITS)
    try:
        named = _with_stored_spelling(_expand_layers(_expand_stored_run(raw), choices, scope), choices)
        targets = read_each(named, functools.partial(_read_target, choices, parts, scope)).values()
        return tuple(replace(target, has_shore=has_shore) for target in targets)
    except SpecError as error:
        raise SpecError(prefixed("targets", error.errors)) from None


def _expand_stored_run(raw: Mapping[str, Any]) -> dict[str, Any]:
    """Expand `{from: STORE, run: N}` into three targets. One of them may also be named, with only its tolerance."""
    if "from" not in raw:
        return dict(raw)
    source = stored_run_keys(raw)
    named = {name: value for name, value in raw.items() if name not in source}
    for name in _TARGETS_FROM_A_RUN:
        own = named.get(name) or {}
        if isinstance(own, dict) and own.keys() <= {"tolerance"}:
            named[name] = {"value": source, **own}
    return {name: named[name] for name in (*_TARGETS_FROM_A_RUN, *named)}


def _expand_layers(raw: Mapping[str, Any], choices: Mapping[str, OutputVariable], scope: Scope) -> dict[str, Any]:
    """Expand a target with `layer: all`, or with a list of layers, into a target for each."""
    expanded: dict[str, Any] = {}
    for name, given in raw.items():
        own, layers = {name: given}, given.get("layer") if isinstance(given, dict) else None
        if name in choices and (layers == "all" or (isinstance(layers, list) and layers)):
            rest = {key: value for key, value in given.items() if key != "layer"}
            numbers = range(scope.layers()) if layers == "all" else layers
            try:
                chosen = [_read_layer(number, choices[name], scope) for number in numbers]
            except SpecError as error:
                raise SpecError(prefixed(name, error.errors)) from None
            own = {name if layer is None else name_in_layer(name, layer): rest for layer in chosen}
        if twice := sorted(own.keys() & expanded.keys()):
            raise SpecError.at(name, f"is a second target for {twice[0]}; keep one of them")
        expanded |= own
    return expanded


def _with_stored_spelling(raw: Mapping[str, Any], choices: Collection[str]) -> dict[str, Any]:
    """Rename each target that spells a constituent in another way than the store does, such as `m2_phase`."""
    named: dict[str, Any] = {}
    for given, value in raw.items():
        ending = next((each for each in (AMPLITUDE, PHASE) if given.endswith(each)), "")
        stored = f"{constituent_named(given.removesuffix(ending))}{ending}"
        name = stored if given not in choices and stored in choices else given
        if name in named:
            raise SpecError.at(given, f"is a second target for {name}; keep one of them")
        named[name] = value
    return named


def _space_dimensions(variable: OutputVariable) -> tuple[str, ...] | None:
    """Return a variable's dimensions in space, or None if it cannot be a target."""
    dimensions = tuple(name for name in variable.dimensions if name not in ("run", "time", LAYER.name))
    return dimensions if dimensions in _COMPARABLE and variable.dtype.startswith("float") else None


def _read_target(
    choices: Mapping[str, OutputVariable], parts: Mapping[str, HarmonicPart], scope: Scope, name: str, raw: Any
) -> TargetSpec:
    """Read the target `name`, which is one of `choices`, or one layer of one as `name_in_layer` spells it."""
    layered = [key for key, variable in choices.items() if LAYER.name in variable.dimensions]
    in_layers = {name_in_layer(key, n): (key, n) for key in layered for n in range(scope.layers())}
    stored_name, named_layer = (name, None) if name in choices else in_layers.get(name, (name, None))
    if stored_name not in choices:
        lacks_averages = name.startswith(_NEEDS_AVERAGES) and "eta" in choices and "mean_eta" not in choices
        remedy = "for a time mean, add model.output.average_from; or " if lacks_averages else ""
        if name.split("_")[0] in FREQUENCIES and "eta" in choices:
            remedy = "for a harmonic, name it in model.output.harmonics; or "
        raise ValueError(f"is not a metric or map of this run; {remedy}{suggest(name, choices)}")
    if not isinstance(raw, dict) or raw.keys() & {"file", "from", "values", "amplitude", "phase"}:
        raw = _as_value(raw, name in layered)
    if problems := unknown_keys(raw, ("value", "stations", "tolerance", "layer")):
        raise SpecError(problems)
    if ("value" in raw) == ("stations" in raw):
        raise ValueError("needs either a value or stations, as in {value: 30 Sv, tolerance: 1 Sv}")
    variable, raw = choices[stored_name], dict(raw)
    if (given_layer := raw.pop("layer", None)) is not None and named_layer is not None:
        raise SpecError.at("layer", f"is in the name {name} already; remove it")
    layer = _read_layer(given_layer if named_layer is None else named_layer, variable, scope)
    unit, dimensions = variable.unit, _space_dimensions(variable) or ()
    readers: dict[str, Callable[[Any], Any]] = {
        "value": lambda value: _read_value(value, variable, layer, scope),
        "stations": lambda value: _read_stations(value, dimensions),
        "tolerance": lambda value: _read_tolerance(value, unit, scope),
    }
    if (part := parts.get(name)) and part.is_whole:
        readers["value"] = lambda value: read_harmonic_value(value, name, scope)
    found = read_each(raw, lambda key, value: readers[key](value))
    reference = found["value" if "value" in raw else "stations"]
    layer_of = None if layer is None else stored_name
    return TargetSpec(name, unit, dimensions, reference, found.get("tolerance"), part, layer, layer_of)


def _as_value(raw: Any, has_layers: bool) -> dict[str, Any]:
    """Return the keys of a target that is given as its value alone. A `layer` in it is that of the run too."""
    if not (has_layers and isinstance(raw, dict) and "layer" in raw):
        return {"value": raw}
    return {"value": {key: value for key, value in raw.items() if key != "layer"}, "layer": raw["layer"]}


def _read_layer(raw: Any, variable: OutputVariable, scope: Scope) -> int | None:
    """Read the layer of a target. It is None for a variable that has no layers."""
    has_layers = LAYER.name in variable.dimensions
    if raw is None and has_layers:
        advice = "add layer: 0 for the top one, or layer: all for a target in each"
        raise SpecError.at("layer", f"is missing, and {variable.name} has {scope.layers()} layers; {advice}")
    check_layer(raw, scope.layers(), variable.name, has_layers)
    return int(raw) if has_layers else None


def _read_value(raw: Any, variable: OutputVariable, layer: int | None, scope: Scope) -> FieldValue:
    name, unit, is_map = variable.name, variable.unit, bool(_space_dimensions(variable))
    if isinstance(raw, dict) and "from" in raw:
        defaults = {"variable": name} | ({} if layer is None else {"layer": layer})
        return scope.field(defaults | raw, unit, "reference")
    role = "phase" if unit == "degree" and name.endswith(PHASE) else "reference"
    return scope.field(raw, unit, role) if is_map else scope.number(raw, unit)


def _read_tolerance(raw: Any, unit: str, scope: Scope) -> float | None:
    tolerance = None if raw is None else scope.number(raw, unit)
    if tolerance is not None and tolerance <= 0:
        raise ValueError("must be above 0; leave it out for a tenth of the reference")
    return tolerance


def _read_stations(raw: Any, dimensions: tuple[str, ...]) -> StationFile:
    if len(dimensions) != 2:
        raise ValueError("go with a map of a basin; give this target a value")
    return read_station_file(raw)
