"""The entrant of a contest: a sum of schemes with their values, read from `NAME`, `--set` and `--calibrate`."""

import dataclasses
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from gyresweep.contest.arena import Arena, friction_terms
from gyresweep.contest.arena_files import Trial
from gyresweep_service.errors import Problem, SpecError, UserError, shorten, suggest
from gyresweep_service.limits import Limits
from gyresweep_service.plugins.listing import all_plugins, find_plugin
from gyresweep_service.spec.design import paths
from gyresweep_service.spec.reading import read_spec
from gyresweep_solver import ArrayParameter, Parameter
from gyresweep_solver.contract.kinds import KINDS
from gyresweep_solver.loading.registry import PluginEntry

_MODEL_PATHS = {"advection": "advection", "walls": "grid.walls"}
# A viscosity keeps its grid Reynolds number on another grid.
_POWERS_OF_DX = {"m^2/s": 1, "m^4/s": 3}


@dataclass(frozen=True)
class OptionKey:
    """A key that `--set` or `--calibrate` may name, with its path in the model.

    `scheme` is the position of its scheme in the sum, or None for a key of the model itself.
    """

    name: str
    path: str
    scheme: int | None = None
    declared: Parameter | ArrayParameter | None = None

    @property
    def unit(self) -> str:
        return self.declared.unit if isinstance(self.declared, Parameter) else "1"


@dataclass(frozen=True)
class Entrant:
    """A sum of friction schemes, with the values at which they run in an arena.

    `values` has every parameter of the schemes. One that is in `ranges` has the middle of its range until it is fitted.
    """

    arena: Arena
    schemes: tuple[PluginEntry, ...]
    values: Mapping[OptionKey, Any]
    ranges: Mapping[OptionKey, tuple[float, float]]
    with_plain: bool = False  # whether it is added to the plain friction

    @classmethod
    def read(cls, arena: Arena, name: str, assignments: Sequence[str] = (), to_calibrate: Sequence[str] = ()) -> Self:
        """Make an entrant from the texts of NAME, each --set and each --calibrate. Raises UserError."""
        schemes = tuple(_scheme_named(part.strip()) for part in name.split("+"))
        if len(set(schemes)) < len(schemes):
            raise UserError(f"{shorten(name)} names a scheme twice; name each once")
        keys = _keys_by_spelling(schemes)
        values: dict[OptionKey, Any] = {}
        ranges: dict[OptionKey, tuple[float, float]] = {}
        for option, given in (("--set", assignments), ("--calibrate", to_calibrate)):
            for assignment in given:
                key, text = _split_assignment(option, assignment, keys)
                try:
                    if key in values:
                        raise ValueError("is given twice; either set it or calibrate it, once")
                    if option == "--calibrate":
                        ranges[key] = _read_range(arena, key, text)
                    values[key] = _middle(*ranges[key]) if key in ranges else _read_value(arena, key, text)
                except ValueError as error:
                    raise SpecError.at(f"{option} {key.name}", str(error)) from None
        values |= _default_values(arena, schemes, list(keys.values()), values)
        return cls(arena, schemes, {key: values[key] for key in keys.values() if key in values}, ranges)

    @property
    def name(self) -> str:
        return "+".join(scheme.name for scheme in self.schemes)

    def model(self, trial: Trial) -> dict[str, Any]:
        """Return the trial's model with this entrant as its friction. Viscosities are scaled to the trial's grid."""
        model = self.arena.plain_model(trial)
        plain_friction = friction_terms(model) if self.with_plain else []
        model["friction"] = [{"type": scheme.name} for scheme in self.schemes] + plain_friction
        spacing_ratio = self.arena.tuned.nx / trial.nx
        for key, value in self.values.items():
            scaled = value * spacing_ratio ** _POWERS_OF_DX.get(key.unit, 0) if _is_number(value) else value
            model = paths.with_value(model, paths.split(key.path), scaled)
        return model

    def numbers_of(self, scheme: int) -> dict[Parameter, float]:
        """Return the values that are plain numbers, for the scheme at this position in the sum."""
        own = {key.declared: value for key, value in self.values.items() if key.scheme == scheme}
        return {one: value for one, value in own.items() if isinstance(one, Parameter) and _is_number(value)}

    def calibration_ranges(self) -> dict[str, Any]:
        """Return the `parameters` of a `calibrate` block."""
        return {key.path: {"log" if ends[0] > 0 else "linear": list(ends)} for key, ends in self.ranges.items()}

    def with_values(self, by_path: Mapping[str, float]) -> Self:
        """Return a copy that has these values, given by their paths in the model."""
        return dataclasses.replace(self, values={key: by_path.get(key.path, v) for key, v in self.values.items()})

    def translate_text(self, text: str) -> str:
        """Replace each path of a spec that `text` mentions by the key or the scheme that the user typed."""
        for key in _keys_by_spelling(self.schemes).values():
            text = re.sub(rf"(model\.|calibrate\.parameters\.)?{re.escape(key.path)}\b", key.name, text)
        for n, scheme in enumerate(self.schemes):
            text = re.sub(rf"model\.friction\.{n}(\.type)?\b", scheme.name, text)
        return text

    def translate_warning(self, problem: Problem) -> Problem:
        """Move a problem with one of the entrant's specs to the key or the scheme that the user typed."""
        key = self._key_at(problem.path)
        path = key.name if key else self.translate_text(problem.path)
        return dataclasses.replace(problem, path=path, message=self.translate_text(problem.message))

    def translate_error(self, problem: Problem) -> Problem:
        """Translate a problem as a warning is translated, and name the option that mends it."""
        translated = self.translate_warning(problem)
        if key := self._key_at(problem.path):
            option = "--calibrate" if key in self.ranges else "--set"
            return dataclasses.replace(translated, path=f"{option} {key.name}")
        return translated

    def _key_at(self, spec_path: str) -> OptionKey | None:
        """Return the key that sets the value at this path of a spec, or a value that holds it."""
        path = spec_path.removeprefix("model.").removeprefix("calibrate.parameters.")
        keys = _keys_by_spelling(self.schemes).values()
        return next((key for key in keys if path == key.path or path.startswith(f"{key.path}.")), None)


