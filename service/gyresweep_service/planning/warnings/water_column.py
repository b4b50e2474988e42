"""Warnings about a water column's mixing length and resolution."""

import math
from collections.abc import Iterator

import numpy as np

from gyresweep_service.errors import Problem, at_most
from gyresweep_service.planning.warnings.basin import in_m_or_km
from gyresweep_solver.column.description import MixingLength, WaterColumn, blackadar_limit
from gyresweep_solver.column.forcing import VaryingVector, peak_value

_LENGTH_OVER_LIMIT = 2  # below this ratio, a limit on the mixing length changes the bed stress by under a tenth
_COARSE_TIDE = 0.1  # radians in a step, of which the bed stress lags by a quarter
_COARSE_ROTATION = 0.5  # radians in a step


def mixing_length_warnings(column: WaterColumn) -> Iterator[Problem]:
    mixing = column.viscosity
    if not isinstance(mixing, MixingLength):
        return
    if peak_value(column.wind) and mixing.surface_roughness is None:
        unlimited = ", which depends on grid.depth" if math.isinf(mixing.limit) else ""
        yield Problem(
            "eddy_viscosity.surface_roughness",
            "is none, so the mixing length does not shrink toward the surface, and the wind drives too slow a "
            f"current there{unlimited}; give one, such as 2 cm",
            "no-surface-roughness",
        )
    if math.isinf(mixing.limit) and column.f and (current := peak_value(column.current)):
        longest, limit = mixing.kappa * column.cells.depth, blackadar_limit(current, column.f)
        if longest > _LENGTH_OVER_LIMIT * limit:
            yield Problem(
                "eddy_viscosity.limit",
                f"is none, so the mixing length grows far past Blackadar's {limit:.3g} m: the Ekman layer is "
                "thicker, and the bed stress larger and less turned, than with it; give blackadar, or a length",
                "unlimited-mixing-length",
            )
    if mixing.kappa * (lowest := column.cells.centres[0]) > mixing.limit:
        yield Problem(
            "grid",
            f"the lowest centre ({lowest:.3g} m) is above the logarithmic layer, which the limit on the mixing length "
            f"ends near {mixing.limit / mixing.kappa:.3g} m, so the bed stress is too large; raise nz or stretch",
            "unresolved-log-layer",
        )


def resolution_warnings(column: WaterColumn, dt: float | None) -> Iterator[Problem]:
    """Warn of a step or a lowest cell that is too coarse. `dt` is None in a steady run."""
    if dt and abs(column.f) * dt > _COARSE_ROTATION:
        yield Problem(
            "time.dt",
            "is too long to follow inertial oscillations, though a steady state is unaffected",
            "step-too-long-for-rotation",
        )
    if dt and column.frequency * dt > _COARSE_TIDE:
        remedy = f"use auto, or at most {at_most(_COARSE_TIDE / column.frequency, 2)} s"
        yield Problem(
            "time.dt",
            f"is too long for the changing current or wind, so the bed stress lags; {remedy}",
            "step-too-long-for-forcing",
        )
    if isinstance(column.viscosity, MixingLength):
        return
    viscosity, lowest = np.ravel(column.viscosity)[0], column.cells.thickness[0]
    unresolved = f"is under the lowest cell ({in_m_or_km(lowest)}); raise nz or stretch"
    is_tidal = isinstance(column.current, VaryingVector) and column.frequency > abs(column.f)
    if is_tidal and (depth := math.sqrt(2 * viscosity / column.frequency)) < lowest:
        message = f"the layer that the changing current makes at the bed ({in_m_or_km(depth)}) {unresolved}"
        yield Problem("grid", message, "unresolved-stokes-layer")
    if column.f and (depth := math.sqrt(2 * viscosity / abs(column.f))) < lowest:
        yield Problem("grid", f"the Ekman layer ({in_m_or_km(depth)}) {unresolved}", "unresolved-ekman-layer")
