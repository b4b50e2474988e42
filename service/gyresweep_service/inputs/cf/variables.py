"""A variable as a file stores it, and how its values are unpacked and its missing values found."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.inputs.problems import Remarks
from gyresweep_service.inputs.source import stated_units
from gyresweep_service.spec.values.file_fields import Mask
from gyresweep_solver.arrays import Array

_FILL_FROM = 1e19  # files that do not declare their fill value use 1e20 or 1e36
_MISSING_VALUE_KEYS = r"_?fill_?value|f?missing(_?value)?|_?no_?data(_?value)?"
_FLOAT32_ROUNDING = 2e-7  # the rounding of a float32
_LARGE_MARK = 9999  # from this size on, the spec's `missing` is also sought among the packed numbers


@dataclass
class FileVariable(Remarks):
    """An array in a file, with its dimensions and attributes.

    `stored` takes an index or a slice for each dimension, and returns the values before any unpacking. The remarks
    become those of the source that is made from the variable. `file_attributes` are those of its file and group.
    `group` is empty at the root, and otherwise such as `a/b/`. `dimension_groups` says where each dimension is defined.
    """

    name: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    stored: Callable[[tuple[int | slice, ...]], Any]
    attributes: Mapping[str, Any] = field(default_factory=dict)
    file_attributes: Mapping[str, Any] = field(default_factory=dict)
    group: str = ""
    dimension_groups: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of_array(cls, name: str, values: Any, dimensions: tuple[str, ...] = (), **attributes: Any) -> "FileVariable":
        """Return a variable that reads from an array. Its dimensions are `dim_0` and so on, unless they are given."""
        dimensions = dimensions or tuple(f"dim_{n}" for n in range(values.ndim))
        return cls(name, dimensions, values.shape, values.dtype, values.__getitem__, attributes)

    @property
    def units(self) -> str:
        return stated_units(self.attributes)

    @property
    def counts_from_date(self) -> bool:
        return " since " in self.units

    @property
    def is_numeric(self) -> bool:
        return self.dtype.kind in "biuf"

    def read(self, index: tuple[int | slice, ...] = (), missing: float | None = None) -> Array:
        """Return unpacked values, NaN where missing; by default all. `missing` is the spec's number for no value."""
        stored = self.stored(index or (slice(None),) * len(self.shape))
        values = decode(np.asarray(stored), self.attributes, missing)
        return np.where(stored.mask, np.nan, values) if np.ma.is_masked(stored) else values


def decode(stored: NDArray[Any], attributes: Mapping[str, Any], missing: float | None = None) -> Array:
    """Unpack stored values to float64, with NaN where the attributes or the spec's `missing` mark no value."""
    declared = stored.dtype
    if declared.kind == "i" and _is_unsigned(declared, attributes):
        stored = stored.view(declared.str.replace("i", "u"))
    scale, offset = (numbers_of(attributes.get(key)) for key in ("scale_factor", "add_offset"))
    with np.errstate(all="ignore"):
        values = stored * scale[0] if scale.size else stored
        values = np.asarray(values + offset[0] if offset.size else values, dtype=np.float64)
        packing = (float(scale[0]) if scale.size else 1.0, float(offset[0]) if offset.size else 0.0)
        absent = ~(np.abs(values) < _FILL_FROM)
        for key in attributes:
            if not re.fullmatch(_MISSING_VALUE_KEYS, key.lower()):
                continue
            for mark in numbers_of(attributes[key]):
                absent |= _equals(stored.view(declared), mark) | _equals(stored, mark)
                if mark.dtype.kind == "f" and key != "_FillValue":  # some files give it unpacked, against CF
                    absent |= _unpacks_to(stored, values, float(mark), packing)
        if missing is not None:
            absent |= _unpacks_to(stored, values, missing, packing)
            if packing == (1, 0) or abs(missing) >= _LARGE_MARK or not _can_unpack_to(stored.dtype, missing, packing):
                absent |= _equals(stored, missing)
        absent |= _outside_valid_range(stored, values, attributes, packing != (1, 0), declared)
        return np.where(absent, np.nan, values)


def _is_unsigned(declared: np.dtype[Any], attributes: Mapping[str, Any]) -> bool:
    """Return whether signed integers stand for unsigned ones: by `_Unsigned`, or by their valid range (CF 2.2)."""
    low, high = _valid_range(attributes)
    needs_sign_bit = high.dtype.kind in "iu" and high.size and int(high[0]) >> (8 * declared.itemsize - 1) == 1
    return str(attributes.get("_Unsigned")).lower() == "true" or bool(needs_sign_bit and not (low < 0).any())


def _valid_range(attributes: Mapping[str, Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the least and the greatest valid value, each as an array that is empty if the file gives none."""
    if (both := numbers_of(attributes.get("valid_range"))).size == 2:
        return both[:1], both[1:]
    return numbers_of(attributes.get("valid_min")), numbers_of(attributes.get("valid_max"))


def numbers_of(attribute: Any) -> NDArray[Any]:
    """Return the numbers of an attribute, in their own type, even if they were written as text."""
    numbers = np.ravel([] if attribute is None else attribute)
    if numbers.dtype.kind in "iuf":
        return numbers
    found = re.findall(r"(?<![\w.])[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", " ".join(map(str, numbers)))
    return np.array(found, dtype=np.float64)


def _equals(stored: NDArray[Any], mark: Any) -> Mask:
    """Mark the values that equal `mark` in single precision, since either may once have been rounded to that."""
    if stored.dtype.kind != "f":
        return np.asarray(stored == mark)
    is_near = np.abs(stored - float(mark)) < _FLOAT32_ROUNDING * abs(mark)
    return np.asarray(is_near | (stored == stored.dtype.type(mark)))


def _unpacks_to(stored: NDArray[Any], values: Array, mark: float, packing: tuple[float, float]) -> Mask:
    """Mark the values that equal `mark` once unpacked, to within half a step of the packing."""
    is_packed = stored.dtype.kind in "iu" and packing != (1, 0)
    return np.abs(values - mark) < abs(packing[0]) / 2 if is_packed else _equals(values, mark)


def _can_unpack_to(dtype: np.dtype[Any], mark: float, packing: tuple[float, float]) -> bool:
    """Return whether `mark` could be an unpacked value, given the stored type and the scale and offset."""
    if dtype.kind not in "iu":
        return True
    limits = np.iinfo(dtype)
    return (
        abs(mark) not in (limits.max, -limits.min)
        and limits.min <= (mark - packing[1]) / (packing[0] or 1) <= limits.max
    )


def _outside_valid_range(
    stored: NDArray[Any], values: Array, attributes: Mapping[str, Any], is_packed: bool, declared: np.dtype[Any]
) -> Mask:
    """Mark the values outside the valid range.

    The range applies to the stored numbers, unless it is given in floats for packed integers.
    """
    invalid = np.zeros(stored.shape, dtype=bool)
    for bound, outside in zip(_valid_range(attributes), (np.less, np.greater), strict=True):
        if bound.size and is_packed and bound.dtype.kind == "f" and stored.dtype.kind in "iu":
            invalid |= outside(values, bound[0]) & ~np.isclose(values, bound[0], rtol=1e-4)
        elif bound.size:
            limit = bound.astype(stored.dtype) if stored.dtype.kind == "f" or bound.dtype == declared else bound
            invalid |= outside(stored, limit[0])
    return invalid
