"""The keys at the top of a spec. The model stays raw here, since each run changes it before it is validated."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, ConfigDict, Field

from gyresweep_service.errors import SpecError
from gyresweep_service.spec.text import plain_word
from gyresweep_service.spec.values.annotations import Section, problems_of

_EmptyIfNone = BeforeValidator(lambda raw: {} if raw is None else raw)
Method = Literal["sobol", "lhs", "random", "saltelli"]


class SampleSection(Section):
    method: Annotated[Method, BeforeValidator(plain_word)] = "sobol"
    count: int = Field(ge=1, le=10**9, description="points; for saltelli, points in each of its matrices")
    seed: int = Field(0, ge=0, le=2**63)
    parameters: dict[str, Any] = Field(min_length=1, description="{linear: [a, b]} or {log: [a, b]} for each path")


class CalibrateSection(Section):
    parameters: dict[str, Any] = Field(min_length=1, description="{linear: [a, b]} or {log: [a, b]} for each path")
    members: int | None = Field(None, ge=2, le=1000, description="runs in each round; 8, or more for many parameters")
    rounds: int = Field(6, ge=1, le=1000)
    seed: int = Field(0, ge=0, le=2**63)


class Document(Section):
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
        """A key that was left empty has its default, and text that YAML took for true or false is text."""
        texts = {key: str(raw[key]).lower() for key in ("name", "description") if isinstance(raw.get(key), bool)}
        optional = cls.model_fields.keys() - {"model"}
        return {key: value for key, value in raw.items() if value is not None or key not in optional} | texts


def read_document(spec: dict[str, Any]) -> Document:
    try:
        return Document.model_validate(spec)
    except ValueError as error:
        raise SpecError(problems_of(error)) from None
