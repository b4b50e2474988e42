"""Warnings about a basin's resolution, geometry and tracers."""

import math
from collections.abc import Iterator

import numpy as np

from gyresweep_service.errors import Problem
from gyresweep_service.spec.model.basin import GridSection
from gyresweep_solver.basin.description import Basin, Timing, on_water
from gyresweep_solver.basin.stepping.rates import Rates
from gyresweep_solver.basin.stepping.schemes import time_scheme_of
from gyresweep_solver.contract.parameters import Values

_MAX_DISTORTION = 0.1
_MANY_SUBSTEPS = 5
_ROUNDING_MARGIN = 1.01  # so that the rounded dt that a message suggests draws no warning


def basin_warnings(basin: Basin, timing: Timing, rates: Rates) -> Iterator[Problem]:
    """Warn of scales that the grid does not resolve, of a jump in f, and of a barely stable step."""
    domain = basin.domain
    yield from _unresolved_boundary_layers(basin)
    spacing = max(domain.dx, domain.dy)
    if rates.rotation and (radius := math.sqrt(basin.surface_gravity * basin.mean_depth) / rates.rotation) < spacing:
        yield Problem(
            "grid",
            f"the deformation radius ({in_m_or_km(radius)}) is under one cell ({in_m_or_km(spacing)}), so eddies and "
            "adjustment are not resolved; refine the grid",
            "unresolved-deformation-radius",
        )
    if domain.periodic[1] and basin.beta:
        yield Problem(
            "coriolis.beta", "f jumps where a domain that is periodic in y wraps around", "periodic-coriolis-jump"
        )
    if timing.dt and timing.dt > (chosen := time_scheme_of(timing).chosen_limit(rates)).dt * _ROUNDING_MARGIN:
        yield Problem(
            "time.dt",
            f"leaves little room for {chosen.cause}; auto would take {chosen.dt:.3g} s",
            "step-near-stability-limit",
        )


def projection_warnings(grid: GridSection) -> Iterator[Problem]:
    """Warn if the basin spans so many degrees of latitude that a plane distorts it."""
    plane = grid.origin and grid.frame.plane
    if plane and plane.distortion > _MAX_DISTORTION:
        yield Problem(
            "grid.origin",
            f"a plane is a poor fit from latitude {plane.lat:.3g} to {plane.north:.3g}: east-west distances and "
            f"beta are wrong by up to {plane.distortion:.0%}; shorten grid.ly, or take the results as idealised",
            "distorted-plane",
        )


def tracer_warnings(basin: Basin, substeps: list[int]) -> Iterator[Problem]:
    for tracer, count in zip(basin.tracers, substeps, strict=True):
        path = f"tracers.{tracer.name}"
        if np.any(tracer.biharmonic):
            yield Problem(
                f"{path}.biharmonic",
                "overshoots at fronts, so the tracer will leave its initial bounds",
                "tracer-overshoot",
            )
        if count > _MANY_SUBSTEPS:
            yield Problem(
                path,
                f"diffuses so fast that each time step is cut into {count} parts, which is slow",
                "many-tracer-substeps",
            )


def _unresolved_boundary_layers(basin: Basin) -> Iterator[Problem]:
    """Warn if the western boundary current of any layer is unresolved."""
    if not basin.beta or (basin.domain.periodic[0] and basin.wet.all()):
        return
    currents = [_boundary_current(basin, layer) for layer in range(len(basin.interfaces) + 1)]
    width, name, path, remedy = narrowest = min(currents)
    if width < basin.domain.dx:
        where = f" in layer {currents.index(narrowest)}" if len(set(currents)) > 1 else ""
        yield Problem(
            path,
            f"the {name} layer ({in_m_or_km(width)}) is under one cell ({in_m_or_km(basin.domain.dx)}), so the western "
            f"boundary current{where} will be noisy; raise the {remedy} or refine the grid",
            "unresolved-munk-layer" if name == "Munk" else "unresolved-stommel-layer",
        )


def _boundary_current(basin: Basin, layer: int) -> tuple[float, str, str, str]:
    """Return the width of a layer's widest Munk or Stommel layer, its name, and the key and parameter that set it."""
    unknown = (math.inf, "", "", "")
    friction = [term for term in basin.layer.friction if term.acts_in(layer)]
    if any(term.plugin.capped for term in friction):
        return unknown  # the viscosity follows the flow
    found = []
    for term in friction:
        orders, munk = term.plugin.viscosity_orders, term.plugin.munk_viscosity
        for name, order in ({munk: max(orders.values(), default=2)} if munk else orders).items():
            width = abs(_on_western_coasts(term.values[name], basin) / basin.beta) ** (1 / (order + 1))
            found.append((width, "Munk", "friction", "viscosity"))
    # Bed drag widens the flow of the whole column, but not that of a layer which slides over another.
    is_on_bed = layer == len(basin.interfaces) or basin.interfaces[layer].depth >= _on_western_coasts(
        basin.depth, basin
    )
    drag = [term for term in basin.drag if is_on_bed and term.acts_in(layer)]
    if resistance := sum(_on_western_coasts(term.values.get("resistance", 0.0), basin) for term in drag):
        found.append((resistance / abs(basin.beta) / basin.mean_depth, "Stommel", "drag", "resistance"))
    return max(found, default=unknown)


def _on_western_coasts(values: Values, basin: Basin) -> float:
    """Return the median over the cells with land to their west, so that a sponge elsewhere does not count."""
    if not isinstance(values, np.ndarray):
        return values
    beside_land = basin.wet & ~basin.wet_u[:, :-1]
    return float(np.median(on_water(values, beside_land if beside_land.any() else basin.wet)))


def in_m_or_km(metres: float) -> str:
    return f"{metres / 1000:.3g} km" if metres >= 1000 else f"{metres:.3g} m"
