"""The tidal frequencies, in rad/s, that force a model and that are fitted to its results."""

import math

from gyresweep_service.spec.model.basin import BasinModel
from gyresweep_service.spec.model.validation import Model
from gyresweep_solver.forcing.constituents import FREQUENCIES


def tides_of(model: Model) -> dict[str, float]:
    boundaries = model.open_boundaries.values() if isinstance(model, BasinModel) else ()
    return {name: FREQUENCIES[name] for name in sorted(name for boundary in boundaries for name in boundary.tides)}


def harmonics_of(model: Model) -> dict[str, float]:
    """Return the harmonics to fit: those that the spec names or, in a run that keeps averages, its tides."""
    if not isinstance(model, BasinModel):
        return {}
    if model.output.harmonics is not None:
        return {name: 2 * math.pi / period for name, period in model.output.harmonics.items()}
    return {} if model.output.average_from is None else tides_of(model)
