"""How a map of the sea level is compared where a run is dry.

The points of a target do not depend on the run, since a run would otherwise escape its errors by falling dry. So a dry
point counts as having no tide, and its surface on the bed. A station is read from any wet cells around it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.scoring.targets import TargetSpec
from gyresweep_service.store.variables import MEANS_OF_THE_SEA_LEVEL
from gyresweep_solver.basin.description import DRY_DEPTH

RULE = "A dry point counts as having no tide, and its surface on the bed"


def needs_water(target: TargetSpec) -> bool:
    """Return whether the target is a map of the sea level, in a run that may fall dry."""
    return target.has_shore and bool(target.part or target.variable in ("eta", "max_eta", *MEANS_OF_THE_SEA_LEVEL))


def wet_and_dry(target: TargetSpec, read: Callable[[str], Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the run's map with NaN where it is dry, and the map that stands for it there."""
    found = target.quantity(read)
    if target.part:
        return found, np.zeros_like(found)
    if target.variable == "max_eta":
        return found, -np.asarray(read("depth"), dtype=float)
    is_wet = read("h") > DRY_DEPTH if target.variable == "eta" else read("wet_share") >= 1
    return np.where(is_wet, found, np.nan), found
