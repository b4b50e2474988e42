"""The geographic coordinates of a field of one run."""

import xarray as xr

from gyresweep_service.store import origins
from gyresweep_solver.basin.description import Array


def location_of(field: xr.DataArray) -> dict[str, Array]:
    """Return a field's `lon` and `lat`, or `easting` and `northing`, on centres or faces. Empty with no origin."""
    return {name.removesuffix(origins.FACE): field[name].values for name in origins.NAMES if name in field.coords}
