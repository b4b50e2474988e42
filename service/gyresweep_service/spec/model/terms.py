"""The keys that take plugins, such as `friction`: none, one plugin with its parameters, or a list of them."""

from dataclasses import dataclass, field
from typing import Any

from gyresweep_service.errors import SpecError, counted, shorten, suggest
from gyresweep_service.spec.problems import prefixed, problems_of, unknown_keys
from gyresweep_service.spec.text import plain_word
from gyresweep_service.spec.values.annotations import ValueType, parameter_schema, read_parameter
from gyresweep_service.spec.values.arrays import ArrayValue, array_schema, read_array
from gyresweep_service.spec.values.fields import FieldValue
from gyresweep_service.spec.values.scope import Scope
from gyresweep_solver.contract.kinds import KIND_OF_SECTION, KINDS
from gyresweep_solver.contract.plugins import Kind, Plugin
from gyresweep_solver.loading.registry import PluginError, installed

_MAX_TERMS = 16
INTERFACE_SECTIONS = ("interface_drag", "interface_flux")
_LAYERS_SCHEMA = {
    "type": ["array", "integer"],
    "items": {"type": "integer", "minimum": 0},
    "description": "the layers or interfaces in which it acts, with 0 at the top",
}


@dataclass(frozen=True)
class TermSpec:
    """One plugin, and the parameters that the spec gives it. `key` is its index in a list, or empty."""

    type: str
    given: dict[str, FieldValue]
    key: str = field(compare=False)
    seed: int | None = None  # only for a stochastic plugin, so that the identity of other runs does not depend on it
    arrays: dict[str, ArrayValue] = field(default_factory=dict)
    memory: dict[str, FieldValue] = field(default_factory=dict)  # initial values that come from a stored run
    layers: tuple[int, ...] | None = None  # the layers or interfaces in which it acts; None is all

    def path(self, section: str, name: str = "") -> str:
        """Return the path of the term under `section`, or of its key `name`."""
        return ".".join(filter(None, (section, self.key, name)))


@dataclass(frozen=True, kw_only=True)
class ObjectTermSpec(TermSpec):
    """A term whose plugin was given as a Python object, which only a caller in this process can do."""

    plugin: Plugin


def terms(section: str) -> ValueType:
    """Return the type of a key that takes plugins."""
    return ValueType(
        lambda raw, scope: _read_terms(section, raw, scope), lambda: _terms_schema(KIND_OF_SECTION[section])
    )


def _read_terms(section: str, raw: Any, scope: Scope) -> tuple[TermSpec, ...]:
    entries = {str(n): entry for n, entry in enumerate(raw)} if isinstance(raw, list) else {"": raw}
    if len(entries) > _MAX_TERMS:
        raise ValueError(f"lists {len(entries)} plugins; the limit is {_MAX_TERMS}")
    found, problems = [], []
    for key, entry in entries.items():
        try:
            if term := _read_term(section, key, entry, scope):
                found.append(term)
        except SpecError as error:
            problems += prefixed(key, error.errors)
    if problems:
        raise SpecError(problems)
    return tuple(found)


def _read_term(section: str, key: str, raw: Any, scope: Scope) -> TermSpec | None:
    """Read one plugin with its parameters, or return None for `none`. `key` is its index in a list, or empty."""
    kind = KIND_OF_SECTION[section]
    raw = {"type": raw} if raw is None or isinstance(raw, str) else raw
    if not isinstance(raw, dict):
        raise SpecError.at("", f"must be none, or a mapping with a type and its parameters, not {shorten(raw)}")
    if "type" not in raw:
        raise SpecError.at("type", f"is missing; {suggest('', installed(kind))}")
    name = raw["type"]
    if isinstance(name, Plugin):
        label = getattr(name.kernel, "__name__", "scheme").replace("_", "-")
        if name.kind != kind:
            raise _in_wrong_section(label, name.kind, section)
        return ObjectTermSpec(**vars(_with_parameters(section, label, name, key, raw, scope)), plugin=name)
    if not (isinstance(name, str) and name in installed(kind)):
        name = next((known for known in installed(kind) if plain_word(known) == plain_word(name)), plain_word(name))
    if name == "none":  # its other keys are ignored, so that a sweep of `type` can include none
        return None
    if name not in installed(kind):
        if other := next((other for other in KINDS if name in installed(other)), None):
            raise _in_wrong_section(name, other, section)
        choices = suggest(name, [*installed(kind), "none"])
        raise SpecError.at("type", f"no {kind} plugin is named {shorten(raw['type'])}; {choices}")
    try:
        plugin = installed(kind)[name].plugin
    except PluginError as error:
        raise SpecError.at("type", str(error)) from None
    return _with_parameters(section, name, plugin, key, raw, scope)


