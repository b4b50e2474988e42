"""Reading the meanings of a flag variable, as section 3.5 of the CF conventions defines them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gyresweep_service.inputs.cf.variables import numbers_of
from gyresweep_service.inputs.source import Source
from gyresweep_service.spec.values.file_fields import Mask
from gyresweep_solver.arrays import Array


class Flag(NamedTuple):
    """One meaning of a flag variable. It holds where the variable, or only its `bits`, equals `value`."""

    meaning: str
    value: float
    bits: int | None = None

    def holds(self, block: Array) -> Mask:
        if self.bits is None:
            return np.asarray(block == self.value)
        chosen = np.nan_to_num(block).clip(-(2.0**62), 2.0**62).astype(np.int64) & self.bits
        return np.asarray(chosen != 0 if np.isnan(self.value) else chosen == self.value) & ~np.isnan(block)


def flags_of(source: Source) -> list[Flag]:
    """Return the flags that `flag_values`, `flag_masks` and `flag_meanings` give, or ROMS's `option_0` and `option_1`.

    With `flag_masks` alone, a flag's value is NaN, and it holds where any of its bits is set.
    """
    meanings = source.attribute_text("flag_meanings").replace(",", " ").split()
    values, masks = (numbers_of(source.attributes.get(key)) for key in ("flag_values", "flag_masks"))
    has_values, has_masks = len(values) == len(meanings), len(masks) == len(meanings)
    if meanings and (has_values or has_masks):
        return [
            Flag(meaning, float(values[n]) if has_values else np.nan, int(masks[n]) if has_masks else None)
            for n, meaning in enumerate(meanings)
        ]
    return [Flag(text, n) for n in (0, 1) if (text := source.attribute_text(f"option_{n}"))]


def any_of(flags: list[Flag]) -> Callable[[Array], Mask]:
    """Return a function that marks where any of these flags holds."""
    return lambda block: np.logical_or.reduce([np.zeros(block.shape, bool), *(flag.holds(block) for flag in flags)])
