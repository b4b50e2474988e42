"""Warnings about the height at which a drag law takes the velocity."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from gyresweep_service.errors import Problem
from gyresweep_service.spec.model.terms import TermSpec
from gyresweep_solver import DragLaw, Parameter
from gyresweep_solver.basin.description import Basin, Term, largest_on_water
from gyresweep_solver.column.description import WaterColumn
from gyresweep_solver.contract.parameters import Values


def in_basin(basin: Basin, specs: Sequence[TermSpec], section: str = "drag") -> Iterator[Problem]:
    """Warn of a height above the water, and of a roughness length that is too large for the height.

    `section` is `drag` or `interface_drag`.
    """
    top, measure = ("the top of its layer", "thickness") if basin.interfaces else ("the surface", "depth")
    deepen = (
        "thicken the layer" if basin.interfaces else "check layer.depth" if basin.drying else "raise layer.min_depth"
    )
    for spec, term in zip(specs, getattr(basin, section), strict=True):
        thickness = _on_the_bed(basin, term) if section == "drag" else _at_interfaces(basin, term)
        height, scale, place = thickness, math.e, f"{measure} / e"
        for parameter in _given_heights(term):
            if parameter.velocity_height:
                height, scale, place = term.values[parameter.name], 1.0, parameter.name
            if (ratio := _largest_ratio(term.values[parameter.name], thickness, basin)) > 1:
                yield Problem(
                    spec.path(section, parameter.name),
                    f"lies above {top}, at up to {ratio:.3g} times the {measure}. {_caveat(parameter)}The drag "
                    f"is too weak there; leave it out to take {measure} / e, or lower it, or {deepen}",
                    "drag-height-above-surface",
                )
        if (roughness := _roughness(term)) is not None:
            ratio = scale * _largest_ratio(roughness, height, basin)
            remedy = f"lower the roughness, or raise the height, or {deepen}"
            yield from _too_rough(spec.path(section), ratio, place, remedy)


def _on_the_bed(basin: Basin, term: Term[DragLaw]) -> Values:
    """Return the thickness that a bed's drag law sees at rest, which is infinite where the law does not act."""
    if basin.drying:
        return _greatest(basin, 0)
    thickness = basin.depth if term.acts_in(0) else math.inf
    for n, interface in enumerate(basin.interfaces, start=1):
        thickness = np.where(
            basin.depth > interface.depth, _greatest(basin, n) if term.acts_in(n) else math.inf, thickness
        )
    return thickness


def _at_interfaces(basin: Basin, term: Term[DragLaw]) -> float:
    """Return the least thickness that a law between layers sees at rest, which is that of the thinner layer."""
    return min(_greatest(basin, n + side) for n in range(len(basin.interfaces)) if term.acts_in(n) for side in (0, 1))


def _greatest(basin: Basin, layer: int) -> float:
    """Return a layer's greatest thickness at rest, or infinity if it is empty.

    A layer is judged by that, since any layer that vanishes is too thin somewhere.
    """
    return largest_on_water(np.maximum(basin.layers[layer].h_rest, 0.0), basin.wet) or math.inf


def in_column(column: WaterColumn, specs: Sequence[TermSpec]) -> Iterator[Problem]:
    """Warn of a height other than that of the lowest centre, and of a roughness length that is too large for it."""
    lowest = float(column.cells.centres[0])
    for spec, term in zip(specs, column.drag, strict=True):
        for parameter in _given_heights(term):
            if math.isclose(term.values[parameter.name], lowest, rel_tol=5e-3):
                continue
            outcome = "is not used" if parameter.velocity_height else "is used as it stands"
            remedy = "Leave it out" if parameter.velocity_height else "The stress is wrong unless the two are equal"
            yield Problem(
                spec.path("drag", parameter.name),
                f"{outcome}: a column gives a drag law the velocity of its lowest centre, {lowest:.3g} m above the "
                f"bed. {_caveat(parameter)}{remedy}",
                "drag-height-mismatch",
            )
        if (roughness := _roughness(term)) is not None:
            yield from _too_rough(
                spec.path("drag"), float(roughness) / lowest, "the lowest centre", "lower grid.nz or grid.stretch"
            )


def _largest_ratio(length: Values, other: Values, basin: Basin) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):  # the depth may be 0 on land
        return largest_on_water(length / other, basin.wet)


def _given_heights(term: Term[DragLaw]) -> Iterator[Parameter]:
    """Yield the given parameters that are, or by their name may be, the height of the velocity."""
    for parameter in term.plugin.parameters:
        likely = parameter.velocity_height is None and (parameter.name, parameter.unit) == ("height", "m")
        if (parameter.velocity_height or likely) and not np.isnan(term.values.get(parameter.name, math.nan)).any():
            yield parameter


def _caveat(parameter: Parameter) -> str:
    """Return a sentence that admits a guess, unless the plugin declares the parameter as its height."""
    return "" if parameter.velocity_height else "The plugin does not say if this is its velocity_height. If it is: "


def _roughness(term: Term[DragLaw]) -> Values | None:
    """Return the roughness length, if any. A law that has one is taken to assume a logarithmic layer."""
    return term.values.get("total_z0", term.values.get("z0"))


def _too_rough(path: str, ratio: float, place: str, remedy: str) -> Iterator[Problem]:
    """Warn if `ratio`, the roughness length over the height of the velocity, is too large for the law of the wall."""
    if ratio > 1 / math.e:
        yield Problem(
            path,
            f"the roughness length is up to {ratio:.3g} times the height of the velocity ({place}), and the law of "
            f"the wall needs it under 0.37; {remedy}",
            "roughness-too-large",
        )
