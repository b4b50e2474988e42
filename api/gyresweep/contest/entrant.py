"""What enters the contest: a sum of schemes with their values, read from `NAME`, `--set` and `--calibrate`."""

import dataclasses
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from gyresweep.contest import rules
from gyresweep_service.errors import Problem, SpecError, UserError, shorten, suggest
from gyresweep_service.limits import Limits
from gyresweep_service.plugins.listing import all_plugins, find_plugin
from gyresweep_service.spec.design import paths
from gyresweep_service.spec.reading import read_spec
from gyresweep_solver import ArrayParameter, Parameter
from gyresweep_solver.loading.registry import Entry

_OF_THE_MODEL = {"advection": "advection", "walls": "grid.walls"}
# A viscosity keeps its grid Reynolds number on another grid.
_POWERS_OF_DX = {"m^2/s": 1, "m^4/s": 3}


@dataclass(frozen=True)
class Key:
    """Something that may be set. It belongs to the scheme with that number, or else to the model."""

    name: str
    path: str
    scheme: int | None = None
    declared: Parameter | ArrayParameter | None = None

    @property
    def unit(self) -> str:
        return self.declared.unit if isinstance(self.declared, Parameter) else "1"


@dataclass(frozen=True)
class Entrant:
    """`values` has every parameter of the schemes. One that is in `ranges` has the middle of its range until fitted."""

    schemes: tuple[Entry, ...]
    values: Mapping[Key, Any]
    ranges: Mapping[Key, tuple[float, float]]
    with_plain: bool = False  # whether it is added to the plain friction

    @classmethod
    def read(cls, name: str, assignments: Sequence[str] = (), fitted: Sequence[str] = ()) -> Self:
        """Raises UserError."""
        schemes = tuple(_scheme_named(part.strip()) for part in name.split("+"))
        if len(set(schemes)) < len(schemes):
            raise UserError(f"{shorten(name)} names a scheme twice; name each once")
        keys = _keys_of(schemes)
        values: dict[Key, Any] = {}
        ranges: dict[Key, tuple[float, float]] = {}
        for option, given in (("--set", assignments), ("--calibrate", fitted)):
            for assignment in given:
                key, text = _split(option, assignment, keys)
                try:
                    if key in values:
                        raise ValueError("is given twice; either set it or calibrate it, once")
                    if option == "--calibrate":
                        ranges[key] = _read_range(key, text)
                    values[key] = _middle(*ranges[key]) if key in ranges else _read_value(key, text)
                except ValueError as error:
                    raise SpecError.at(f"{option} {key.name}", str(error)) from None
        values |= _left_open(schemes, list(keys.values()), values)
        return cls(schemes, {key: values[key] for key in keys.values() if key in values}, ranges)

    @property
    def name(self) -> str:
        return "+".join(scheme.name for scheme in self.schemes)

    def model(self, cells: int = rules.CELLS) -> dict[str, Any]:
        model = rules.plain_model(cells)
        model["friction"] = [{"type": scheme.name} for scheme in self.schemes] + [model["friction"]] * self.with_plain
        for key, value in self.values.items():
            scaled = value * (rules.CELLS / cells) ** _POWERS_OF_DX.get(key.unit, 0) if _is_number(value) else value
            model = paths.with_value(model, paths.split(key.path), scaled)
        return model

    def numbers_of(self, scheme: int) -> dict[Parameter, float]:
        own = {key.declared: value for key, value in self.values.items() if key.scheme == scheme}
        return {one: value for one, value in own.items() if isinstance(one, Parameter) and _is_number(value)}

    def spans(self) -> dict[str, Any]:
        """The `parameters` of a `calibrate` block."""
        return {key.path: {"log" if ends[0] > 0 else "linear": list(ends)} for key, ends in self.ranges.items()}

    def at(self, by_path: Mapping[str, float]) -> Self:
        return dataclasses.replace(self, values={key: by_path.get(key.path, v) for key, v in self.values.items()})

    def reworded(self, text: str) -> str:
        """With the paths of its specs turned into the keys that the user knows."""
        for key in _keys_of(self.schemes).values():
            text = re.sub(rf"(model\.|calibrate\.parameters\.)?{re.escape(key.path)}\b", key.name, text)
        for n, scheme in enumerate(self.schemes):
            text = re.sub(rf"model\.friction\.{n}(\.type)?\b", scheme.name, text)
        return text

    def located(self, problem: Problem) -> Problem:
        """A problem with one of its specs, moved to the option that mends it."""
        path = self.reworded(problem.path)
        key = next((key for key in _keys_of(self.schemes).values() if f"{path}.".startswith(f"{key.name}.")), None)
        option = "--calibrate " if key in self.ranges else "--set " if key else ""
        return Problem(option + (key.name if key else path), self.reworded(problem.message))


