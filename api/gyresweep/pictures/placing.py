"""Where a field of one run lies."""

import xarray as xr

from gyresweep_service.store import origins
from gyresweep_solver.basin.description import Array


def placing_of(field: xr.DataArray) -> dict[str, Array]:
    """`lon` and `lat`, or `easting` and `northing`, whether on centres or on faces; or nothing."""
    return {name.removesuffix(origins.FACE): field[name].values for name in origins.NAMES if name in field.coords}
