"""Warnings about a run that is valid, but is probably not what its author wants."""

import math
from collections.abc import Iterator

import numpy as np

from gyresweep_service.errors import Problem
from gyresweep_service.spec.build import Water
from gyresweep_solver.basin.description import Basin, Timing, on_water
from gyresweep_solver.basin.stability import Rates
from gyresweep_solver.contract.parameters import Values

_ORDER_OF_UNIT = {"m^2/s": 2, "m^4/s": 4}
_GENEROUS = 1.01  # so that the rounded dt that a message suggests draws no warning


def advise(basin: Basin, water: Water, timing: Timing, rates: Rates) -> Iterator[Problem]:
    domain = basin.domain
    yield from _boundary_layer(basin)
    spacing = max(domain.dx, domain.dy)
    if rates.rotation and (radius := math.sqrt(basin.gravity * basin.mean_depth) / rates.rotation) < spacing:
        yield Problem(
            "grid",
            f"the deformation radius ({_km(radius)}) is under one cell ({_km(spacing)}), so eddies and "
            "adjustment are not resolved; refine the grid",
        )
    if domain.periodic[1] and basin.beta:
        yield Problem("coriolis.beta", "f jumps where a domain that is periodic in y wraps around")
    if water.dried_by_depth:
        yield Problem("layer.depth", "is zero or less in some cells, which count as land")
    if timing.dt and timing.dt > (chosen := rates.chosen_limit(timing.scheme)).dt * _GENEROUS:
        yield Problem("time.dt", f"leaves little room for {chosen.cause}; auto would take {chosen.dt:.3g} s")


def _boundary_layer(basin: Basin) -> Iterator[Problem]:
    """The western boundary current takes the widest layer on offer, so only that one needs resolving."""
    if not basin.beta or (basin.domain.periodic[0] and basin.wet.all()):
        return
    if any(term.plugin.capped for term in basin.friction):
        return  # the viscosity follows the flow, and is not known yet
    layers = []
    for term in basin.friction:
        for parameter in term.plugin.kernel_parameters:
            if order := _ORDER_OF_UNIT.get(parameter.unit):
                width = (abs(_largest(term.values[parameter.name], basin) / basin.beta)) ** (1 / (order + 1))
                layers.append((width, "Munk", "friction", "viscosity"))
    resistance = sum(_largest(term.values.get("resistance", 0.0), basin) for term in basin.drag)
    if resistance:
        layers.append((resistance / abs(basin.beta) / basin.mean_depth, "Stommel", "drag", "resistance"))
    width, name, path, remedy = max(layers, default=(math.inf, "", "", ""))
    if width < basin.domain.dx:
        yield Problem(
            path,
            f"the {name} layer ({_km(width)}) is under one cell ({_km(basin.domain.dx)}), so the western "
            f"boundary current will be noisy; raise the {remedy} or refine the grid",
        )


def _largest(values: Values, basin: Basin) -> float:
    return float(on_water(values, basin.wet).max()) if isinstance(values, np.ndarray) else values


def _km(metres: float) -> str:
    return f"{metres / 1000:.3g} km" if metres >= 1000 else f"{metres:.3g} m"
