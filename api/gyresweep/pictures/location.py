"""The geographic coordinates of a field of one run."""

import xarray as xr

from gyresweep_service.store import geographic
from gyresweep_solver.arrays import Array


def location_of(field: xr.DataArray) -> dict[str, Array]:
    """Return a field's `lon` and `lat`, or `easting` and `northing`, on centres or faces. Empty with no origin."""
    return {name.removesuffix(geographic.FACE): field[name].values for name in geographic.NAMES if name in field.coords}
