"""The kinds of value in a spec, as pydantic annotations that carry their own validation and JSON Schema."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import core_schema

from gyresweep_service.errors import Problem, SpecError, shorten, suggest
from gyresweep_service.spec.text import CURLY_QUOTES, plain_word
from gyresweep_service.spec.values.fields import FieldValue
from gyresweep_service.spec.values.scope import Scope
from gyresweep_solver import Parameter

MISSING = "is missing, and has no default; add it"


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
        """`raw` with any shorthand of this section written out."""
        return raw


AnySection = TypeVar("AnySection", bound=Section)


def read_section(section: type[AnySection], raw: Any, scope: Scope) -> AnySection:
    try:
        return section.model_validate(raw, context=SimpleNamespace(scope=scope))
    except ValueError as error:
        raise SpecError(problems_of(error)) from None


def read_each(raw: dict[str, Any], read: Callable[[str, Any], Any]) -> dict[str, Any]:
    """Each value of a mapping, read. Raises SpecError with the problems of all of them."""
    values, problems = {}, []
    for key, value in raw.items():
        try:
            values[key] = read(key, value)
        except ValueError as error:
            problems += under(key[:60], problems_of(error))
    if problems:
        raise SpecError(problems)
    return values


def unknown_keys(raw: dict[str, Any], known: Iterable[str]) -> list[Problem]:
    known = list(known)
    problems = []
    for key in [key for key in raw if key not in known][:20]:
        if raw[key] is None and re.fullmatch(r"\d[\d.eE+-]*( \S+)?", key):
            advice = "if a comma split a number here, write it with a decimal point and no thousands separator"
        elif raw[key] is None and any(isinstance(v, str) and v.count("(") > v.count(")") for v in raw.values()):
            advice = "inside {...}, a formula with commas needs quotes"
        elif key.startswith(tuple(CURLY_QUOTES)):
            advice = "its quotes are curly; type straight ones"
        elif raw[key] is None and ":" in key:
            advice = "put a space after the colon"
        else:
            advice = suggest(key, known)
        problems.append(Problem(key[:60], f"unknown key; {advice}"))
    return problems


@dataclass(frozen=True)
class Read:
    """Annotates a key whose value is `read(raw, scope)`, and which `schema()` describes."""

    read: Callable[[Any, Scope], Any]
    schema: Callable[[], dict[str, Any]]
    parameter: Parameter | None = field(default=None, kw_only=True)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(lambda raw, info: self.read(raw, info.context.scope))

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        return self.schema()


def read_parameter(parameter: Parameter, raw: Any, scope: Scope, role: str = "", varies: bool = False) -> FieldValue:
    """A quantity or field. The bounds of a field that varies are checked later, on the grid."""
    if parameter.field:
        value = scope.field(raw, parameter.unit, role, varies)
    else:
        value = scope.number_in_time(raw, parameter.unit) if varies else scope.number(raw, parameter.unit)
    if isinstance(value, float) and not parameter.allows(value):
        raise ValueError(f"must be {parameter.bounds}, not {value:g}")
    return value


def parameter_schema(parameter: Parameter) -> dict[str, Any]:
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


def quantity(unit: str, meaning: str, example: float, role: str = "", varies: bool = False, **declared: Any) -> Read:
    """With `varies` it may vary in time, and is built with `Sampler.forcing`."""
    parameter = Parameter("value", unit=unit, meaning=meaning, example=example, **declared)
    return Read(
        lambda raw, scope: read_parameter(parameter, raw, scope, role, varies),
        lambda: parameter_schema(parameter) | ({"type": ["number", "string", "object"]} if varies else {}),
        parameter=parameter,
    )


def quantity_or_section(value: Read, word: str, section: type[Section]) -> Read:
    """`value`; or `section`, whose `type` is `word`, and for which that word alone may stand."""

    def read(raw: Any, scope: Scope) -> Any:
        if isinstance(raw, str) and plain_word(raw) == word:
            raw = {"type": raw}
        return read_section(section, raw, scope) if isinstance(raw, dict) and "type" in raw else value.read(raw, scope)

    return Read(read, value.schema, parameter=value.parameter)


def count(meaning: str, example: int, maximum: float = 1e15) -> Read:
    parameter = Parameter("value", unit="1", meaning=meaning, example=example, minimum=1, maximum=maximum)

    def read(raw: Any, scope: Scope) -> int:
        value = read_parameter(parameter, raw, scope)
        assert isinstance(value, float)
        if abs(value - round(value)) > 1e-9 * value:
            raise ValueError(f"must be a whole number, not {value:g}")
        return round(value)

    return Read(read, lambda: parameter_schema(parameter) | {"type": ["integer", "string"]}, parameter=parameter)


def read_word(raw: Any, choices: Iterable[str]) -> str:
    word, choices = plain_word(raw), list(choices)
    if word not in choices:
        raise ValueError(f"{shorten(raw)} is not known; {suggest(word, choices)}")
    return word


def one_of(*choices: str) -> Read:
    return Read(lambda raw, _: read_word(raw, choices), lambda: {"type": "string", "enum": list(choices)})


def under(path: str, problems: Iterable[Problem]) -> list[Problem]:
    return [Problem(f"{path}.{problem.path}".strip("."), problem.message) for problem in problems]


def problems_of(error: ValueError) -> list[Problem]:
    """The problems in any error raised while reading a value, with paths relative to that value."""
    if isinstance(error, SpecError):
        return error.errors
    if not isinstance(error, ValidationError):
        return [Problem("", str(error))]
    problems = []
    for detail in error.errors(include_url=False, include_input=False):
        path = ".".join(str(part)[:60] for part in detail["loc"])
        if isinstance(cause := detail.get("ctx", {}).get("error"), ValueError):
            problems += under(path, problems_of(cause))
        elif detail["type"] == "missing":
            problems.append(Problem(path, MISSING))
        else:
            problems.append(Problem(path, detail["msg"].replace("Input should", "must")))
    return problems


def require_one_pair(section: Section, usual: tuple[str, str], other: tuple[str, str]) -> None:
    """Both keys of one pair must be given, and neither of the other. With no key at all, `usual` is missing."""
    given = {name for name, value in section if value is not None}
    pair = other if given & set(other) else usual
    if given - set(pair):
        raise ValueError(f"takes {' and '.join(usual)}, or {' and '.join(other)}, and not both; remove one pair")
    if absent := [Problem(name, MISSING) for name in pair if name not in given]:
        raise SpecError(absent)
