"""The top-level keys of a spec. The model is not validated here, because each run changes it first."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, ConfigDict, Field

from gyresweep_service.errors import SpecError
from gyresweep_service.spec.problems import problems_of
from gyresweep_service.spec.text import plain_word
from gyresweep_service.spec.values.annotations import Section

_EmptyIfNone = BeforeValidator(lambda raw: {} if raw is None else raw)
Method = Literal["sobol", "lhs", "random", "saltelli"]


class SampleSection(Section):
    """Points drawn from ranges of parameters, with one run at each point."""

    method: Annotated[Method, BeforeValidator(plain_word)] = "sobol"
    count: int = Field(ge=1, le=10**9, description="points; for saltelli, points in each of its matrices")
    seed: int = Field(0, ge=0, le=2**63)
    parameters: dict[str, Any] = Field(min_length=1, description="{linear: [a, b]} or {log: [a, b]} for each path")


class CalibrateSection(Section):
    """The parameters to fit to the targets, their ranges, and the size of the ensemble."""

    parameters: dict[str, Any] = Field(min_length=1, description="{linear: [a, b]} or {log: [a, b]} for each path")
    members: int | None = Field(None, ge=2, le=1000, description="runs in each round; 8, or more for many parameters")
    rounds: int = Field(6, ge=1, le=1000)
    seed: int = Field(0, ge=0, le=2**63)


class Document(Section):
    """A spec: one model, and the ways in which it varies from run to run."""

    model_config: ClassVar[ConfigDict] = ConfigDict(coerce_numbers_to_str=True)

    name: str = Field("sweep", max_length=200)
    description: str = Field("", max_length=10_000)
    model: dict[str, Any]
    sweep: dict[str, Any] = Field(
        {}, description="for each path a list, {linear: [a, b], count: n} or {log: [a, b], count: n}"
    )
    cases: dict[str, Annotated[dict[str, Any], _EmptyIfNone]] = Field({}, description="named sets of values, by path")
    sample: SampleSection | None = None
    targets: dict[str, Any] = Field(
        {}, description="for each metric or map, {value, tolerance} or {stations, tolerance}"
    )
    calibrate: CalibrateSection | None = None
    files: dict[str, str] = Field({}, description="for each file that the model names, the name of its upload")
    reuse: bool = Field(True, description="copy a run that another sweep has finished, in place of computing it")
    stop_on_failure: bool = Field(False, description="cancel the other runs once one has failed")

    @classmethod
    def expand(cls, raw: dict[str, Any]) -> dict[str, Any]:
        """Give empty keys their defaults, and restore a name or description that YAML read as true or false."""
        texts = {key: str(raw[key]).lower() for key in ("name", "description") if isinstance(raw.get(key), bool)}
        optional = cls.model_fields.keys() - {"model"}
        return {key: value for key, value in raw.items() if value is not None or key not in optional} | texts


def read_document(spec: dict[str, Any]) -> Document:
    """Validate the top-level keys of a spec. Raises SpecError."""
    try:
        return Document.model_validate(spec)
    except ValueError as error:
        raise SpecError(problems_of(error)) from None
