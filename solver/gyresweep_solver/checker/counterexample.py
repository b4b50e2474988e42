"""Write a state that gains energy as a spec, which a user can run."""

import dataclasses
import math
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.checker.cases import is_stacked
from gyresweep_solver.checker.dependence import depends_on_f
from gyresweep_solver.checker.responses import Response
from gyresweep_solver.contract.kinds import KINDS
from gyresweep_solver.contract.plugins import DragLaw


def as_spec(response: Response, vector: Array) -> dict[str, Any]:
    """Return a spec for a short run that starts from this flow or this interface."""
    term, basin = response.harness.term, response.harness.water.as_basin(response.states(vector))
    domain, column = basin.domain, basin.layer
    grid: dict[str, Any] = {"nx": domain.nx, "ny": domain.ny, "lx": domain.lx, "ly": domain.ly}
    grid |= {"periodic": ["x", "y"]} if any(domain.periodic) else {"walls": dataclasses.asdict(domain.walls)}
    if not basin.wet.all():
        grid["land"] = _field((~basin.wet).astype(int))
    # The kernel's own values, since an alternative such as a Munk width means nothing in this basin.
    values = {p.name: term.values[p.name] for p in term.plugin.parameters if p.convert is None}
    plugin: dict[str, Any] = {"type": term.name, **{k: float(x) for k, x in values.items() if not math.isnan(x)}}
    time_scale = float(np.abs(vector).max() / np.abs(response(vector) / response.weights).max())
    model: dict[str, Any] = {
        "grid": grid,
        "layer": {"depth": _field(basin.depth), "gravity": basin.surface_gravity},
        "coriolis": {"f0": basin.f0 if isinstance(term.plugin, DragLaw) or depends_on_f(term) else 0.0},
        "nonlinear": basin.nonlinear,
        "initial": {"u": _field(column.u), "v": _field(column.v)},
        KINDS[term.plugin.kind].sections[0]: plugin,
        "time": {"duration": float(f"{min(3600.0, 0.01 * time_scale):.1g}")},
        "output": {"precision": "float64"},
    }
    if basin.interfaces:
        model["interfaces"] = [{"depth": each.depth, "gravity": each.gravity} for each in basin.interfaces]
        model["initial"]["eta"] = _field(column.eta)
        model["initial"]["interfaces"] = [_field(each.initial) for each in basin.interfaces]
        if term.layers and not is_stacked(term):
            plugin["layers"] = list(term.layers)
    return {"name": f"{term.name}-adds-energy", "model": model}


def _field(values: Any) -> Any:
    """Return an array as a field of a spec, or as a list of fields if it has the layers as its first axis."""
    return [_field(layer) for layer in values] if np.ndim(values) == 3 else {"values": np.asarray(values).tolist()}
