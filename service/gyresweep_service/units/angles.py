"""Which units are angles, and the shorter way round from one angle to another."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.units import quantities


@functools.lru_cache(maxsize=256)
def full_turn(unit: str) -> float | None:
    """Return the size of a full turn in this unit, such as 360, or None if it is not a unit of angle."""
    try:
        if not quantities.words_of(unit):
            return None
        # Where degrees are wanted, W would be read as west and not as watts. So other units are tried as radians.
        wanted, turn = ("degree", 360) if quantities.holds_degrees(unit) else ("radian", math.tau)
        return turn / abs(quantities.factor(unit, wanted))
    except ValueError:
        return None


def shorter_way(angles: NDArray[Any], turn: float = 360.0) -> NDArray[Any]:
    """Return the same directions as angles within half a turn of zero."""
    return np.asarray(angles - turn * np.floor(angles / turn + 0.5))
