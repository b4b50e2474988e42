"""The sections that a basin and a column have in common."""

from typing import Annotated, Any, Self

from pydantic import model_validator

from gyresweep_service.errors import SpecError, shorten
from gyresweep_service.spec.problems import read_each
from gyresweep_service.spec.text import plain_word
from gyresweep_service.spec.values.annotations import Section, ValueType, one_of, parameter_schema, quantity
from gyresweep_service.spec.values.run_start import read_start
from gyresweep_service.spec.values.scope import MAX_SEED, Scope, check_constant_name
from gyresweep_solver import Parameter
from gyresweep_solver.basin.description import DEFAULT_TIME_SCHEME, Precision
from gyresweep_solver.basin.stepping.schemes import TIME_SCHEMES

SIZE = {"minimum": 1e-9, "maximum": 1e12}  # far beyond any ocean or tank, and safe from overflow
LONGITUDE: dict[str, Any] = {"minimum": -360, "maximum": 360}
DENSITY = quantity("kg/m^3", "density", 1025, above=0)
_SEED = Parameter("value", unit="1", meaning="seed of all that is random", example=0, minimum=0, maximum=MAX_SEED)
SEED = ValueType(
    lambda raw, scope: scope.seed(raw),
    lambda: parameter_schema(_SEED) | {"type": ["integer", "string"]},
    parameter=_SEED,
)


def _read_constants(raw: Any, scope: Scope) -> dict[str, float]:
    def read(name: str, value: Any) -> float:
        check_constant_name(name)
        return scope.number(value, None)

    if not isinstance(raw, dict | None):
        raise ValueError(f"must be a mapping from names to numbers, not {shorten(raw)}")
    return read_each(raw or {}, read)


CONSTANTS = ValueType(
    _read_constants, lambda: {"type": "object", "additionalProperties": {"type": ["number", "string"]}}
)
_STEP = quantity("s", "time step, or auto", 600, above=0)
_STEP_OR_AUTO = ValueType(
    lambda raw, scope: None if plain_word(raw) == "auto" else _STEP.read(raw, scope),
    _STEP.schema,
    parameter=_STEP.parameter,
)
_START = ValueType(
    lambda raw, _: read_start(raw),
    lambda: {
        "type": ["string", "null"],
        "description": "date of t = 0, in UTC unless it names a zone",
        "examples": ["2021-03-01 06:00"],
    },
)


class TimeSection(Section):
    """How a run steps in time. With `steady` the other keys are ignored, so that a sweep can switch it on and off."""

    duration: Annotated[float, quantity("s", "length of the run", 3e7, minimum=1e-12)] = 0.0
    start: Annotated[str | None, _START] = None
    dt: Annotated[float | None, _STEP_OR_AUTO] = None
    scheme: Annotated[str, one_of(*TIME_SCHEMES)] = DEFAULT_TIME_SCHEME
    precision: Annotated[Precision, one_of("float64", "float32")] = "float64"
    ramp: Annotated[float, quantity("s", "time over which all forcing rises from zero", 86400, minimum=0)] = 0.0
    steady: bool = False

    @model_validator(mode="after")
    def _timed_or_steady(self) -> Self:
        if self.steady:
            return self.model_copy(update=dict(TimeSection.model_construct(steady=True)))
        if not self.duration:
            raise SpecError.at("duration", "is missing; add it, or ask for steady: true")
        return self


class OutputSection(Section):
    """When results are sampled and averaged, and the precision in which they are stored."""

    snapshot_every: Annotated[float | None, quantity("s", "time between snapshots", 3e6, above=0)] = None
    series_every: Annotated[float | None, quantity("s", "time between samples of the series", 86400, above=0)] = None
    average_from: Annotated[float | None, quantity("s", "start of the averaging window", 1.5e7, minimum=0)] = None
    precision: Annotated[Precision, one_of("float32", "float64")] = "float32"
