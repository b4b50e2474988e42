"""Warnings about implausible parameters of friction schemes and drag laws."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gyresweep_service.errors import Problem
from gyresweep_service.planning.warnings.plausible_ranges import outside, parameter_ranges, peak
from gyresweep_service.spec.model.basin import BasinModel
from gyresweep_service.spec.model.terms import TermSpec
from gyresweep_service.spec.model.validation import Model
from gyresweep_solver.basin.description import Term

_NEGLIGIBLE_DAMPING_TIME = 1e12  # seconds


def of_friction(model: BasinModel, terms: tuple[Term[Any], ...]) -> Iterator[Problem]:
    """Warn of the friction parameters. `terms` starts with the friction terms, and may go on with others."""
    for spec, term in zip(model.friction, terms, strict=False):
        yield from _of_term("friction", spec, term)
        bounds = parameter_ranges(term.name, term.plugin).get("viscosity")
        if bounds and bounds.unit == "m^4/s" and "viscosity" in spec.given and "viscosity" in term.values:
            yield from _negligible_biharmonic(
                _path("friction", spec, "viscosity"), peak(term.values["viscosity"]), model
            )


def of_drag(model: Model, terms: tuple[Term[Any], ...]) -> Iterator[Problem]:
    """Warn of the drag parameters. `terms` holds the drag terms only."""
    for spec, term in zip(model.drag, terms, strict=True):
        yield from _of_term("drag", spec, term)


def _of_term(kind: str, spec: TermSpec, term: Term[Any]) -> Iterator[Problem]:
    for name, bounds in parameter_ranges(term.name, term.plugin).items():
        # The kernel never sees a parameter that is given instead of another, such as grain_size for z0.
        values = term.values[name] if name in term.values else spec.given.get(name)
        if isinstance(values, int | float | np.ndarray) and not bounds.low <= abs(value := peak(values)) <= bounds.high:
            yield from outside(_path(kind, spec, name), value, bounds)


def _path(kind: str, spec: TermSpec, name: str) -> str:
    return f"{kind}.{spec.key}.{name}" if spec.key else f"{kind}.{name}"


def _negligible_biharmonic(path: str, viscosity: float, model: BasinModel) -> Iterator[Problem]:
    spacing = min(model.grid.lx / model.grid.nx, model.grid.ly / model.grid.ny)
    if 0 < viscosity * _NEGLIGIBLE_DAMPING_TIME < spacing**4:
        yield Problem(
            path,
            f"is too small to act at {viscosity:.3g} m^4/s, since it would take thousands of years to damp the "
            "grid scale. A Laplacian's value does not carry over; damping_time suits both",
            "negligible-viscosity",
        )
