"""A request to read a field, and its result. Both are pickled to and from the process that reads files."""

from dataclasses import dataclass

import numpy as np

from gyresweep_service.errors import Problem
from gyresweep_service.inputs.receipt import Receipt
from gyresweep_service.spec.values.file_fields import FileField, Frame, Mask
from gyresweep_solver.arrays import Array, Place

NOWHERE: Mask = np.broadcast_to(False, (1, 1))  # a mask that marks no point of any grid


class DamagedFileError(ValueError):
    """A library failed to read a file. The process in which it failed is not used again."""

    @classmethod
    def because(cls, reason: object) -> "DamagedFileError":
        """Return the error with the usual advice, and the library's reason."""
        return cls(f"it is damaged or cut short ({str(reason)[:200]}); copy or download it again")


@dataclass(frozen=True)
class FieldRequest:
    """A field to be read, and the model's points at which it is wanted.

    With `fill_gaps`, a point with no value takes one from close by. `records` lists the wanted indices along the time
    dimension, for a field that varies in time.
    """

    field: FileField
    frame: Frame
    place: Place
    fill_gaps: bool = False
    records: tuple[int, ...] | None = None


@dataclass(frozen=True)
class RegriddedField:
    """A field on the model's points, with what is known of its missing values.

    The rows of `values` run from the south, or from the bed. `gaps` marks the points where the file has no value.
    `uncovered` marks the points outside the file, and `coverage_error` is the message for those. Both masks matter only
    on water. `used_context` says that the values depend on the field's `partner` or `constituent`.
    `unused_mask` names the file's own land mask, if the field is a depth that has no land without that mask.
    """

    values: Array
    gaps: Mask
    uncovered: Mask
    coverage_error: str
    warnings: tuple[Problem, ...]
    used_context: bool = False
    unused_mask: str | None = None
    receipt: Receipt | None = None