def _in_wrong_section(name: str, kind: Kind, section: str) -> SpecError:
    """Return the error for a plugin of this kind under a key that takes another."""
    right = " or ".join(KINDS[kind].sections)
    return SpecError.at("type", f"{name} is {KINDS[kind].with_article}; give it under {right}, not under {section}")


def _with_parameters(section: str, name: str, plugin: Plugin, key: str, raw: dict[str, Any], scope: Scope) -> TermSpec:
    """Read the parameters and arrays that `raw` gives a plugin. Raises SpecError with all their problems."""
    declared = {parameter.name: parameter for parameter in plugin.parameters}
    own = [*declared, *(array.name for array in plugin.arrays)]
    takes_layers = "layers" not in own and not scope.is_column  # a network may have a parameter of that name
    problems, given = unknown_keys(raw, ["type", *own, *(["layers"] if takes_layers else [])]), {}
    for parameter in declared.values():
        if raw.get(parameter.name) is not None:  # null removes a value, as a case may need to
            try:
                given[parameter.name] = read_parameter(parameter, raw[parameter.name], scope)
            except ValueError as error:
                problems += prefixed(parameter.name, problems_of(error))
    arrays: dict[str, ArrayValue] = {}
    for array in plugin.arrays:
        if raw.get(array.name) is not None:
            try:
                arrays[array.name] = read_array(array, raw[array.name])
            except ValueError as error:
                problems += prefixed(array.name, problems_of(error))
    layers = None
    if takes_layers and raw.get("layers") is not None:
        try:
            layers = _read_layers(raw["layers"], section, scope)
        except ValueError as error:
            problems += prefixed("layers", problems_of(error))
    if problems:
        raise SpecError(problems)
    return TermSpec(name, given, key, scope.seed_in_use() if plugin.is_random else None, arrays, layers=layers)


def _read_layers(raw: Any, section: str, scope: Scope) -> tuple[int, ...] | None:
    """Read the numbers of the layers or interfaces in which a term acts. Return None if they are all there are."""
    noun, count = ("interface", scope.layers() - 1) if section in INTERFACE_SECTIONS else ("layer", scope.layers())
    numbers = raw if isinstance(raw, list) else [raw]
    if not numbers or not all(type(number) in (int, float) and number % 1 == 0 for number in numbers):
        raise ValueError(f"must list the numbers of one or more {noun}s, as in [0] for the top one, not {shorten(raw)}")
    if outside := [number for number in numbers if not 0 <= number < count]:
        remedy = f"count them from 0 at the top, so that the last is {count - 1}" if count else "add interfaces"
        raise ValueError(f"names {noun} {outside[0]:g}, but the model has {counted(count, noun)}; {remedy}")
    chosen = tuple(sorted(set(map(int, numbers))))
    return None if len(chosen) == count else chosen


def plugin_schema(plugin: Plugin) -> dict[str, Any]:
    """Return the JSON Schema of a plugin's parameters."""
    needed = [p for p in plugin.parameters if not p.instead_of and p.default is None and not p.optional]
    choices = [[choice.name for choice in plugin.alternatives(parameter)] for parameter in needed]
    arrays = {array.name: array_schema(array) for array in plugin.arrays}
    schema = {
        "type": "object",
        "properties": arrays | {parameter.name: parameter_schema(parameter) for parameter in plugin.parameters},
        "required": [*arrays, *(names[0] for names in choices if len(names) == 1)],
        "additionalProperties": False,
    }
    exclusive = [{"oneOf": [{"required": [name]} for name in names]} for names in choices if len(names) > 1]
    return schema | {"allOf": exclusive} if exclusive else schema


def _terms_schema(kind: Kind) -> dict[str, Any]:
    options: list[dict[str, Any]] = [{"enum": ["none", None]}]
    for name, entry in installed(kind).items():
        if entry.problem is None:
            schema = plugin_schema(entry.plugin)
            schema["properties"] = {"type": {"const": name}, "layers": _LAYERS_SCHEMA, **schema["properties"]}
            options.append(schema | {"title": name, "required": ["type", *schema["required"]]})
    return {"anyOf": [*options, {"type": "array", "items": {"anyOf": options}}]}
