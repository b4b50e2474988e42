"""The one rule for whether a run is still spinning up."""

from collections.abc import Mapping

from gyresweep_service.spec.model.column import ColumnModel
from gyresweep_service.spec.model.validation import Model

# Bounds on the drift of energy: the first is too little to matter, and the second too much to put down to eddies.
_SLIGHT, _GROSS = 0.02, 0.25
_STANDARD_ERRORS = 3


def is_unsettled(model: Model, metrics: Mapping[str, float], forcing_varies: bool) -> bool:
    """A steady state has no drift, and a flow that nothing drives has no equilibrium to wait for.

    Under forcing that varies the energy follows it, and drifts by where in a cycle the window begins and ends.
    """
    if "drift" not in metrics or forcing_varies or not _is_driven(model, metrics):
        return False
    drift, duration, start = abs(metrics["drift"]), model.time.duration, model.output.average_from
    # A short window shows only a part of the change, which is then judged as if it went on for half the run.
    stretch = 1.0 if start is None else max(1.0, duration / 2 / (duration - start))
    is_scatter = drift <= _STANDARD_ERRORS * metrics["drift_uncertainty"] and drift <= _GROSS
    return drift * stretch > _SLIGHT and not is_scatter


def _is_driven(model: Model, metrics: Mapping[str, float]) -> bool:
    if isinstance(model, ColumnModel):  # a current is held up by a pressure gradient only where there is rotation
        return bool(model.wind.x or model.wind.y or (model.coriolis.f0 and (model.current.u or model.current.v)))
    return metrics["mean_wind_power"] != 0 or metrics.get("mean_boundary_power", 0.0) != 0