def _scheme_named(name: str) -> PluginEntry:
    kinds = [entry.kind for entry in all_plugins() if entry.name == name]
    if kinds and "friction" not in kinds:
        noun = KINDS[kinds[0]].with_article
        raise UserError(f"{name} is {noun}, and the contest is one of friction schemes; see gyresweep plugins")
    scheme = find_plugin("friction", name)
    if scheme.problem:
        raise UserError(f"the friction plugin {scheme.name!r} is broken: {scheme.problem}")
    return scheme


def _keys_by_spelling(schemes: Sequence[PluginEntry]) -> dict[str, OptionKey]:
    """Return the keys under each of their spellings. A parameter needs no prefix unless two of the schemes have it."""
    declared: list[tuple[int, Parameter | ArrayParameter]] = []
    for n, entry in enumerate(schemes):
        declared += [(n, one) for one in entry.plugin.arrays] + [(n, one) for one in entry.plugin.parameters]
    names = [one.name for _, one in declared]
    keys: dict[str, OptionKey] = {}
    for n, one in declared:
        full = f"{schemes[n].name}.{one.name}"
        key = OptionKey(one.name if names.count(one.name) == 1 else full, f"friction.{n}.{one.name}", n, one)
        keys |= {key.name: key, full: key}
    for name, path in _MODEL_PATHS.items():
        key = OptionKey(f"model.{path}" if name in names else name, path)
        keys |= dict.fromkeys({key.name, path, f"model.{path}"} - keys.keys(), key)
    return keys


def _split_assignment(option: str, assignment: str, keys: Mapping[str, OptionKey]) -> tuple[OptionKey, str]:
    """Split KEY=TEXT into the key and the text."""
    spelling, _, text = (part.strip() for part in assignment.partition("="))
    if not (spelling and text):
        form = "KEY=VALUE" if option == "--set" else "KEY=LOW:HIGH"
        raise SpecError.at(option, f"must be {form}, not {shorten(assignment)}")
    if key := keys.get(spelling) or keys.get(spelling.removeprefix("friction.")):
        return key, text
    names = list(dict.fromkeys(key.name for key in keys.values()))
    if len(both := [name for name in names if name.endswith(f".{spelling}")]) > 1:
        raise SpecError.at(f"{option} {spelling}", f"belongs to more than one scheme; write {' or '.join(both)}")
    raise SpecError.at(f"{option} {spelling[:60]}", f"cannot be set in the contest; {suggest(spelling, names)}")


def _read_value(arena: Arena, key: OptionKey, text: str) -> Any:
    """Read the text of a --set. A value that is not a number is left for the plan to validate."""
    if text[0] in "{[":
        return read_spec(f"value: {text}\n".encode(), Limits())["value"]
    if isinstance(key.declared, ArrayParameter):
        return {"file": text}
    try:
        return arena.number(text, key.unit)
    except ValueError:
        if key.declared and not key.declared.field:
            raise
        return text


def _read_range(arena: Arena, key: OptionKey, text: str) -> tuple[float, float]:
    if isinstance(key.declared, ArrayParameter) or key.path == "advection":
        raise ValueError("is not a number, so it cannot be calibrated; give it with --set")
    if len(ends := text.split(":")) != 2:
        raise ValueError(f"must be a range LOW:HIGH, such as 0.5:8, not {shorten(text)}")
    low, high = sorted(arena.number(end.strip(), key.unit) for end in ends)
    if low == high:
        raise ValueError("has two equal ends; widen the range, or give the value with --set")
    return low, high


def _middle(low: float, high: float) -> float:
    return float(low**0.5 * high**0.5) if low > 0 else (low + high) / 2


def _default_values(
    arena: Arena, schemes: Sequence[PluginEntry], keys: Sequence[OptionKey], given: Mapping[OptionKey, Any]
) -> Iterator[tuple[OptionKey, float]]:
    """Yield the default, or else the example, of each parameter that was left out.

    The examples of the built-in biharmonic viscosities suit far smaller cells, so they take the arena's plain one.
    """
    for key in keys:
        if key.scheme is not None and isinstance(parameter := key.declared, Parameter):
            scheme = schemes[key.scheme]
            others = scheme.plugin.alternatives(parameter)
            is_given = any(other.scheme == key.scheme and other.declared in others for other in given)
            if not (is_given or parameter.instead_of or parameter.optional):
                example = parameter.example
                if scheme.is_built_in and key.unit == "m^4/s" and arena.plain_viscosity is not None:
                    example = arena.plain_viscosity
                yield key, float(example if parameter.default is None else parameter.default)


def _is_number(value: Any) -> bool:
    return isinstance(value, float)
