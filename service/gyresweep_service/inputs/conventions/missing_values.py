"""Finding a number such as -9999 that stands for a missing value, where the variable does not declare it."""

import re
from collections.abc import Callable

import numpy as np

from gyresweep_service.inputs.cf.variables import numbers_of
from gyresweep_service.inputs.conventions.validity import name_in_formula
from gyresweep_service.inputs.source import Source
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_solver.arrays import Array

# Rows of nines, and the limits of integers, which packing may have divided by a power of ten.
_NINES = [10**whole - 10.0**-decimals for whole in range(2, 8) for decimals in range(max(1, min(5, 8 - whole)))]
_LIMITS = [limit / 10**decimals for limit in (32767, 32768, 65535) for decimals in range(4)]
_CODES = np.array([9.99, 9.999, 2147483647, 2147483648, *_NINES, *_LIMITS])
_PLAUSIBLE_VALUE = 99.5  # a code smaller than this may be a real value of any field
_PLAUSIBLE_DEPTH = 1000  # a code smaller than this may be a real depth
_STATES_CODE = re.compile(r"(?i)_?(missing|null|no[ _]?data|fill)([ _]?(value|data|code)s?){0,2}")


def apply_stated_code(source: Source, field: FileField) -> None:
    """Leave out a usual code that the top of the file gives for no value. Another number may be a count, and warns."""
    stated = [numbers_of(text) for key, text in source.file_attributes.items() if _STATES_CODE.fullmatch(key)]
    if field.missing is not None or not stated or stated[0].size != 1 or not (code := float(stated[0][0])):
        return
    read, is_usual = source.read, abs(code) > _PLAUSIBLE_VALUE - 1 and _code_like(code)

    def read_rest(window: tuple[slice, ...]) -> Array:
        is_code = np.isclose(values := read(window), code, rtol=1e-7, atol=0)
        if is_usual and is_code.any():
            source.note(f"{code:.10g} stands for no value, as the top of the file says")
            return np.where(is_code, np.nan, values)
        if is_code.any():
            doubt = f"it holds {code:.10g}, which the top of the file gives for missing values"
            source.warn("possible-missing-value", f"{doubt}; to leave it out, add missing: {code:.10g}")
        return values

    source.read = read_rest


class MissingValueDetector:
    """A check for the usual missing-value codes, in the file's own unit. One counts if it lies apart from all else.

    `convert` takes the file's numbers to the model's.
    """

    def __init__(self, source: Source, field: FileField, convert: Callable[[Array], Array]) -> None:
        self._source, self._field, self._convert = source, field, convert
        is_answered = field.missing is not None and (field.valid is not None or np.isnan(field.missing))
        self._is_active = not is_answered and field.run is None and field.role != "land"
        self._found: set[float] = set()
        self._low = self._high = np.nan  # of all other values

    def add(self, block: Array) -> None:
        """Look for codes among the extremes of a block of the file's values."""
        if not self._is_active:
            return
        for suspect in {np.fmin.reduce(block, None), np.fmax.reduce(block, None)}:
            if code := _code_like(suspect):
                self._found.add(code)
                block = np.where(block == suspect, np.nan, block)
        self._low = np.fmin.reduce(block, None, initial=self._low)
        self._high = np.fmax.reduce(block, None, initial=self._high)

    def check(self) -> None:
        """Raise ValueError for a code far beyond all other values, and warn of one that could be a real value."""
        is_depth, largest = self._field.role == "depth", np.nan_to_num(max(abs(self._low), abs(self._high)))
        for code in sorted(self._found):
            size, gap = abs(code), max(self._low - code, code - self._high)
            if is_depth and (size < _PLAUSIBLE_VALUE or (self._field.fill is None and self._is_land(code))):
                continue
            if largest <= size * (0.8 if is_depth else 0.1):
                is_certain = largest and size >= (_PLAUSIBLE_DEPTH if is_depth else _PLAUSIBLE_VALUE)
                if is_certain and self._field.missing is None:
                    raise ValueError(self._message(code))
                if largest or size >= _PLAUSIBLE_VALUE:
                    self._warn(code)
            elif not is_depth and gap > size / 4 and (gap > (self._high - self._low) / 2 or gap >= size > 999):
                self._warn(code)

    def check_jumps(self, series: Array, used: Array) -> None:
        """Warn of a code among the `used` values of a series, if the series jumps to it further than to any other."""
        steps = np.abs(np.diff(series))
        for value in np.unique(used[np.isnan(without_codes(used)) & ~np.isnan(used)]):
            touches = (series[1:] == value) | (series[:-1] == value)
            others = steps[~touches & ~np.isnan(steps)]
            is_rare = others.size > max(5, 2 * touches.sum())
            if self._is_active and is_rare and (steps[touches] > 1.5 * others.max()).any():
                self._warn(_code_like(value) or value)

    def _is_land(self, code: float) -> bool:
        return not self._field.beaches and bool(self._convert(np.array(code)) <= 0)

    def _warn(self, code: float) -> None:
        self._source.warn("possible-missing-value", self._message(code))

    def _message(self, code: float) -> str:
        """Return the doubt and its remedy. `missing` takes one number, so a second code needs `valid`."""
        distance = f"abs({name_in_formula(self._source.name or 'value')} {'+' if code < 0 else '-'} {abs(code):.10g})"
        key = f"missing: {code:.10g}" if self._field.missing is None else f'valid: "{distance} > {abs(code) / 1e7:.1g}"'
        return f"it holds {code:.10g}; if that stands for no value, add {key}"


def without_codes(values: Array) -> Array:
    """Return the values with NaN for each that equals one of the usual codes."""
    return np.where(np.isin(np.abs(values).astype(np.float32), _CODES.astype(np.float32)), np.nan, values)


def _code_like(value: float) -> float | None:
    """Return the code that `value` equals in single precision, or None."""
    nearest = _CODES[np.argmin(np.abs(_CODES - abs(value)))]
    return float(np.copysign(nearest, value)) if np.isclose(abs(value), nearest, rtol=1e-7) else None
