"""The contest's model and its targets, which both follow from the reference."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from gyresweep_service.limits import Limits
from gyresweep_service.spec.reading import read_spec
from gyresweep_service.spec.values.scope import Scope
from gyresweep_solver.basin.description import Array

REFERENCE_SPEC = Path(__file__).with_name("reference.yaml")
REFERENCE_STATISTICS = Path(__file__).with_name("reference.npz")
MAPS, ENERGY = ("mean_eta", "eta_std"), "mean_kinetic_energy"
# Along each side: 60 km, and the 30 km to which coefficients are carried over.
CELLS, FINER_CELLS = 64, 128


def plain_model(cells: int = CELLS) -> dict[str, Any]:
    """The reference's model on another grid. Its viscosity is a formula of the cells' size."""
    model: dict[str, Any] = read_spec(REFERENCE_SPEC.read_bytes(), Limits())["model"]
    model["grid"] |= {"nx": cells, "ny": cells}
    return model


@functools.cache
def scope() -> Scope:
    """In which a value such as `0.01 * dx**3` is worked out."""
    return Scope(plain_model(), Limits())


def plain_viscosity() -> float:
    return scope().number(plain_model()["friction"]["viscosity"], "m^4/s")


def area() -> float:
    return scope().lookup("lx") * scope().lookup("ly")


def targets() -> dict[str, Any]:
    """What `{from: REFERENCE, run: 0}` stands for, from the statistics that were kept of it."""
    file = {"file": str(REFERENCE_STATISTICS), "units": "m", "coordinate_units": "m", "axes": "yx"}
    maps = {name: {"value": file | {"variable": name}} for name in MAPS}
    return maps | {ENERGY: {"value": float(reference()[ENERGY])}}


def reference() -> dict[str, Array]:
    """Its maps are on `FINER_CELLS`, at `x` and `y`."""
    with np.load(REFERENCE_STATISTICS) as kept:
        return dict(kept)


def averaged_onto(cells: int, values: Array) -> Array:
    factor = len(values) // cells
    return np.asarray(values.reshape(cells, factor, cells, factor).mean(axis=(1, 3)))
