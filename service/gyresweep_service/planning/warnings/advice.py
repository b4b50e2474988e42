"""Warnings about a run that is valid, but is probably not what its author wants."""

import math
from collections.abc import Iterator

import numpy as np

from gyresweep_service.building.points import Water
from gyresweep_service.errors import Problem
from gyresweep_service.spec.model.basin import GridSection
from gyresweep_solver.basin.description import Basin, Timing, on_water
from gyresweep_solver.basin.stepping.stability import Rates
from gyresweep_solver.column.description import Column, MixingLength
from gyresweep_solver.column.forcing import Changing
from gyresweep_solver.contract.parameters import Values

_MAX_DISTORTION = 0.1
_MANY_PARTS = 5
_COARSE_TIDE = 0.1  # radians in a step, of which the bed stress lags by a quarter
_COARSE_ROTATION = 0.5
_GENEROUS = 1.01  # so that the rounded dt that a message suggests draws no warning


def advise(basin: Basin, water: Water, timing: Timing, rates: Rates, mean_depth: float) -> Iterator[Problem]:
    domain = basin.domain
    yield from _boundary_layer(basin, mean_depth)
    spacing = max(domain.dx, domain.dy)
    if rates.rotation and (radius := math.sqrt(basin.gravity * mean_depth) / rates.rotation) < spacing:
        yield Problem(
            "grid",
            f"the deformation radius ({_km(radius)}) is under one cell ({_km(spacing)}), so eddies and "
            "adjustment are not resolved; refine the grid",
            "unresolved-deformation-radius",
        )
    if domain.periodic[1] and basin.beta:
        yield Problem(
            "coriolis.beta", "f jumps where a domain that is periodic in y wraps around", "periodic-coriolis-jump"
        )
    if water.dried_by_formula:
        yield Problem("layer.depth", "is zero or less in some cells, which count as land", "dry-cells")
    if timing.dt and timing.dt > (chosen := rates.chosen_limit(timing)).dt * _GENEROUS:
        yield Problem(
            "time.dt",
            f"leaves little room for {chosen.cause}; auto would take {chosen.dt:.3g} s",
            "step-near-stability-limit",
        )


def on_plane(grid: GridSection) -> Iterator[Problem]:
    plane = grid.origin and grid.frame.plane
    if plane and plane.distortion > _MAX_DISTORTION:
        yield Problem(
            "grid.origin",
            f"a plane is a poor fit from latitude {plane.lat:.3g} to {plane.north:.3g}: east-west distances and "
            f"beta are wrong by up to {plane.distortion:.0%}; shorten grid.ly, or take the results as idealised",
            "distorted-plane",
        )


def on_tracers(basin: Basin, parts: list[int]) -> Iterator[Problem]:
    for tracer, count in zip(basin.tracers, parts, strict=True):
        path = f"tracers.{tracer.name}"
        if np.any(tracer.biharmonic):
            yield Problem(
                f"{path}.biharmonic",
                "overshoots at fronts, so the tracer will leave its initial bounds",
                "tracer-overshoot",
            )
        if count > _MANY_PARTS:
            yield Problem(
                path,
                f"diffuses so fast that each time step is cut into {count} parts, which is slow",
                "many-tracer-substeps",
            )


def on_column(column: Column, dt: float | None) -> Iterator[Problem]:
    if dt and abs(column.f) * dt > _COARSE_ROTATION:
        yield Problem(
            "time.dt",
            "is too long to follow inertial oscillations, though a steady state is unaffected",
            "step-too-long-for-rotation",
        )
    if dt and column.frequency * dt > _COARSE_TIDE:
        remedy = f"use auto, or at most {_COARSE_TIDE / column.frequency:.2g} s"
        yield Problem(
            "time.dt",
            f"is too long for the changing current or wind, so the bed stress lags; {remedy}",
            "step-too-long-for-forcing",
        )
    is_tidal = isinstance(column.current, Changing)
    if column.frequency > abs(column.f) and not isinstance(column.viscosity, MixingLength) and is_tidal:
        stokes_depth = math.sqrt(2 * np.ravel(column.viscosity)[0] / column.frequency)
        if stokes_depth < (lowest := column.layers.thickness[0]):
            layer = f"the layer that the changing current makes at the bed ({_km(stokes_depth)})"
            yield Problem(
                "grid",
                f"{layer} is under the lowest cell ({_km(lowest)}); raise nz or stretch",
                "unresolved-stokes-layer",
            )
    if column.f and not isinstance(column.viscosity, MixingLength):
        ekman_depth = math.sqrt(2 * np.ravel(column.viscosity)[0] / abs(column.f))
        if ekman_depth < (lowest := column.layers.thickness[0]):
            yield Problem(
                "grid",
                f"the Ekman layer ({_km(ekman_depth)}) is under the lowest cell ({_km(lowest)}); raise nz or stretch",
                "unresolved-ekman-layer",
            )


def _boundary_layer(basin: Basin, mean_depth: float) -> Iterator[Problem]:
    """The western boundary current takes the widest layer on offer, so only that one needs resolving."""
    if not basin.beta or (basin.domain.periodic[0] and basin.wet.all()):
        return
    if any(term.plugin.capped for term in basin.friction):
        return  # the viscosity follows the flow, and is not known yet
    layers = []
    for term in basin.friction:
        orders, felt = term.plugin.viscosity_orders, term.plugin.munk_viscosity
        for name, order in ({felt: max(orders.values(), default=2)} if felt else orders).items():
            width = abs(_on_western_coasts(term.values[name], basin) / basin.beta) ** (1 / (order + 1))
            layers.append((width, "Munk", "friction", "viscosity"))
    resistance = sum(_on_western_coasts(term.values.get("resistance", 0.0), basin) for term in basin.drag)
    if resistance:
        layers.append((resistance / abs(basin.beta) / mean_depth, "Stommel", "drag", "resistance"))
    width, name, path, remedy = max(layers, default=(math.inf, "", "", ""))
    if width < basin.domain.dx:
        yield Problem(
            path,
            f"the {name} layer ({_km(width)}) is under one cell ({_km(basin.domain.dx)}), so the western "
            f"boundary current will be noisy; raise the {remedy} or refine the grid",
            "unresolved-munk-layer" if name == "Munk" else "unresolved-stommel-layer",
        )


def _on_western_coasts(values: Values, basin: Basin) -> float:
    """The median over the cells with land to their west, so that a sponge elsewhere hides nothing."""
    if not isinstance(values, np.ndarray):
        return values
    beside_land = basin.wet & ~basin.wet_u[:, :-1]
    return float(np.median(on_water(values, beside_land if beside_land.any() else basin.wet)))


def _km(metres: float) -> str:
    return f"{metres / 1000:.3g} km" if metres >= 1000 else f"{metres:.3g} m"
