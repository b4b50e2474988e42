"""The `model` of a basin. Once validated it holds SI numbers and self-contained fields, for one run."""

import dataclasses
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, ValidationInfo, model_validator

from gyresweep_service.errors import SpecError, shorten, suggest
from gyresweep_service.spec.model.initial import InitialSection
from gyresweep_service.spec.model.interfaces import INTERFACES, InterfaceSection
from gyresweep_service.spec.model.open_boundaries import OPEN_BOUNDARIES, OpenBoundarySection
from gyresweep_service.spec.model.origin import OriginSection
from gyresweep_service.spec.model.output import BasinOutputSection
from gyresweep_service.spec.model.sections import CONSTANTS, DENSITY, SEED, SIZE, TimeSection
from gyresweep_service.spec.model.terms import TermSpec, terms
from gyresweep_service.spec.model.tracers import BasinTracerSection, tracers_of
from gyresweep_service.spec.problems import read_each, unknown_keys
from gyresweep_service.spec.text import plain_word
from gyresweep_service.spec.values.annotations import Section, ValueType, count, one_of, quantity, read_word
from gyresweep_service.spec.values.fields import FieldValue
from gyresweep_service.spec.values.file_fields import FileField, Frame, pair_components
from gyresweep_service.spec.values.scope import Scope
from gyresweep_solver.basin.description import Advection, Domain, Walls

_SLIP = {"no-slip": 1.0, "free-slip": 0.0}
WALL_NAMES = ("west", "east", "south", "north", "coast")
_SLIP_SCHEMA = {"anyOf": [{"enum": list(_SLIP)}, {"type": "number", "minimum": 0, "maximum": 1}]}


def _read_slip(raw: Any, scope: Scope) -> float:
    """Read a wall condition as a number from 0 (free slip) to 1 (no slip)."""
    if plain_word(raw) in _SLIP:
        return _SLIP[plain_word(raw)]
    advice = f"{suggest(str(raw), _SLIP)}, or a number from 0 (free slip) to 1 (no slip)"
    try:
        value = scope.number(raw, "1")
    except ValueError:
        raise ValueError(f"{shorten(raw)} is not a wall condition; {advice}") from None
    if not 0 <= value <= 1:
        raise ValueError(f"{value:g} is out of range; {advice}")
    return value


def _read_walls(raw: Any, scope: Scope) -> Walls:
    """Read one condition for all walls, or a mapping with a condition for each."""
    if not isinstance(raw, dict):
        return Walls(*[_read_slip(raw, scope)] * len(WALL_NAMES))
    if problems := unknown_keys(raw, WALL_NAMES):
        raise SpecError(problems)
    return Walls(**read_each(raw, lambda _, value: _read_slip(value, scope)))


def _read_periodic(raw: Any, _: Scope) -> tuple[bool, bool]:
    if not isinstance(raw, list):
        raw = [raw] if raw else []
    axes = [read_word(axis, "xy") for axis in raw]
    return "x" in axes, "y" in axes


def _or_from_origin(name: str, value_type: ValueType) -> ValueType:
    """Make a Coriolis key optional. If absent, it follows from the latitude of `grid.origin`, or else is 0."""
    return ValueType(
        lambda raw, scope: scope.lookup(name) if raw is None else value_type.read(raw, scope),
        value_type.schema,
        parameter=value_type.parameter,
    )


_WALLS = ValueType(
    _read_walls,
    lambda: {"anyOf": [_SLIP_SCHEMA, {"type": "object", "properties": dict.fromkeys(WALL_NAMES, _SLIP_SCHEMA)}]},
)
_PERIODIC = ValueType(_read_periodic, lambda: {"type": "array", "items": {"enum": ["x", "y"]}})
_LAND = ValueType(
    lambda raw, scope: float(raw) if isinstance(raw, bool) else scope.field(raw, "1", "land"),
    lambda: {"type": ["boolean", "string", "object"], "description": "a field that is true where dry"},
)
_DEPTH = quantity(
    "m", "thickness of the layer at rest; with drying, zero or less is a beach", 500, field=True, role="depth"
)
_EQUILIBRIUM = quantity("m", "the surface that tidal forces or air pressure would hold", 0, field=True, varies=True)
_F0 = _or_from_origin("f0", quantity("1/s", "Coriolis parameter at the southern edge", 1e-4))
_BETA = _or_from_origin("beta", quantity("1/(m s)", "northward gradient of the Coriolis parameter", 2e-11))
_READ_IF_ABSENT: Any = Field(None, validate_default=True)


