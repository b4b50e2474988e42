"""Warnings of a target that lies outside the values that its quantity can take in a model."""

import math
from typing import NamedTuple

import numpy as np

from gyresweep_service.errors import Problem
from gyresweep_service.scoring.scorer import SampledTarget
from gyresweep_service.spec.model.basin import BasinModel
from gyresweep_service.spec.model.validation import Model
from gyresweep_service.store.harmonics_and_stations import AMPLITUDE
from gyresweep_solver.loading.registry import installed, load

_ROUNDING = 1e-6  # of the target's magnitude
_SHARES = ("grid_noise", "capped_share", "wet_share")
_MAGNITUDES = (
    *("max_transport", "mean_transport", "boundary_current_width", "friction_velocity", "mean_bed_stress"),
    *("mean_kinetic_energy", "mean_eddy_kinetic_energy", "eddy_kinetic_energy", "eta_std", "depth"),
    *("h", "mean_h", "mean_layer_kinetic_energy", "mean_layer_eddy_kinetic_energy"),
)


class Bounds(NamedTuple):
    """The least and the greatest value of a quantity, with the reason and the remedy for a target beyond them."""

    low: float
    high: float
    reason: str


def bounds_of(name: str, model: Model) -> Bounds | None:
    """Return the bounds of the stored variable `name` in this model, if it has any."""
    if isinstance(model, BasinModel) and (cause := _why_zero(name, model)):
        return Bounds(0, 0, f"is always 0 {cause}; change the model, or drop this target")
    if name in _SHARES:
        return Bounds(0, 1, "is a share from 0 to 1; if yours is a percentage, write % after it")
    if name in _MAGNITUDES or name.endswith((AMPLITUDE, "_uncertainty")):
        return Bounds(0, math.inf, "is never negative; give its magnitude")
    if name == "mean_drag_power" and all(installed("drag")[term.type].is_built_in for term in model.drag):
        return Bounds(-math.inf, 0, "is never positive, since drag takes energy; give a dissipation a minus sign")
    return None


def _why_zero(name: str, model: BasinModel) -> str | None:
    """Return the property of the model that makes the variable `name` zero, if there is one."""
    match name:
        case "mean_boundary_power" if not model.open_boundaries:
            return "with no open_boundaries"
        case "mean_drag_power" | "mean_drag_work" | "mean_bed_stress" if not (model.drag or model.interfaces):
            return "with no drag"  # but a layer that vanishes has a drag of its own
        case "mean_interface_drag_power" if not model.interface_drag:
            return "with no interface_drag"
        case "mean_interface_flux_power" if not model.interface_flux:
            return "with no interface_flux"
        case "mean_friction_power" | "mean_friction_work" if not model.friction:
            return "with no friction"
        case "mean_wind_power" | "mean_wind_work" if model.wind.x == model.wind.y == model.equilibrium_eta == 0:
            return "with no wind or equilibrium_eta"
        case "capped_share" if not any(getattr(load("friction", t.type), "capped", False) for t in model.friction):
            return "with no friction scheme that caps its viscosity"
        case "eta_std" | "eddy_kinetic_energy" | "mean_eddy_kinetic_energy" if model.time.steady:
            return "in a steady state"
    return None


def out_of_reach(reference: SampledTarget, tolerance: float, bounds: Bounds | None) -> Problem | None:
    """Return the warning for a target beyond these bounds. For a quantity that is zero, the tolerance is allowed."""
    target, values = reference.target, reference.values
    if bounds is None or np.iscomplexobj(values):
        return None
    excess = np.abs(values - np.clip(values, bounds.low, bounds.high))
    is_zero = bounds.low == bounds.high
    if not (reference.magnitude > tolerance if is_zero else excess.max() > _ROUNDING * reference.magnitude):
        return None
    worst = f"{values[excess.argmax()]:.4g}" + ("" if target.unit == "1" else f" {target.unit}")
    message = f"no run can reach {worst}, since {target.name} {bounds.reason}"
    return Problem(f"targets.{target.name}", message, "unreachable-target")
