"""Derive fields from stored snapshots, as the service's routes do."""

import numpy as np
import xarray as xr

from gyresweep.analysis.selection import Results, Selection
from gyresweep_service.errors import SpecError, shorten, suggest
from gyresweep_service.queries.derived import (
    ENERGY_DENSITY,
    BasinDiagnostics,
    as_asked,
    column_speed,
    derivable,
    prefix_of,
)
from gyresweep_service.store.layers import check_layer
from gyresweep_service.store.variables import LAYER, WAVENUMBER


def derive(results: Results, name: str, layer: int | None = None) -> xr.DataArray:
    """Return `streamfunction`, `mean_streamfunction`, `vorticity`, `potential_vorticity`, `speed` or `spectrum`.

    Several layers also have `kinetic_energy`, `interface_height` and `mean_interface_height`. With no `layer`,
    streamfunctions and energies are of all layers together, and the other fields have the dimension `layer`.
    `results` is the path or URL of a store, its Dataset with any choice of runs and times, or what `coarsen` returned.
    Land, and times that a run did not reach, are NaN. Raises SpecError.
    """
    selection = Selection(results)
    dataset, prefix = selection.dataset, prefix_of(str(name))
    check_layer(layer, selection.layers, name, has_layers=True)
    layer = None if layer is None else int(layer)
    is_column = "z" in dataset.dims
    if not is_column:
        if prefix and "mean_eta" not in dataset:
            raise SpecError.at("name", f"{name} needs the mean flow, which a run stores only with output.average_from")
        selection.require_states(prefix)
    known = derivable({str(key): tuple(map(str, variable.dims)) for key, variable in dataset.data_vars.items()})
    if name == "spectrum" and not is_column:
        return _labelled(_spectrum(selection, layer), selection, layer)
    if not isinstance(name, str) or name not in known:
        choices = suggest(str(name), known if is_column else [*known, "spectrum"])
        raise SpecError.at("name", f"these results have no derived field {shorten(name)}; {choices}")
    found = selection.filled_with_nan([as_asked(known[name], selection.layers, layer)])[name]
    for run in selection:
        if is_column:
            for index, _, flow in run.frames(("u", "v")):
                found.values[index] = column_speed(flow["u"], flow["v"])
        elif run.has_begun:
            formulas = BasinDiagnostics(run.basin)
            for index, _, state, _ in run.states(prefix=prefix):
                found.values[index] = formulas.field(name, state, layer)
    return _labelled(found, selection, layer)


def _labelled(found: xr.DataArray, selection: Selection, layer: int | None) -> xr.DataArray:
    """Add the coordinate that says which of several layers was chosen."""
    if layer is None or selection.layers == 1:
        return found
    return found.assign_coords({LAYER.name: ((), layer, LAYER.attributes)})


def _spectrum(selection: Selection, layer: int | None) -> xr.DataArray:
    runs = [(run, BasinDiagnostics(run.basin)) for run in selection if run.has_begun]
    wavenumbers = runs[0][1].wavenumbers if runs else np.empty(0)
    if not all(np.array_equal(formulas.wavenumbers, wavenumbers) for _, formulas in runs):
        raise SpecError.at("results", "these runs differ in grid.periodic, and so in wavenumbers; choose runs alike")
    axes = {WAVENUMBER.name: xr.Variable(WAVENUMBER.dimensions, wavenumbers, WAVENUMBER.attributes)}
    found = selection.filled_with_nan([as_asked(ENERGY_DENSITY, selection.layers, layer)], axes)[ENERGY_DENSITY.name]
    for run, formulas in runs:
        for index, _, state, _ in run.states():
            found.values[index] = formulas.spectrum(state, layer)
    return found
