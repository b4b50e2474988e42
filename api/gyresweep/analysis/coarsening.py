"""Coarsen stored runs, and find the force of the scales that the coarse grid loses."""

import dataclasses
import math
import numbers
from collections.abc import Hashable

import numpy as np
import xarray as xr

from gyresweep.analysis.selection import Results, Selection
from gyresweep.analysis.states import HORIZONTAL_DIMENSIONS, SelectedRun
from gyresweep_service.errors import SpecError, shorten
from gyresweep_service.queries.derived import in_each_layer
from gyresweep_service.queries.stored_basin import state_variables
from gyresweep_service.store.variables import OutputVariable, basin_variables, layer_variables, with_layers
from gyresweep_solver.basin.diagnostics.fields import blank_at, blank_on_land
from gyresweep_solver.offline.coarsening import Coarsening, SubgridForce

_ON_U, _ON_V = ("time", "y", "x_face"), ("time", "y_face", "x")
_WET_FRACTION = OutputVariable(
    "wet_fraction", ("y", "x"), "float64", "1", "share of the cell that is water on the fine grid"
)
_FORCES = (
    OutputVariable("subgrid_u", _ON_U, "float64", "m/s^2", "eastward acceleration that the coarse grid misses"),
    OutputVariable("subgrid_v", _ON_V, "float64", "m/s^2", "northward acceleration that the coarse grid misses"),
    OutputVariable("subgrid_advection_u", _ON_U, "float64", "m/s^2", "part of subgrid_u that is due to advection"),
    OutputVariable("subgrid_advection_v", _ON_V, "float64", "m/s^2", "part of subgrid_v that is due to advection"),
)
_DT = OutputVariable("dt", (), "float64", "s", "time step of the fine run, times the factor")


def coarsen(results: Results, factor: int) -> xr.Dataset:
    """Return `eta`, `u`, `v`, `depth` and tracers on cells `factor` times as wide, keeping volume and transports.

    `subgrid_u` and `subgrid_v` are the accelerations to add to the coarse grid's pressure, rotation and advection for
    those of the fine grid; `subgrid_advection_u` and `subgrid_advection_v` are the part that is due to advection.
    With several layers there is also `h`, and each layer keeps its volume and has its own forces.
    `results` is the path or URL of a store, or its Dataset with any choice of runs and times. Raises SpecError.
    """
    selection = Selection(results)
    selection.require_states()
    fine = selection.dataset
    factor = _checked_factor(factor, fine)
    tracers = [str(name) for name in fine.data_vars if str(name).startswith("tracer_") and "x" in fine[name].dims]
    coarse = selection.filled_with_nan(_variables(tracers, selection.layers > 1), _coarse_axes(fine, factor))
    for run in selection:
        if run.has_begun:
            _coarsen_run(coarse, run, factor, tracers)
    return coarse.assign_attrs(spec=selection.spec, coarsened_by=factor)


def _variables(tracers: list[str], has_layers: bool) -> list[OutputVariable]:
    """Declare the variables of the answer, without the dimension `run`."""
    stored, forces = basin_variables("float64", [name.removeprefix("tracer_") for name in tracers]), [*_FORCES]
    if has_layers:
        stored = tuple(map(with_layers, (*stored, *layer_variables("float64", has_averages=False))))
        forces = [*map(in_each_layer, forces)]
    by_name = {v.name: dataclasses.replace(v, dimensions=v.dimensions[1:]) for v in stored}
    return [*(by_name[name] for name in (*state_variables(has_layers), "depth", *tracers)), _WET_FRACTION, *forces, _DT]


def _checked_factor(factor: object, fine: xr.Dataset) -> int:
    if (earlier := fine.attrs.get("coarsened_by")) is not None:
        raise SpecError.at("results", f"is coarsened by {earlier} already; coarsen the run itself, by the product")
    ny, nx = fine.sizes["y"], fine.sizes["x"]
    common = math.gcd(nx, ny)
    choices = [n for n in range(1, common + 1) if common % n == 0]
    if isinstance(factor, bool) or not isinstance(factor, numbers.Real) or factor not in choices:
        complaint = f"must be a whole number that divides the {nx} by {ny} cells, not {shorten(factor)}"
        raise SpecError.at("factor", f"{complaint}; choose from: {', '.join(map(str, choices))}")
    return int(float(factor))


def _coarse_axes(fine: xr.Dataset, factor: int) -> dict[Hashable, xr.Variable]:
    """Return the coarse form of each horizontal coordinate, longitude and latitude included."""
    axes = {}
    for name in fine.coords:
        axis = fine.variables[name].to_base_variable()
        for dimension in [known for known in HORIZONTAL_DIMENSIONS if known in axis.dims]:
            first, last = (axis.isel({dimension: slice(start, None, factor)}) for start in (0, factor - 1))
            values = first.values if dimension.endswith("_face") else 0.5 * (first.values + last.values)
            axes[name] = axis = xr.Variable(axis.dims, values, axis.attrs)
    return axes


def _coarsen_run(coarse: xr.Dataset, run: SelectedRun, factor: int, tracers: list[str]) -> None:
    """Fill in this run's part of `coarse`."""
    if run.basin.drying:
        complaint = "has a run with layer.drying, and a coarse cell that is partly dry has no single sea level"
        raise SpecError.at("results", f"{complaint}; choose other runs, or average h with xarray's own coarsen")
    coarsening = Coarsening(run.basin, factor)
    basin = coarsening.coarse
    forces = {"subgrid": SubgridForce(coarsening), "subgrid_advection": SubgridForce(coarsening, advection_only=True)}
    coarse["depth"].values[run.index] = np.where(basin.wet, basin.depth, np.nan)
    coarse["wet_fraction"].values[run.index] = coarsening.wet_fraction
    coarse["dt"].values[run.index] = factor * float(run.dataset.get("dt", math.nan))
    for index, _, state, concentrations in run.states(*tracers):
        maps = blank_on_land(basin, coarsening.state(state))
        for name, force in forces.items():
            for place, values in zip("uv", force.of(state), strict=True):
                maps[f"{name}_{place}"] = blank_at(basin, values, place)
        for name, values in concentrations.items():
            maps[name] = np.where(basin.wet, coarsening.concentration(values, state.eta), np.nan)
        for name, values in maps.items():
            coarse[name].values[index] = values