class GridSection(Section):
    """The cells of a basin, its walls and land, and its position on the Earth."""

    nx: Annotated[int, count("cells from west to east", 120)]
    ny: Annotated[int, count("cells from south to north", 120)]
    lx: Annotated[float, quantity("m", "length from west to east", 1.2e6, **SIZE)]
    ly: Annotated[float, quantity("m", "length from south to north", 1.2e6, **SIZE)]
    walls: Annotated[Walls, _WALLS] = Walls()
    periodic: Annotated[tuple[bool, bool], _PERIODIC] = (False, False)
    land: Annotated[FieldValue, _LAND] = 0.0
    origin: OriginSection | None = None

    @property
    def frame(self) -> Frame:
        cells = Domain(self.nx, self.ny, self.lx, self.ly, self.periodic)
        return self.origin.frame(cells) if self.origin else Frame(cells)

    @model_validator(mode="after")
    def _check_size(self, info: ValidationInfo) -> Self:
        assert info.context
        limits = info.context.scope.limits
        # A very narrow grid costs as much as one a few cells wide, because of its halo.
        if max(self.nx, 16) * max(self.ny, 16) > max(limits.cells, 256) or self.nx * self.ny > limits.cells:
            raise ValueError(f"nx by ny is {self.nx:,} by {self.ny:,}, too many cells: {limits.describe('cells')}")
        plane = self.frame.plane
        if plane and (plane.north >= 90 or self.lx > 360 * plane.metres_per_degree("x") * (1 + 1e-3)):
            raise SpecError.at("origin", "the basin would pass a pole or go round the Earth; move or shrink it")
        return self


class LayerSection(Section):
    """The whole column of water: its depth at rest, the gravity of its surface, and its density."""

    depth: Annotated[FieldValue, _DEPTH]
    min_depth: Annotated[float, quantity("m", "shallower water is deepened to this", 10, minimum=0)] = 0.0
    gravity: Annotated[float, quantity("m/s^2", "reduced or full gravity", 0.02, above=0)] = 9.81
    density: Annotated[float, DENSITY] = 1025.0
    drying: bool = False

    @model_validator(mode="after")
    def _allow_beaches(self) -> Self:
        """Check the depth against `drying`, with which a file keeps the heights of its land."""
        depth = self.depth
        if not self.drying:
            if isinstance(depth, float) and depth <= 0:
                raise SpecError.at("depth", f"must be above 0, not {depth:g}; a bed that may flood needs layer.drying")
            return self
        if self.min_depth or (isinstance(depth, FileField) and depth.min_depth):
            raise SpecError.at(
                "min_depth" if self.min_depth else "depth.min_depth",
                "deepens the shallows so that they never fall dry, and layer.drying lets them; remove one of the two",
            )
        if isinstance(depth, FileField):
            return self.model_copy(update={"depth": dataclasses.replace(depth, beaches=True)})
        return self


class CoriolisSection(Section):
    """The Coriolis parameter, f = f0 + beta y. An absent key follows from the latitude of `grid.origin`, or is 0."""

    f0: Annotated[float, _F0] = _READ_IF_ABSENT
    beta: Annotated[float, _BETA] = _READ_IF_ABSENT


class WindSection(Section):
    """The wind stress on the surface."""

    x: Annotated[FieldValue, quantity("Pa", "eastward wind stress", 0.1, field=True, varies=True)] = 0.0
    y: Annotated[FieldValue, quantity("Pa", "northward wind stress", 0, field=True, varies=True)] = 0.0

    @model_validator(mode="after")
    def _pair_components(self) -> Self:
        return self.model_copy(update=pair_components(x=self.x, y=self.y))


class BasinModel(Section):
    """A shallow-water model of a basin."""

    kind: Annotated[Literal["basin"], one_of("basin")] = "basin"
    constants: Annotated[dict[str, float], CONSTANTS] = Field(default_factory=dict)
    seed: Annotated[int, SEED] = 0
    grid: GridSection
    layer: LayerSection
    interfaces: Annotated[tuple[InterfaceSection, ...], INTERFACES] = ()
    coriolis: CoriolisSection = _READ_IF_ABSENT
    nonlinear: bool = True
    advection: Annotated[Advection, one_of(*get_args(Advection))] = "sadourny"
    wind: WindSection = WindSection.model_construct()
    equilibrium_eta: Annotated[FieldValue, _EQUILIBRIUM] = 0.0
    open_boundaries: Annotated[dict[str, OpenBoundarySection], OPEN_BOUNDARIES] = Field(default_factory=dict)
    initial: InitialSection = InitialSection.model_construct()
    friction: Annotated[tuple[TermSpec, ...], terms("friction")] = ()
    drag: Annotated[tuple[TermSpec, ...], terms("drag")] = ()
    interface_drag: Annotated[tuple[TermSpec, ...], terms("interface_drag")] = ()
    interface_flux: Annotated[tuple[TermSpec, ...], terms("interface_flux")] = ()
    tracers: Annotated[dict[str, BasinTracerSection], tracers_of(BasinTracerSection)] = Field(default_factory=dict)
    time: TimeSection
    output: BasinOutputSection = BasinOutputSection.model_construct()
