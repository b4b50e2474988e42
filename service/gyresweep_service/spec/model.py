"""The `model` of a spec. Once validated it holds SI numbers and self-contained fields, for one run."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, ValidatorFunctionWrapHandler, field_validator, model_validator

from gyresweep_service.errors import Problem, SpecError, shorten, suggest
from gyresweep_service.limits import Limits
from gyresweep_service.spec.fields import FieldValue
from gyresweep_service.spec.kinds import (
    Read,
    Section,
    count,
    one_of,
    plain_word,
    problems_of,
    quantity,
    read_word,
    unknown_keys,
)
from gyresweep_service.spec.scope import Scope, check_constant_name
from gyresweep_service.spec.terms import TermSpec, terms
from gyresweep_solver.basin.description import Precision, Scheme, Walls

_SLIP = {"no-slip": 1.0, "free-slip": 0.0}
_SIDES = ("west", "east", "south", "north", "coast")
_SLIP_SCHEMA = {"anyOf": [{"enum": list(_SLIP)}, {"type": "number", "minimum": 0, "maximum": 1}]}


def _read_each(raw: dict[str, Any], read: Any) -> dict[str, Any]:
    values, problems = {}, []
    for key, value in raw.items():
        try:
            values[key] = read(key, value)
        except ValueError as error:
            problems.append(Problem(key[:60], str(error)))
    if problems:
        raise SpecError(problems)
    return values


def _read_constants(raw: Any, scope: Scope) -> dict[str, float]:
    def read(name: str, value: Any) -> float:
        check_constant_name(name)
        return scope.number(value, None)

    if not isinstance(raw, dict | None):
        raise ValueError(f"must be a mapping from names to numbers, not {shorten(raw)}")
    return _read_each(raw or {}, read)


def _read_slip(raw: Any, scope: Scope) -> float:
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
    if not isinstance(raw, dict):
        return Walls(*[_read_slip(raw, scope)] * len(_SIDES))
    if problems := unknown_keys(raw, _SIDES):
        raise SpecError(problems)
    return Walls(**_read_each(raw, lambda _, value: _read_slip(value, scope)))


def _read_periodic(raw: Any, _: Scope) -> tuple[bool, bool]:
    axes = [read_word(axis, "xy") for axis in (raw if isinstance(raw, list) else [raw] if raw else [])]
    return "x" in axes, "y" in axes


_CONSTANTS = Read(_read_constants, lambda: {"type": "object", "additionalProperties": {"type": ["number", "string"]}})
_WALLS = Read(
    _read_walls,
    lambda: {"anyOf": [_SLIP_SCHEMA, {"type": "object", "properties": dict.fromkeys(_SIDES, _SLIP_SCHEMA)}]},
)
_PERIODIC = Read(_read_periodic, lambda: {"type": "array", "items": {"enum": ["x", "y"]}})
_LAND = Read(
    lambda raw, scope: float(raw) if isinstance(raw, bool) else scope.field(raw, "1"),
    lambda: {"type": ["boolean", "string", "object"], "description": "a field that is true where dry"},
)
_STEP = quantity("s", "time step, or auto", 600, above=0)
_STEP_OR_AUTO = Read(
    lambda raw, scope: None if plain_word(raw) == "auto" else _STEP.read(raw, scope),
    _STEP.schema,
    parameter=_STEP.parameter,
)
_SIZE = {"minimum": 1e-9, "maximum": 1e12}  # far beyond any ocean or tank, and safe from overflow


class GridSection(Section):
    nx: Annotated[int, count("cells from west to east", 120)]
    ny: Annotated[int, count("cells from south to north", 120)]
    lx: Annotated[float, quantity("m", "length from west to east", 1.2e6, **_SIZE)]
    ly: Annotated[float, quantity("m", "length from south to north", 1.2e6, **_SIZE)]
    walls: Annotated[Walls, _WALLS] = Walls()
    periodic: Annotated[tuple[bool, bool], _PERIODIC] = (False, False)
    land: Annotated[FieldValue, _LAND] = 0.0

    @model_validator(mode="after")
    def _within_limit(self, info: ValidationInfo) -> Self:
        assert info.context
        limits = info.context.scope.limits
        # A sliver of a grid costs as much as one a few cells wide, because of its halo.
        if max(self.nx, 16) * max(self.ny, 16) > max(limits.cells, 256) or self.nx * self.ny > limits.cells:
            raise ValueError(f"nx by ny is {self.nx:,} by {self.ny:,}, too many cells: {limits.describe('cells')}")
        return self


class LayerSection(Section):
    depth: Annotated[FieldValue, quantity("m", "thickness of the layer at rest", 500, above=0, field=True)]
    gravity: Annotated[float, quantity("m/s^2", "reduced or full gravity", 0.02, above=0)] = 9.81
    density: Annotated[float, quantity("kg/m^3", "density", 1025, above=0)] = 1025.0


class CoriolisSection(Section):
    f0: Annotated[float, quantity("1/s", "Coriolis parameter at the southern edge", 1e-4)] = 0.0
    beta: Annotated[float, quantity("1/(m s)", "northward gradient of the Coriolis parameter", 2e-11)] = 0.0


class WindSection(Section):
    x: Annotated[FieldValue, quantity("Pa", "eastward wind stress", 0.1, field=True)] = 0.0
    y: Annotated[FieldValue, quantity("Pa", "northward wind stress", 0, field=True)] = 0.0


class InitialSection(Section):
    eta: Annotated[FieldValue, quantity("m", "initial thickness less depth", 0, field=True)] = 0.0
    u: Annotated[FieldValue, quantity("m/s", "initial eastward velocity", 0, field=True)] = 0.0
    v: Annotated[FieldValue, quantity("m/s", "initial northward velocity", 0, field=True)] = 0.0


class TimeSection(Section):
    duration: Annotated[float, quantity("s", "length of the run", 3e7, minimum=1e-12)]
    dt: Annotated[float | None, _STEP_OR_AUTO] = None
    scheme: Annotated[Scheme, one_of("forward-backward", "rk4")] = "forward-backward"
    precision: Annotated[Precision, one_of("float64", "float32")] = "float64"


class OutputSection(Section):
    snapshot_every: Annotated[float | None, quantity("s", "time between snapshots", 3e6, above=0)] = None
    series_every: Annotated[float | None, quantity("s", "time between samples of the series", 86400, above=0)] = None
    precision: Annotated[Precision, one_of("float32", "float64")] = "float32"


@dataclass
class Reader:
    """Validates the models of a sweep in turn. A section that is the same as in the last run is not read again."""

    limits: Limits
    scope: Scope = field(init=False)
    used_names: set[str] = field(default_factory=set)
    last: dict[str, tuple[Any, dict[str, float], Any]] = field(default_factory=dict)

    def read(self, raw: Any) -> "Model":
        """Raises SpecError with paths relative to the model."""
        self.scope = Scope(raw if isinstance(raw, dict) else {}, self.limits)
        try:
            return Model.model_validate(raw, context=self)
        except ValueError as error:
            raise SpecError(problems_of(error)) from None

    def section(self, name: str, raw: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        if name in self.last:
            last_raw, used, section = self.last[name]
            if last_raw is raw and (not used or self._unchanged(used)):
                return section
        self.scope.used = used = {}
        section = validate(raw)
        self.scope.used = {}
        self.used_names.update(used)
        self.last[name] = raw, used, section
        return section

    def _unchanged(self, used: dict[str, float]) -> bool:
        try:
            return all(self.scope.has(name) and self.scope.lookup(name) == value for name, value in used.items())
        except ValueError:
            return False


class Model(Section):
    kind: Annotated[Literal["basin"], one_of("basin")] = "basin"
    constants: Annotated[dict[str, float], _CONSTANTS] = Field(default_factory=dict)
    grid: GridSection
    layer: LayerSection
    coriolis: CoriolisSection = CoriolisSection.model_construct()
    nonlinear: bool = True
    wind: WindSection = WindSection.model_construct()
    initial: InitialSection = InitialSection.model_construct()
    friction: Annotated[tuple[TermSpec, ...], terms("friction")] = ()
    drag: Annotated[tuple[TermSpec, ...], terms("drag")] = ()
    time: TimeSection
    output: OutputSection = OutputSection.model_construct()

    @field_validator("*", mode="wrap")
    @classmethod
    def _read_once(cls, raw: Any, validate: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        assert info.context
        return info.context.section(info.field_name, raw, validate)
