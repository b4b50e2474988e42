"""The `tracers` key: a mapping from names to tracers."""

import re
from typing import Annotated, Any

from gyresweep_service.errors import shorten
from gyresweep_service.spec.problems import read_each
from gyresweep_service.spec.text import plain_word
from gyresweep_service.spec.values.annotations import (
    Section,
    ValueType,
    mapping_schema,
    one_of,
    quantity,
    quantity_or_section,
    read_section,
)
from gyresweep_service.spec.values.fields import FieldValue
from gyresweep_service.spec.values.layered import for_each_layer
from gyresweep_service.spec.values.scope import Scope
from gyresweep_solver.basin.description import FaceMean

_MAX_TRACERS = 16
_SERIES_ENDINGS = ("total", "variance", "min", "max", "bed_flux")
_DIFFUSIVITY = quantity("m^2/s", "diffusivity", 100, minimum=0, field=True)
_INITIAL = quantity("1", "initial concentration, in a unit of your own", 1, field=True)
_FACE_MEAN = one_of("harmonic", "arithmetic")


class SmagorinskySection(Section):
    """A diffusivity that follows Smagorinsky's formula."""

    type: Annotated[str, one_of("smagorinsky")]
    coefficient: Annotated[float, quantity("1", "as for the smagorinsky friction scheme", 2.2, minimum=0)]
    background: Annotated[FieldValue, _DIFFUSIVITY] = 0.0


def _read_vertical_diffusivity(raw: Any, scope: Scope) -> FieldValue | None:
    """Read a diffusivity, or return None if it is to equal the eddy viscosity."""
    return None if isinstance(raw, str) and plain_word(raw) == "eddy-viscosity" else _DIFFUSIVITY.read(raw, scope)


class BasinTracerSection(Section):
    """A passive tracer in a basin."""

    initial: Annotated[FieldValue, for_each_layer(_INITIAL)] = 0.0
    diffusivity: Annotated[
        FieldValue | SmagorinskySection,
        quantity_or_section(_DIFFUSIVITY, "smagorinsky", SmagorinskySection),
    ] = 0.0
    face_mean: Annotated[FaceMean, _FACE_MEAN] = "harmonic"
    biharmonic: Annotated[FieldValue, quantity("m^4/s", "biharmonic diffusivity", 1e9, minimum=0, field=True)] = 0.0
    inflow: Annotated[FieldValue | None, quantity("1", "concentration at open boundaries", 0, field=True)] = None


class ColumnTracerSection(Section):
    """A passive tracer in a column."""

    initial: Annotated[FieldValue, _INITIAL] = 0.0
    diffusivity: Annotated[
        FieldValue | None, ValueType(_read_vertical_diffusivity, _DIFFUSIVITY.schema, parameter=_DIFFUSIVITY.parameter)
    ] = 0.0
    face_mean: Annotated[FaceMean, _FACE_MEAN] = "harmonic"
    bed: Annotated[float | None, quantity("1", "concentration held at the bed", 1)] = None
    surface: Annotated[float | None, quantity("1", "concentration held at the surface", 0)] = None


def tracers_of(section: type[Section]) -> ValueType:
    """Return the type of a `tracers` key in which `section` describes each tracer."""

    def read_all(raw: Any, scope: Scope) -> dict[str, Any]:
        if not isinstance(raw, dict | None):
            raise ValueError(
                f"must be a mapping from names to tracers, as in {{dye: {{initial: 1}}}}, not {shorten(raw)}"
            )
        if len(raw or {}) > _MAX_TRACERS:
            raise ValueError(f"names too many tracers; the limit is {_MAX_TRACERS}")

        def read_one(name: str, value: Any) -> Any:
            if not re.fullmatch(r"[A-Za-z]\w{0,39}", name, re.ASCII):
                raise ValueError("cannot name a tracer: use up to 40 letters, digits and _, starting with a letter")
            others = [other for other in raw or {} if other != name]
            taken = [*others, *(f"{other}_{ending}" for other in others for ending in _SERIES_ENDINGS)]
            if name.lower() in map(str.lower, taken):  # a store may lie on a disk that ignores case
                raise ValueError("would be stored under the name of another tracer or of its series; rename it")
            return read_section(section, value, scope)

        return read_each(raw or {}, read_one)

    return ValueType(read_all, lambda: mapping_schema(section))
