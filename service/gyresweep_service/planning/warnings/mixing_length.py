"""Warnings about a column's mixing length."""

import math
from collections.abc import Iterator

from gyresweep_service.errors import Problem
from gyresweep_solver.column.description import Column, MixingLength, blackadar_limit
from gyresweep_solver.column.forcing import at_its_peak

# Below this the limit changes the bed stress by under a tenth.
_LENGTH_OVER_LIMIT = 2


def advise(column: Column) -> Iterator[Problem]:
    mixing = column.viscosity
    if not isinstance(mixing, MixingLength):
        return
    if at_its_peak(column.wind) and mixing.surface_roughness is None:
        yield Problem(
            "eddy_viscosity.surface_roughness",
            "is none, so the mixing length does not shrink toward the surface, and the wind drives too slow a "
            "current there" + ", which depends on grid.depth" * math.isinf(mixing.limit) + "; give one, such as 2 cm",
            "no-surface-roughness",
        )
    if math.isinf(mixing.limit) and column.f and (current := at_its_peak(column.current)):
        longest, limit = mixing.kappa * column.layers.depth, blackadar_limit(current, column.f)
        if longest > _LENGTH_OVER_LIMIT * limit:
            yield Problem(
                "eddy_viscosity.limit",
                f"is none, so the mixing length grows far past Blackadar's {limit:.3g} m: the Ekman layer is "
                "thicker, and the bed stress larger and less turned, than with it; give blackadar, or a length",
                "unlimited-mixing-length",
            )
    if mixing.kappa * (lowest := column.layers.centres[0]) > mixing.limit:
        yield Problem(
            "grid",
            f"the lowest centre ({lowest:.3g} m) is above the logarithmic layer, which the limit on the mixing length "
            f"ends near {mixing.limit / mixing.kappa:.3g} m, so the bed stress is too large; raise nz or stretch",
            "unresolved-log-layer",
        )
