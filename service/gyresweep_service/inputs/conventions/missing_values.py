"""Detecting a number such as -9999 that stands for a missing value, in a file that does not declare it."""

from collections.abc import Callable

import numpy as np

from gyresweep_service.errors import Problem
from gyresweep_service.inputs.problems import file_warning
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_solver.arrays import Array

_USUAL_MARKS = np.array(
    [99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 32767, 32768, 65535, 99999, 999999, 2147483647]
)
_PLAUSIBLE_DEPTH = 1000  # a suspect number smaller than this may be a real depth


class MissingValueDetector:
    """A check for the usual missing-value numbers. One counts as such if all other values are much smaller.

    `convert` takes the file's numbers to the model's.
    """

    def __init__(self, field: FileField, convert: Callable[[Array], Array]) -> None:
        self._field, self._convert = field, convert
        self._is_active = field.missing is None and field.run is None and field.role != "land"
        self._found: set[float] = set()
        self._largest_other = 0.0

    def add(self, block: Array) -> None:
        """Look for suspect numbers among the extremes of a block of the file's values."""
        if not self._is_active:
            return
        size = np.abs(block)
        for suspect in {np.fmin.reduce(block, None), np.fmax.reduce(block, None)}:
            if np.isclose(abs(suspect), _USUAL_MARKS, rtol=1e-7).any():
                self._found.add(float(suspect))
                size = np.where(block == suspect, 0.0, size)
        self._largest_other = float(np.fmax(self._largest_other, np.fmax.reduce(size, None)))

    def check(self) -> list[Problem]:
        """Raise ValueError for a suspect number, or return a warning if that number could be a real value."""
        is_depth, warnings = self._field.role == "depth", []
        for value in sorted(self._found):
            is_land_anyway = is_depth and self._field.fill is None and self._convert(np.array(value)) <= 0
            if is_land_anyway or self._largest_other > abs(value) * (0.8 if is_depth else 0.1):
                continue
            message = f"it holds {value:.7g}; if that stands for no value, add missing: {value:.7g}"
            if (is_depth and abs(value) < _PLAUSIBLE_DEPTH) or not self._largest_other:
                warnings.append(file_warning("possible-missing-value", message))
            else:
                raise ValueError(message)
        return warnings
