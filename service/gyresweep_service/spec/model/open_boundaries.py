"""The `open_boundaries` key: a mapping from names to boundaries."""

import dataclasses
import re
from typing import Annotated, Any

from pydantic import Field

from gyresweep_service.errors import shorten, suggest
from gyresweep_service.spec.problems import read_each
from gyresweep_service.spec.text import plain_word
from gyresweep_service.spec.values.annotations import Section, ValueType, mapping_schema, one_of, quantity, read_section
from gyresweep_service.spec.values.fields import FieldValue
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_service.spec.values.scope import Scope
from gyresweep_solver.forcing.constituents import FREQUENCIES, constituent_named

SIDES = ("west", "east", "south", "north")
_MAX_BOUNDARIES = 32


class TideSection(Section):
    """One tidal constituent at an open boundary."""

    amplitude: Annotated[FieldValue, quantity("m", "amplitude of the constituent", 0.78, minimum=0, field=True)]
    phase: Annotated[FieldValue, quantity("degree", "its lag", 246, field=True, role="phase")] = 0.0

    def of_constituent(self, name: str) -> "TideSection":
        """Return a copy whose file fields know the constituent, since one file may hold several."""
        files = {
            key: dataclasses.replace(field, constituent=name) for key, field in self if isinstance(field, FileField)
        }
        return self.model_copy(update=files)


def _read_where(raw: Any, scope: Scope) -> str | FieldValue:
    """Read the position of a boundary: the name of a side, or a field that is true in its cells."""
    if isinstance(raw, str) and plain_word(raw) in SIDES:
        return plain_word(raw)
    is_word = isinstance(raw, str) and raw.strip().isalpha()
    if isinstance(raw, str | dict) and not is_word:
        return scope.field(raw, "1")
    advice = "give one boundary for each side" if isinstance(raw, list) else suggest(str(raw), SIDES)
    raise ValueError(f"{shorten(raw)} is not a side; {advice}, or a field that is true in its cells, as in x < dx")


def _read_tides(raw: Any, scope: Scope) -> dict[str, TideSection]:
    if not isinstance(raw, dict | None):
        raise ValueError(f"must be a mapping, as in {{M2: {{amplitude: 0.78, phase: 246}}}}, not {shorten(raw)}")
    names = [constituent_named(name) or name for name in raw or {}]

    def read(key: str, value: Any) -> TideSection:
        if (name := constituent_named(key)) is None:
            advice = suggest(key.strip().upper(), FREQUENCIES)
            raise ValueError(f"is not a known constituent; {advice}. For any other, use t in eta")
        if names.count(name) > 1:
            raise ValueError(f"gives {name} twice; drop one")
        return read_section(TideSection, value, scope).of_constituent(name)

    return dict(zip(names, read_each(raw or {}, read).values(), strict=True))


_WHERE = ValueType(
    _read_where,
    lambda: {"type": ["string", "object"], "description": f"{', '.join(SIDES)}, or a field that is true in its cells"},
)
_LEVEL = quantity("m", "the level that is imposed, or the wave that comes in", 0, field=True, varies=True)


class OpenBoundarySection(Section):
    """An open boundary: where it lies, and the level or the incoming wave there."""

    where: Annotated[str | FieldValue, _WHERE]
    type: Annotated[str, one_of("level", "radiating")] = "level"
    eta: Annotated[FieldValue, _LEVEL] = 0.0
    tides: Annotated[dict[str, TideSection], ValueType(_read_tides, lambda: mapping_schema(TideSection))] = Field(
        default_factory=dict
    )


def _read_boundaries(raw: Any, scope: Scope) -> dict[str, OpenBoundarySection]:
    if not isinstance(raw, dict | None) or (raw and isinstance(raw.get("where"), str)):
        raise ValueError(
            f"must be a mapping from names to boundaries, as in {{sea: {{where: west}}}}, not {shorten(raw)}"
        )
    if len(raw or {}) > _MAX_BOUNDARIES:
        raise ValueError(f"names too many boundaries; the limit is {_MAX_BOUNDARIES}")

    def read(name: str, value: Any) -> OpenBoundarySection:
        if not re.fullmatch(r"[^.]{1,60}", name) or not name.isprintable():
            raise ValueError("cannot name a boundary: use up to 60 characters, and no dot")
        return read_section(OpenBoundarySection, value, scope)

    return read_each(raw or {}, read)


OPEN_BOUNDARIES = ValueType(_read_boundaries, lambda: mapping_schema(OpenBoundarySection))
