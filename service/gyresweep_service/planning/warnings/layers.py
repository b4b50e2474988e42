"""Warnings about layers that will not act as intended."""

from collections.abc import Iterator

import numpy as np

from gyresweep_service.errors import Problem
from gyresweep_service.planning.stratification import InternalRadius, initial_thicknesses, is_present
from gyresweep_service.planning.warnings.basin import in_m_or_km
from gyresweep_service.spec.model.basin import BasinModel
from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, largest_on_water

_ROUNDING = 1e-6  # as a share of the depth of an interface
_OUTCROP = 0.01  # as a share of the top layer's thickness at rest


def layer_warnings(model: BasinModel, basin: Basin) -> Iterator[Problem]:
    """Warn of layers that are empty, of interfaces that cross or outcrop, and of drag that touches no bed."""
    if not basin.interfaces:
        return
    h = initial_thicknesses(basin)
    yield from _below_the_bed(basin, h)
    if not model.initial.continues_interfaces:  # a stored run's interfaces may touch, and then cross by rounding
        yield from _crossing(basin)
    yield from _outcrop(basin, h)
    yield from _drag_off_the_bed(model, h)


def unresolved_internal_radius(basin: Basin, radius: InternalRadius) -> Iterator[Problem]:
    """Warn if the radius is under one cell everywhere, unless an interface flux stands for the eddies.

    A grid that resolves it in part has eddies, and the plan states the radius anyway.
    """
    if radius.largest < (spacing := max(basin.domain.dx, basin.domain.dy)) and not basin.interface_flux:
        yield Problem(
            "grid",
            f"the internal deformation radius (at most {in_m_or_km(radius.largest)}) is under one cell "
            f"({in_m_or_km(spacing)}), so baroclinic eddies are not resolved; refine the grid, or represent them by "
            "an interface_flux",
            "unresolved-internal-radius",
        )


def _below_the_bed(basin: Basin, h: Array) -> Iterator[Problem]:
    deepest = largest_on_water(basin.depth, basin.wet)
    for n, interface in enumerate(basin.interfaces):
        if interface.depth >= deepest and not h[n + 1].any():
            yield Problem(
                f"interfaces.{n}.depth",
                f"is {in_m_or_km(interface.depth)}, and the bed is nowhere deeper than {in_m_or_km(deepest)}, so layer "
                f"{n + 1} is empty; raise the interface, or make layer.depth the depth of all layers together",
                "interface-below-bed",
            )


def _crossing(basin: Basin) -> Iterator[Problem]:
    """Warn of an initial interface that lies above the one before it, in water and not under the bed."""
    for n, (upper, lower) in enumerate(zip(basin.interfaces, basin.interfaces[1:], strict=False), start=1):
        ceiling = np.maximum(upper.initial - upper.depth, -basin.depth)
        excess = largest_on_water(np.atleast_2d(lower.initial - lower.depth - ceiling), basin.wet)
        if excess > _ROUNDING * lower.depth:
            yield Problem(
                "initial.interfaces",
                f"puts interface {n} up to {in_m_or_km(excess)} above interface {n - 1}. It is lowered to that one, so "
                f"layer {n} starts empty there; give each as its height above its own level at rest",
                "crossing-interfaces",
                subject=str(n),
            )


def _outcrop(basin: Basin, h: Array) -> Iterator[Problem]:
    is_outcrop = h[0] < _OUTCROP * np.where(basin.wet, basin.layers[0].h_rest, 0.0)
    if basin.nonlinear and is_outcrop.any() and not basin.terms_in(0, basin.interface_drag):
        yield Problem(
            "interface_drag",
            f"does not act under the top layer, which vanishes at the start in {is_outcrop.sum():,} cells. Its thin "
            "edge then slides freely, and gains too much energy; add one, as in {type: linear, resistance: 1e-4}",
            "outcrop-without-drag",
        )


def _drag_off_the_bed(model: BasinModel, h: Array) -> Iterator[Problem]:
    """Warn of bed drag that is given only to layers that lie on other layers."""
    present = is_present(h)
    for term in model.drag:
        if term.layers and not any((present[n] & ~present[n + 1 :].any(axis=0)).any() for n in term.layers):
            yield Problem(
                term.path("drag", "layers"),
                "names no layer that touches the bed at the start, and drag acts only there; remove it, or use "
                "interface_drag for a stress between layers",
                "drag-off-the-bed",
            )
