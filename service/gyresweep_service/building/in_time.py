"""Turn a formula that uses `t` into the solver's description of a field that varies in time."""

import dataclasses
import functools
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.spec.values.fields import TIME, FormulaField
from gyresweep_service.spec.values.formula import parse
from gyresweep_service.spec.values.separation import separate
from gyresweep_solver.arrays import Array
from gyresweep_solver.forcing.varying import ComputedForcing, SeparableForcing, Signal, Times, VaryingForcing

_PROBED_POINTS = 48


def formula_in_time(field: FormulaField, positions: Mapping[str, Array], wet: NDArray[np.bool_]) -> VaryingForcing:
    """Return a formula of position and time as a sum of products if possible, or else as a function of time.

    `positions` holds the coordinates and any noise, and is empty for a single number. The field is zero where it is not
    `wet`.
    """
    bound = dict(field.bound)
    used = {name: at for name, at in positions.items() if name in parse(field.formula).names and name not in bound}

    def on_water(values: Array) -> Array:
        return values if np.isfinite(values).all() else np.where(wet, values, 0.0)

    if products := separate(field.formula, frozenset(used)):
        patterns = [on_water(dataclasses.replace(field, formula=place).sample(used)) for place, _ in products]
        if all(np.isfinite(pattern).all() for pattern in patterns):
            signals = (functools.partial(_signal, time, bound) for _, time in products)
            return SeparableForcing(tuple(p if p.ndim else float(p) for p in patterns), tuple(signals))
    return ComputedForcing(
        lambda time: on_water(field.sample(used | {TIME: np.array([[time]])})), _probe(field, used, wet)
    )


def _signal(formula: str, bound: dict[str, float], times: Times) -> Array:
    return np.asarray(parse(formula)(bound | {TIME: times}))


def _probe(field: FormulaField, used: Mapping[str, Array], wet: NDArray[np.bool_]) -> Signal:
    """Return the formula as a function of time at a few points, spread over the water but along no row or column."""
    wet, *spread = np.broadcast_arrays(wet, *used.values())
    places = np.flatnonzero(wet) if wet.any() else np.zeros(1, dtype=int)
    chosen = places[(np.arange(1, _PROBED_POINTS + 1) * (np.sqrt(2) - 1) % 1 * len(places)).astype(int)]
    names = dict(field.bound) | {name: at.flat[chosen][:, np.newaxis] for name, at in zip(used, spread, strict=True)}
    return lambda times: np.atleast_2d(parse(field.formula)(names | {TIME: times}))