def _scheme_named(name: str) -> Entry:
    if {entry.kind for entry in all_plugins() if entry.name == name} == {"drag"}:
        raise UserError(f"{name} is a drag law, and the contest is one of friction schemes; see gyresweep plugins")
    scheme = find_plugin("friction", name)
    if scheme.problem:
        raise UserError(f"the friction plugin {scheme.name!r} is broken: {scheme.problem}")
    return scheme


def _keys_of(schemes: Sequence[Entry]) -> dict[str, Key]:
    """By each spelling. A parameter goes by its own name too, unless two of the schemes have it."""
    declared: list[tuple[int, Parameter | ArrayParameter]] = []
    for n, entry in enumerate(schemes):
        declared += [(n, one) for one in entry.plugin.arrays] + [(n, one) for one in entry.plugin.parameters]
    names = [one.name for _, one in declared]
    keys: dict[str, Key] = {}
    for n, one in declared:
        full = f"{schemes[n].name}.{one.name}"
        key = Key(one.name if names.count(one.name) == 1 else full, f"friction.{n}.{one.name}", n, one)
        keys |= {key.name: key, full: key}
    for name, path in _OF_THE_MODEL.items():
        key = Key(f"model.{path}" if name in names else name, path)
        keys |= dict.fromkeys({key.name, path, f"model.{path}"} - keys.keys(), key)
    return keys


def _split(option: str, assignment: str, keys: Mapping[str, Key]) -> tuple[Key, str]:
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


def _read_value(key: Key, text: str) -> Any:
    """What is not a number is left for the plan to judge."""
    if text[0] in "{[":
        return read_spec(f"value: {text}\n".encode(), Limits())["value"]
    if isinstance(key.declared, ArrayParameter):
        return {"file": text}
    try:
        return _read_number(key, text)
    except ValueError:
        if key.declared and not key.declared.field:
            raise
        return text


def _read_number(key: Key, text: str) -> float:
    return rules.scope().number(text, key.unit)


def _read_range(key: Key, text: str) -> tuple[float, float]:
    if isinstance(key.declared, ArrayParameter) or key.path == "advection":
        raise ValueError("is not a number, so it cannot be calibrated; give it with --set")
    if len(ends := text.split(":")) != 2:
        raise ValueError(f"must be a range LOW:HIGH, such as 0.5:8, not {shorten(text)}")
    low, high = sorted(_read_number(key, end.strip()) for end in ends)
    if low == high:
        raise ValueError("has two equal ends; widen the range, or give the value with --set")
    return low, high


def _middle(low: float, high: float) -> float:
    return float(low**0.5 * high**0.5) if low > 0 else (low + high) / 2


def _left_open(schemes: Sequence[Entry], keys: Sequence[Key], given: Mapping[Key, Any]) -> Iterator[tuple[Key, float]]:
    """Defaults, or else examples. Those of the built-in biharmonic viscosities are made for far smaller cells."""
    for key in keys:
        if key.scheme is not None and isinstance(parameter := key.declared, Parameter):
            scheme = schemes[key.scheme]
            others = scheme.plugin.alternatives(parameter)
            is_given = any(other.scheme == key.scheme and other.declared in others for other in given)
            if not (is_given or parameter.instead_of or parameter.optional):
                example = rules.plain_viscosity() if scheme.is_built_in and key.unit == "m^4/s" else parameter.example
                yield key, float(example if parameter.default is None else parameter.default)


def _is_number(value: Any) -> bool:
    return isinstance(value, float)
