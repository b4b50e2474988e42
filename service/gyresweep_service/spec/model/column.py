"""The `model` of a water column."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from gyresweep_service.errors import SpecError, at_least, at_most
from gyresweep_service.spec.model.initial import ColumnInitialSection
from gyresweep_service.spec.model.sections import CONSTANTS, DENSITY, SEED, SIZE, OutputSection, TimeSection
from gyresweep_service.spec.model.terms import TermSpec, terms
from gyresweep_service.spec.model.tracers import ColumnTracerSection, tracers_of
from gyresweep_service.spec.text import plain_word
from gyresweep_service.spec.values.annotations import Section, ValueType, count, one_of, quantity, quantity_or_section
from gyresweep_service.spec.values.fields import FieldValue
from gyresweep_service.spec.values.file_fields import Frame
from gyresweep_service.spec.values.scope import Scope
from gyresweep_solver.column.description import MixingLength, VerticalGrid, blackadar_limit

_MAX_CELLS = 100_000
_MAX_THICKNESS_RATIO = 1e9
_VISCOSITY = quantity("m^2/s", "vertical eddy viscosity, or mixing-length", 0.01, minimum=0, field=True)


class ColumnGridSection(Section):
    """The cells of a water column, from the bed to the surface."""

    nz: Annotated[int, count("cells from the bed to the surface", 100, maximum=_MAX_CELLS)]
    depth: Annotated[float, quantity("m", "height of the column", 100, **SIZE)]
    stretch: Annotated[float, quantity("1", "thickness of a cell over that of the one below", 1.05, above=0)] = 1.0

    @property
    def cells(self) -> VerticalGrid:
        return VerticalGrid(self.nz, self.depth, self.stretch)

    @property
    def frame(self) -> Frame:
        return Frame(self.cells)

    @model_validator(mode="after")
    def _check_stretch(self) -> Self:
        max_stretch = _MAX_THICKNESS_RATIO ** (1 / max(1, self.nz - 1))
        if not 1 / max_stretch <= self.stretch <= max_stretch:
            allowed = f"{at_least(1 / max_stretch, 7)} to {at_most(max_stretch, 7)}"
            raise SpecError.at("stretch", f"makes cells too unequal; with nz {self.nz} use {allowed}")
        return self


class ColumnLayerSection(Section):
    """The water of a column."""

    density: Annotated[float, DENSITY] = 1025.0


class ColumnCoriolisSection(Section):
    """The Coriolis parameter of a column."""

    f0: Annotated[float, quantity("1/s", "Coriolis parameter", 1e-4)] = 0.0


class CurrentSection(Section):
    """The current far from the bed, which drives the column."""

    u: Annotated[FieldValue, quantity("m/s", "eastward current far from the bed", 0.2, varies=True)] = 0.0
    v: Annotated[FieldValue, quantity("m/s", "northward current far from the bed", 0, varies=True)] = 0.0


class ColumnWindSection(Section):
    """The wind stress on the surface of a column."""

    x: Annotated[FieldValue, quantity("Pa", "eastward wind stress", 0.1, varies=True)] = 0.0
    y: Annotated[FieldValue, quantity("Pa", "northward wind stress", 0, varies=True)] = 0.0


def _length_or(words: tuple[str, ...], meaning: str, example: float) -> ValueType:
    """Return the type of a key that takes a length or one of `words`. Both null and none are read as None."""
    length = quantity("m", meaning, example, above=0)

    def read(raw: Any, scope: Scope) -> Any:
        word = "none" if raw is None else plain_word(raw)
        if word in words:
            return None if word == "none" else word
        try:
            return length.read(raw, scope)
        except ValueError as error:
            raise ValueError(f"{error} (it takes a length, or {' or '.join(words)})") from None

    return ValueType(read, length.schema, parameter=length.parameter)


class MixingLengthSection(Section):
    """An eddy viscosity from Prandtl's mixing length."""

    type: Annotated[str, one_of("mixing-length")]
    kappa: Annotated[float, quantity("1", "von Karman's constant", 0.4, above=0)] = 0.4
    background: Annotated[float, quantity("m^2/s", "viscosity added everywhere", 1e-6, minimum=0)] = 0.0
    limit: Annotated[float | str | None, _length_or(("blackadar", "none"), "bound on the mixing length", 1)] = None
    surface_roughness: Annotated[float | None, _length_or(("none",), "roughness length of the surface", 0.02)] = None

    def to_mixing_length(self, current: complex, f: float) -> MixingLength:
        """Return the solver's closure, with Blackadar's limit worked out from `current` and `f`.

        Raises SpecError with a path relative to the model.
        """
        limit = self.limit or math.inf
        if isinstance(limit, str):
            limit = blackadar_limit(current, f) if f else 0.0
            if not limit:
                complaint = "blackadar is 2.7e-4 |current| / |f0|, and one of those is 0; give a length instead"
                raise SpecError.at("eddy_viscosity.limit", complaint)
        return MixingLength(self.kappa, self.background, limit, self.surface_roughness)


class ColumnModel(Section):
    """A model of one water column, which resolves the boundary layers at the bed and the surface."""

    kind: Annotated[Literal["column"], one_of("column")]
    constants: Annotated[dict[str, float], CONSTANTS] = Field(default_factory=dict)
    seed: Annotated[int, SEED] = 0
    grid: ColumnGridSection
    layer: ColumnLayerSection = ColumnLayerSection.model_construct()
    coriolis: ColumnCoriolisSection = ColumnCoriolisSection.model_construct()
    current: CurrentSection = CurrentSection.model_construct()
    wind: ColumnWindSection = ColumnWindSection.model_construct()
    initial: ColumnInitialSection = ColumnInitialSection.model_construct()
    eddy_viscosity: Annotated[
        FieldValue | MixingLengthSection, quantity_or_section(_VISCOSITY, "mixing-length", MixingLengthSection)
    ]
    drag: Annotated[tuple[TermSpec, ...], terms("drag")] = ()
    tracers: Annotated[dict[str, ColumnTracerSection], tracers_of(ColumnTracerSection)] = Field(default_factory=dict)
    time: TimeSection
    output: OutputSection = OutputSection.model_construct()
