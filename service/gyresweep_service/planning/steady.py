"""Refuse what the steady solver cannot solve. Each check raises SpecError, with a path relative to the model."""

from collections.abc import Mapping
from typing import Any

from gyresweep_service.errors import SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.spec.model.basin import BasinModel
from gyresweep_service.spec.model.validation import Model
from gyresweep_solver.basin.description import Basin, Term
from gyresweep_solver.forcing.varying import Forcing, VaryingForcing


def check_model(model: Model, limits: Limits) -> None:
    """Check what is known before the basin or water column is built."""
    if model.tracers:
        raise SpecError.at("tracers", "cannot go with time.steady; start a timed run from the steady state instead")
    if not isinstance(model, BasinModel):
        return
    if model.output.harmonics:
        raise SpecError.at("output.harmonics", "cannot go with time.steady, in which nothing oscillates; remove one")
    if not model.friction and not model.drag:
        raise SpecError.at("time.steady", "needs friction or drag, or no flow settles; add one of them")
    if (cells := model.grid.nx * model.grid.ny) > limits.steady_cells:
        raise SpecError.at("time.steady", f"cannot solve for {cells:,} cells: {limits.describe('steady_cells')}")


def check_forcing(forcing: Mapping[str, Forcing]) -> None:
    """Check that no forcing varies in time."""
    for key, field in forcing.items():
        if isinstance(field, VaryingForcing):
            message = "varies in time, so it cannot go with time.steady; make it constant, or give a duration"
            raise SpecError.at(key, message)


def check_basin(basin: Basin, terms: tuple[Term[Any], ...]) -> None:
    """Check the forcing, the boundaries and the plugins of a basin."""
    check_forcing(basin.forcing)
    if basin.open_boundaries:
        raise SpecError.at("open_boundaries", "cannot go with time.steady; give a duration in which the flow settles")
    for term in terms:
        if term.plugin.is_random or getattr(term.plugin, "has_memory", False):
            reason = "is random" if term.plugin.is_random else "has a prognostic field"
            message = f"the steady solver cannot use {term.name}, because that scheme {reason}"
            raise SpecError.at("time.steady", f"{message}. Set time.duration instead")
