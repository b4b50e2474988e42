"""Warnings about implausible parameters of plugins."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gyresweep_service.errors import Problem
from gyresweep_service.planning.warnings.plausible_ranges import outside, parameter_ranges, peak
from gyresweep_service.spec.model.basin import BasinModel
from gyresweep_service.spec.model.validation import Model, terms_by_section
from gyresweep_solver.basin.description import Term

_NEGLIGIBLE_DAMPING_TIME = 1e12  # seconds


def of_section(section: str, model: Model, terms: tuple[Term[Any], ...]) -> Iterator[Problem]:
    """Warn of the parameters of the plugins under one key of a model. `terms` are those of all its keys."""
    for (own_section, spec), term in zip(terms_by_section(model), terms, strict=True):
        if own_section != section:
            continue
        ranges = parameter_ranges(term.name, term.plugin)
        for name, bounds in ranges.items():
            # The kernel never sees a parameter that is given instead of another, such as grain_size for z0.
            values = term.values[name] if name in term.values else spec.given.get(name)
            if isinstance(values, int | float | np.ndarray):
                yield from outside(spec.path(section, name), peak(values), bounds)
        is_biharmonic = "viscosity" in ranges and ranges["viscosity"].unit == "m^4/s" and "viscosity" in term.values
        if isinstance(model, BasinModel) and is_biharmonic and "viscosity" in spec.given:
            yield from _negligible_biharmonic(spec.path(section, "viscosity"), peak(term.values["viscosity"]), model)


def _negligible_biharmonic(path: str, viscosity: float, model: BasinModel) -> Iterator[Problem]:
    spacing = min(model.grid.lx / model.grid.nx, model.grid.ly / model.grid.ny)
    if 0 < viscosity * _NEGLIGIBLE_DAMPING_TIME < spacing**4:
        yield Problem(
            path,
            f"is too small to act at {viscosity:.3g} m^4/s, since it would take thousands of years to damp the "
            "grid scale. A Laplacian's value does not carry over; damping_time suits both",
            "negligible-viscosity",
        )
