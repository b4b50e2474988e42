"""The standings of an arena, and a newcomer's place in them. Reading them needs neither the service nor the solver."""

import dataclasses
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from pydantic import ConfigDict, TypeAdapter, with_config

_SIGNIFICANT_ERRORS = 2  # two skills differ if they are this many standard errors apart


@with_config(ConfigDict(extra="forbid"))
@dataclass(frozen=True, kw_only=True)
class Labels:
    """The words with which an arena's results are shown.

    `tuned`, `finer` and `reference` name grids, as in "60 km". `caveat` ends the sentence about the reference, after
    "and". `picture` is the title of an entrant's picture.
    """

    tuned: str
    finer: str
    reference: str
    caveat: str = ""
    picture: str


@dataclass(frozen=True, kw_only=True)
class Score:
    """A scheme's score in one trial: means over the seeds, with the standard error of the skill.

    If a run failed, the means are None and `error` says why. `errors` has each target's error as a share of the
    reference's root mean square. `kinetic_energy` is in J/m^2.
    """

    skill: float | None = None
    uncertainty: float | None = None
    misfit: float | None = None
    errors: dict[str, float] | None = None
    kinetic_energy: float | None = None
    seeds: int
    error: str | None = None


@dataclass(frozen=True, kw_only=True)
class Standing(Score):
    """One entry of the standings, with its score on the grid where it was tuned.

    `finer` is the score of the same coefficients on a finer grid. `parameters` are in SI, and `calibrated` has the
    ranges of those that were fitted. `with_plain` says that the scheme was added to the plain friction. `cost` is its
    wall time over the plain run's. `checks` has the checker's verdicts, and `command` runs the entry again.
    """

    name: str
    place: int | None = None
    parameters: dict[str, Any]
    calibrated: dict[str, tuple[float, float]]
    with_plain: bool
    cost: float | None
    checks: dict[str, bool]
    finer: Score | None = None
    notes: list[str] = field(default_factory=list)
    command: str

    def ties_with(self, other: Self) -> bool:
        """Return whether the two skills are too close for their runs to tell them apart."""
        if self.skill is None or other.skill is None:
            return False
        standard_error = math.hypot(self.uncertainty or 0, other.uncertainty or 0)
        return abs(self.skill - other.skill) < _SIGNIFICANT_ERRORS * standard_error


@dataclass(frozen=True, kw_only=True)
class Reference:
    """Figures of the resolved run against which the entries are scored. `kinetic_energy` is in J/m^2.

    A perfect skill is that of the reference's own model from another seed. With that other seed as the reference, no
    entry's skill would move by more than `largest_shift`. `plain_misfit` is the misfit whose skill is 0, on the grid
    where entries are tuned.
    """

    kinetic_energy: float
    perfect_skill: float
    finer_perfect_skill: float
    plain_misfit: float
    largest_shift: float


@dataclass(frozen=True)
class Standings:
    """The entries of the contest, best first, and its reference."""

    items: list[Standing]
    reference: Reference

    @classmethod
    def read(cls, file: Path) -> Self:
        return TypeAdapter(cls).validate_json(file.read_bytes())

    @classmethod
    def ranked(cls, items: list[Standing], reference: Reference) -> Self:
        """Sort the items by skill, and give each its place. An entry that failed comes last, and has no place."""
        scored = sorted((item for item in items if item.skill is not None), key=lambda item: -(item.skill or 0))
        placed = [dataclasses.replace(item, place=place) for place, item in enumerate(scored, 1)]
        return cls(placed + [item for item in items if item.skill is None], reference)

    def joined_by(self, newcomer: Standing) -> Self:
        """Return the standings with one more entry. An earlier entry of the same name is renamed."""
        others = [
            dataclasses.replace(item, name=f"{item.name} (standings)") if item.name == newcomer.name else item
            for item in self.items
        ]
        return self.ranked([*others, newcomer], self.reference)

    def named(self, name: str) -> Standing:
        return next(item for item in self.items if item.name == name)
