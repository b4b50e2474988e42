"""The types of value in a spec, as pydantic annotations that carry their own validation and JSON Schema."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict, TypeAdapter, model_validator
from pydantic_core import core_schema

from gyresweep_service.errors import SpecError, shorten, suggest
from gyresweep_service.spec.problems import missing_key, problems_of, unknown_keys
from gyresweep_service.spec.text import plain_word
from gyresweep_service.spec.values.fields import FieldValue
from gyresweep_service.spec.values.scope import Scope
from gyresweep_solver import Parameter


class Section(BaseModel):
    """A mapping in a spec. An unknown key is an error that suggests the nearest known one."""

    model_config: ClassVar[ConfigDict] = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, raw: Any) -> Any:
        known = cls.__pydantic_fields__
        if raw is None:
            return {}
        if not isinstance(raw, dict):
            raise ValueError(f"must be a mapping with keys among {', '.join(known)}, not {shorten(raw)}")
        raw = cls.expand(raw)
        if not raw.keys() <= known.keys():
            raise SpecError(unknown_keys(raw, known))
        return raw

    @classmethod
    def expand(cls, raw: dict[str, Any]) -> dict[str, Any]:
        """Return `raw` with any short forms of this section written out."""
        return raw


AnySection = TypeVar("AnySection", bound=Section)


def read_section(section: type[AnySection], raw: Any, scope: Scope) -> AnySection:
    """Validate one section. Raises SpecError with paths relative to the section."""
    try:
        return section.model_validate(raw, context=SimpleNamespace(scope=scope))
    except ValueError as error:
        raise SpecError(problems_of(error)) from None


def mapping_schema(section: type[Section]) -> dict[str, Any]:
    """Return the JSON Schema of a mapping from names to sections."""
    return {"type": "object", "additionalProperties": TypeAdapter(section).json_schema()}


@dataclass(frozen=True)
class ValueType:
    """The type of a key's value: `read(raw, scope)` validates it, and `schema()` returns its JSON Schema.

    If the value is a quantity, `parameter` declares its unit and bounds.
    """

    read: Callable[[Any, Scope], Any]
    schema: Callable[[], dict[str, Any]]
    parameter: Parameter | None = field(default=None, kw_only=True)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(lambda raw, info: self.read(raw, info.context.scope))

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        return self.schema()


def read_parameter(parameter: Parameter, raw: Any, scope: Scope, role: str = "", varies: bool = False) -> FieldValue:
    """Read a quantity or a field. The bounds of a field that is not uniform are checked later, on the grid."""
    if parameter.field:
        value = scope.field(raw, parameter.unit, role, varies)
    elif varies:
        value = scope.number_in_time(raw, parameter.unit)
    else:
        value = scope.number(raw, parameter.unit)
    if isinstance(value, float) and not parameter.allows(value):
        raise ValueError(f"must be {parameter.bounds}, not {value:g}")
    return value


def parameter_schema(parameter: Parameter) -> dict[str, Any]:
    """Return the JSON Schema of a quantity or a field."""
    bounds = {
        "minimum": parameter.minimum,
        "maximum": parameter.maximum,
        "exclusiveMinimum": parameter.above,
        "exclusiveMaximum": parameter.below,
        "default": parameter.default,
        "insteadOf": parameter.instead_of,
    }
    return {
        "type": ["number", "string", "object"] if parameter.field else ["number", "string"],
        "description": parameter.meaning,
        "unit": parameter.unit,
        "field": parameter.field,
        "examples": [parameter.example],
        **{key: value for key, value in bounds.items() if value is not None},
    }


def quantity(
    unit: str, meaning: str, example: float, role: str = "", varies: bool = False, **declared: Any
) -> ValueType:
    """Return the type of a key that takes a quantity. `declared` holds further arguments of `Parameter`.

    With `varies`, the value may vary in time, and is built as a forcing. `FileField` explains `role`.
    """
    parameter = Parameter("value", unit=unit, meaning=meaning, example=example, **declared)
    return ValueType(
        lambda raw, scope: read_parameter(parameter, raw, scope, role, varies),
        lambda: parameter_schema(parameter) | ({"type": ["number", "string", "object"]} if varies else {}),
        parameter=parameter,
    )


def quantity_or_section(value: ValueType, word: str, section: type[Section]) -> ValueType:
    """Return the type of a key that takes `value` or else `section`.

    The `type` of the section is `word`, and that word alone stands for the section.
    """

    def read(raw: Any, scope: Scope) -> Any:
        if isinstance(raw, str) and plain_word(raw) == word:
            raw = {"type": raw}
        return read_section(section, raw, scope) if isinstance(raw, dict) and "type" in raw else value.read(raw, scope)

    return ValueType(read, value.schema, parameter=value.parameter)


def count(meaning: str, example: int, maximum: float = 1e15) -> ValueType:
    """Return the type of a key that takes a whole number of at least 1."""
    parameter = Parameter("value", unit="1", meaning=meaning, example=example, minimum=1, maximum=maximum)

    def read(raw: Any, scope: Scope) -> int:
        value = read_parameter(parameter, raw, scope)
        assert isinstance(value, float)
        if abs(value - round(value)) > 1e-9 * value:
            raise ValueError(f"must be a whole number, not {value:g}")
        return round(value)

    return ValueType(read, lambda: parameter_schema(parameter) | {"type": ["integer", "string"]}, parameter=parameter)


def read_word(raw: Any, choices: Iterable[str]) -> str:
    """Return the choice that `raw` names, however it is capitalised or joined. Raises ValueError."""
    word, choices = plain_word(raw), list(choices)
    if word not in choices:
        raise ValueError(f"{shorten(raw)} is not known; {suggest(word, choices)}")
    return word


def one_of(*choices: str) -> ValueType:
    """Return the type of a key that takes one of these words."""
    return ValueType(lambda raw, _: read_word(raw, choices), lambda: {"type": "string", "enum": list(choices)})


def require_one_pair(section: Section, usual: tuple[str, str], other: tuple[str, str]) -> None:
    """Check that both keys of one pair are given, and neither of the other. With no key at all, ask for `usual`."""
    given = {name for name, value in section if value is not None}
    pair = other if given & set(other) else usual
    if given - set(pair):
        raise ValueError(f"takes {' and '.join(usual)}, or {' and '.join(other)}, and not both; remove one pair")
    if absent := [missing_key(name) for name in pair if name not in given]:
        raise SpecError(absent)
