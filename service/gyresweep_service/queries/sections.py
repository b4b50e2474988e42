"""A vertical section through the layers of one run."""

from typing import Literal

import numpy as np
import xarray as xr

from gyresweep_service.errors import NotFoundError, SpecError, shorten, suggest
from gyresweep_service.limits import Limits
from gyresweep_service.queries.derived import prefix_of
from gyresweep_service.queries.fields import IS_EMPTY, RunFields
from gyresweep_service.spec.values.scope import Scope
from gyresweep_service.store.variables import LAYER
from gyresweep_solver.arrays import Array

_NO_LIMIT = 2**62  # on the maps that are read, since only one row of each is returned


def read_section(fields: RunFields, name: str, along: Literal["x", "y"], at: str, time: str) -> xr.Dataset:
    """Return a field of each layer along one row of cells, with the heights `top` and `bottom` of each cell.

    `at` is the position on the other axis, or empty for the middle. A field on faces is averaged to the centres.
    """
    stored, across = fields.stored, "y" if along == "x" else "x"
    if stored.layers == 1:
        raise NotFoundError("only a run with several layers has sections; give the model interfaces")
    if name not in (known := [key for key, field in fields.variables.items() if LAYER.name in field.dimensions]):
        raise NotFoundError(f"this run has no field {shorten(name)} in each layer; {suggest(name, known)}")
    if isinstance(stored.snapshots(time), range):
        raise SpecError.at("time", "a section is of one time; choose one, or ask for the field")
    row = {across: _nearest_cell(at, across, stored.axis(across).values)}
    field, bottom, surface = (
        fields.read(key, time, 1, _NO_LIMIT)
        for key in (name, f"{prefix_of(name)}interface_height", f"{prefix_of(name)}eta")
    )
    (bottoms,), (eta,) = bottom.isel(row).data_vars.values(), surface.isel(row).data_vars.values()
    values = _at_centres(field[name].variable).isel(row)
    in_water = np.where(np.isfinite(bottoms.values), values.values, np.nan)
    tops = np.concatenate([eta.values[np.newaxis], bottoms.values[:-1]])
    heights = {
        side: xr.Variable(values.dims, at_side, {"long_name": f"height of the {side} of the layer", "units": "m"})
        for side, at_side in (("top", tops), ("bottom", bottoms.values))
    }
    coordinates = {str(key): bottoms[key].variable for key in bottoms.coords if key != IS_EMPTY.name}
    coordinates |= heights | {IS_EMPTY.name: bottoms[IS_EMPTY.name].variable}
    return xr.Dataset({name: (values.dims, in_water, field[name].attrs)}, coordinates, field.attrs)


def _nearest_cell(at: str, axis: str, centres: Array) -> int:
    """Return the index of the cell that holds the position `at`. Raises SpecError."""
    if not at.strip():
        return len(centres) // 2
    length = float(centres[0] + centres[-1])
    advice = f"give {axis} from 0 to {length:g} m, such as {length / 2000:g} km"
    try:
        metres = Scope({}, Limits()).number(at, "m")
    except ValueError:
        raise SpecError.at("at", f"cannot read {shorten(at)}; {advice}") from None
    if not 0 <= metres <= length * (1 + 1e-9):
        raise SpecError.at("at", f"{shorten(at)} is outside the basin; {advice}")
    return int(np.argmin(np.abs(centres - metres)))


def _at_centres(field: xr.Variable) -> xr.Variable:
    """Return the mean of the faces or corners of each cell, or a field at centres as it is."""
    for face in [str(dimension) for dimension in field.dims if str(dimension).endswith("_face")]:
        field = 0.5 * (field.isel({face: slice(1, None)}) + field.isel({face: slice(None, -1)}))
        field = xr.Variable([face[0] if dimension == face else dimension for dimension in field.dims], field.values)
    return field
