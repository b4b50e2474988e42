"""The standings that ship with the package, and a newcomer's place in them."""

import dataclasses
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from pydantic import TypeAdapter

STANDINGS = Path(__file__).with_name("standings.json")
_TOLD_APART = 2  # standard errors


@dataclass(frozen=True, kw_only=True)
class Score:
    """Means over the seeds, with the standard error of the skill. All are None if a run failed, and `error` says why.

    `errors` has each target's error as a share of the reference's size. `kinetic_energy` is in J/m^2.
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
    """One entry at 60 km. `finer` is the score of the same coefficients at 30 km.

    `parameters` are in SI, and `calibrated` has the ranges of those that were fitted. `with_plain` says that the
    scheme was added to the plain friction. `cost` is its wall time over the plain run's. `checks` has the checker's
    verdicts, and `command` runs the entry again.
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

    def is_level_with(self, other: Self) -> bool:
        if self.skill is None or other.skill is None:
            return False
        return abs(self.skill - other.skill) < _TOLD_APART * math.hypot(self.uncertainty or 0, other.uncertainty or 0)


@dataclass(frozen=True, kw_only=True)
class Reference:
    """A perfect skill is that of the reference's own model from another seed. `kinetic_energy` is in J/m^2.

    `plain_misfit` is the misfit at 60 km whose skill is 0. With that other seed as the reference, no entry's skill
    would move by more than `largest_shift`.
    """

    kinetic_energy: float
    perfect_skill: float
    finer_perfect_skill: float
    plain_misfit: float
    largest_shift: float


@dataclass(frozen=True)
class Standings:
    """Best first."""

    items: list[Standing]
    reference: Reference

    @classmethod
    def shipped(cls) -> Self:
        return TypeAdapter(cls).validate_json(STANDINGS.read_bytes())

    @classmethod
    def of(cls, items: list[Standing], reference: Reference) -> Self:
        """An entry that failed comes last, and has no place."""
        scored = sorted((item for item in items if item.skill is not None), key=lambda item: -(item.skill or 0))
        placed = [dataclasses.replace(item, place=place) for place, item in enumerate(scored, 1)]
        return cls(placed + [item for item in items if item.skill is None], reference)

    def joined_by(self, newcomer: Standing) -> Self:
        """Names stay distinct, and the newcomer keeps its own."""
        others = [
            dataclasses.replace(item, name=f"{item.name} (standings)") if item.name == newcomer.name else item
            for item in self.items
        ]
        return self.of([*others, newcomer], self.reference)

    def named(self, name: str) -> Standing:
        return next(item for item in self.items if item.name == name)
