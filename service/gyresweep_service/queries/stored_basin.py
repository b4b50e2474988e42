"""Rebuild the basin of a stored run from its spec and its stored depth, without its plugins or input files."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gyresweep_service.limits import NO_LIMITS
from gyresweep_service.spec.model.basin import BasinModel
from gyresweep_service.spec.model.validation import ModelReader
from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Domain, Layer

_KEPT = ("constants", "seed", "coriolis", "nonlinear", "advection")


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
        advection=model.advection,
    )
