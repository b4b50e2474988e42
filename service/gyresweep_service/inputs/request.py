"""What a plan asks of a file, and what it gets back. Both cross to the process that reads."""

from dataclasses import dataclass

from gyresweep_service.errors import Problem
from gyresweep_service.spec.values.file_fields import FileField, Frame, Mask
from gyresweep_solver.basin.description import Array, Place


class DamagedError(ValueError):
    """A library failed on a file, so the process that read it is not used again."""

    @classmethod
    def because(cls, reason: object) -> "DamagedError":
        return cls(f"it is damaged or cut short ({str(reason)[:200]}); copy or download it again")


@dataclass(frozen=True)
class Request:
    """With `fill_gaps`, a point with no value takes one from close by. `records` are those of a time dimension."""

    field: FileField
    frame: Frame
    place: Place
    fill_gaps: bool = False
    records: tuple[int, ...] | None = None


@dataclass(frozen=True)
class Reading:
    """`values` are in rows from the south or the bed.

    `gaps` marks the points where the file has no value, and `beyond` those that it does not reach, for which
    `shortfall` is the refusal. Both matter only on water. `turned` says that the partner's values went into these.
    `unused_mask` is the file's own mask, if a depth has no land without it.
    """

    values: Array
    gaps: Mask
    beyond: Mask
    shortfall: str
    warnings: tuple[Problem, ...]
    turned: bool = False
    unused_mask: str | None = None
