"""Reading the meanings of a flag variable, as section 3.5 of the CF conventions defines them."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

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
    values, masks = (
        re.findall(r"-?\d{1,18}\.?\d*", " ".join(map(str, np.ravel(source.attributes.get(key, ())))))
        for key in ("flag_values", "flag_masks")
    )
    if meanings and len(meanings) in (len(values), len(masks)):
        return [
            Flag(
                meaning,
                float(values[n]) if len(values) == len(meanings) else np.nan,
                int(float(masks[n])) if len(masks) == len(meanings) else None,
            )
            for n, meaning in enumerate(meanings)
        ]
    return [Flag(text, n) for n in (0, 1) if (text := source.attribute_text(f"option_{n}"))]


def any_of(flags: list[Flag]) -> Callable[[Array], Mask]:
    """Return a function that marks where any of these flags holds."""
    return lambda block: np.logical_or.reduce([np.zeros(block.shape, bool), *(flag.holds(block) for flag in flags)])
