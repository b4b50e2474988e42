"""The keys of an arena's own YAML files, `arena.yaml` and `entries.yaml`."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, PositiveInt, model_validator

from gyresweep.contest.standings import Labels
from gyresweep_service.errors import shorten, suggest
from gyresweep_service.store.variables import BASIN_METRICS, MEAN_FLOW_METRICS, average_variables

MAP_UNITS = {
    variable.name: variable.unit for variable in average_variables("") if variable.dimensions == ("run", "y", "x")
}
_METRICS = [variable.name for variable in (*BASIN_METRICS, *MEAN_FLOW_METRICS)]


def _one_of(choices: list[str]) -> AfterValidator:
    def check(name: str) -> str:
        if name not in choices:
            raise ValueError(f"{shorten(name)} cannot be scored; {suggest(name, choices)}")
        return name

    return AfterValidator(check)


class _Keys(BaseModel):
    """A mapping that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid")


class Trial(_Keys):
    """One set of conditions in which a scheme is scored: the arena's model on a grid of `nx` by `ny` cells."""

    nx: PositiveInt
    ny: PositiveInt

    def divides(self, nx: int, ny: int) -> bool:
        """Return whether each of the trial's cells covers a whole number of cells of an `nx` by `ny` grid."""
        return nx % self.nx == 0 and ny % self.ny == 0


class Trials(_Keys):
    """An arena's trials. Schemes are calibrated and ranked in `tuned`, and keep their coefficients in `finer`."""

    tuned: Trial
    finer: Trial

    @model_validator(mode="after")
    def _check_refinement(self) -> Self:
        factor = self.finer.nx // self.tuned.nx
        if factor < 2 or (self.finer.nx, self.finer.ny) != (factor * self.tuned.nx, factor * self.tuned.ny):
            raise ValueError("finer must have the nx and ny of tuned, both times the same whole number above 1")
        return self


class Rules(_Keys):
    """The contents of `arena.yaml`. The misfit is taken over `maps` and `metrics`.

    `plain_viscosity` is a path in the model. A built-in biharmonic scheme that is given no viscosity takes that value.
    """

    trials: Trials
    maps: Annotated[list[Annotated[str, _one_of(list(MAP_UNITS))]], Field(min_length=1)]
    metrics: list[Annotated[str, _one_of(_METRICS)]] = []
    plain_viscosity: str | None = None
    labels: Labels


class Weights(_Keys):
    """A network's file that does not ship with the package, and where to find it."""

    file: str
    source: str


class StandingsEntry(_Keys):
    """One entry of the standings, as `gyresweep rank` would be given it."""

    scheme: str
    calibrate: list[str] = []
    set: list[str] = []
    label: str = ""
    weights: Weights | None = None

    @property
    def title(self) -> str:
        return self.label or self.scheme


class EntryList(_Keys):
    """The contents of `entries.yaml`. The first entry is the plain friction.

    `timing` has changes to the model, by path, that shorten the runs in which each entry's step is timed.
    """

    entries: Annotated[list[StandingsEntry], Field(min_length=1)]
    timing: dict[str, Any] = {}
