"""Rebuild the basin and the states of a stored run from its spec and its maps, without its plugins or input files."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gyresweep_service.limits import NO_LIMITS
from gyresweep_service.spec.model.basin import BasinModel
from gyresweep_service.spec.model.validation import ModelReader
from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Domain, Fields, Interface, Layer

_KEPT = ("constants", "seed", "coriolis", "nonlinear", "advection", "interfaces")


def without_files_and_plugins(raw: Mapping[str, Any]) -> dict[str, Any]:
    """Return an unvalidated model without the keys that may name a file or a plugin, such as its bed and forcing."""
    time = {key: value for key, value in raw["time"].items() if key in ("scheme", "steady")} | {"duration": 1}
    bare = {"grid": raw["grid"] | {"land": False}, "layer": raw["layer"] | {"depth": 1, "min_depth": 0}, "time": time}
    return {key: raw[key] for key in _KEPT if key in raw} | bare


def read_basin_model(raw: dict[str, Any]) -> BasinModel:
    model = ModelReader(NO_LIMITS).read(raw)
    assert isinstance(model, BasinModel)
    return model


def basin_on(model: BasinModel, depth: Array) -> Basin:
    """Return the model's basin over `depth`, which is NaN on land. The shape of `depth` sets the number of cells."""
    grid, (ny, nx) = model.grid, depth.shape
    return Basin(
        domain=Domain(nx, ny, grid.lx, grid.ly, grid.periodic, grid.walls),
        layer=Layer(h_rest=depth, gravity=model.layer.gravity),
        wet=np.isfinite(depth),
        density=model.layer.density,
        f0=model.coriolis.f0,
        beta=model.coriolis.beta,
        nonlinear=model.nonlinear,
        drying=model.layer.drying,
        advection=model.advection,
        interfaces=tuple(Interface(interface.depth, interface.gravity) for interface in model.interfaces),
    )


def state_variables(has_layers: bool) -> tuple[str, ...]:
    """Return the names of the stored variables that make up a state."""
    return ("eta", "u", "v", "h") if has_layers else ("eta", "u", "v")


def state_of(basin: Basin, eta: Array, u: Array, v: Array, h: Array | None = None) -> Fields:
    """Return the solver's state for the stored `state_variables`, which must be zero on land."""
    if h is None:
        return Fields(eta, u, v)
    of_layers = np.where(basin.wet, h - basin.h_rest, 0.0)
    # The surface is stored far more precisely than a sum of thicknesses. The thickest layer takes the difference.
    is_thickest = np.arange(len(h)).reshape(-1, 1, 1) == h.argmax(axis=0)
    return Fields(of_layers + is_thickest * (eta - of_layers.sum(axis=0)), u, v)
