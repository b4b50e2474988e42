"""The tidal frequencies, in rad/s, that force a model and that are fitted to its results, and their date."""

import math

from gyresweep_service.spec.model.basin import BasinModel
from gyresweep_service.spec.model.validation import Model
from gyresweep_service.spec.values.run_start import as_datetime
from gyresweep_solver.forcing.astronomy import TidalEpoch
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


def epoch_of(model: Model) -> TidalEpoch | None:
    """Return the date of a basin's tides, with its middle latitude if it has one. None if it has no start."""
    if not isinstance(model, BasinModel) or model.time.start is None:
        return None
    plane = model.grid.frame.plane
    return TidalEpoch(as_datetime(model.time.start), (plane.lat + plane.north) / 2 if plane else None)
