"""The one rule for whether a run is still spinning up."""

from collections.abc import Mapping

from gyresweep_service.spec.model.column import ColumnModel
from gyresweep_service.spec.model.validation import Model

_NEGLIGIBLE_DRIFT = 0.02
_LARGEST_DRIFT_BY_CHANCE = 0.25  # eddies alone do not explain more
_STANDARD_ERRORS = 3


def is_unsettled(model: Model, metrics: Mapping[str, float], forcing_varies: bool) -> bool:
    """Return whether a run's energy still drifts, by more than chance.

    Three kinds of run are never unsettled. A steady state has no drift. A flow that nothing drives has no equilibrium
    to wait for. Under forcing that varies, the drift depends on where in a cycle the window begins and ends.
    """
    if "drift" not in metrics or forcing_varies or not _is_driven(model, metrics):
        return False
    drift, duration, start = abs(metrics["drift"]), model.time.duration, model.output.average_from
    # A short window shows only a part of the change, which is then judged as if it went on for half the run.
    extrapolation = 1.0 if start is None else max(1.0, duration / 2 / (duration - start))
    is_chance = drift <= _STANDARD_ERRORS * metrics["drift_uncertainty"] and drift <= _LARGEST_DRIFT_BY_CHANCE
    return drift * extrapolation > _NEGLIGIBLE_DRIFT and not is_chance


def _is_driven(model: Model, metrics: Mapping[str, float]) -> bool:
    if isinstance(model, ColumnModel):  # a current is held up by a pressure gradient only where there is rotation
        return bool(model.wind.x or model.wind.y or (model.coriolis.f0 and (model.current.u or model.current.v)))
    return metrics["mean_wind_power"] != 0 or metrics.get("mean_boundary_power", 0.0) != 0
