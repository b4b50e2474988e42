"""NetCDF-4 files, made in memory."""

import threading
from typing import Any

import xarray as xr

_NETCDF_LOCK = threading.Lock()  # the netCDF library is not thread-safe


def netcdf_bytes(dataset: xr.Dataset) -> bytes:
    """Return a dataset as the content of a NetCDF-4 file that follows the CF conventions."""
    encoding: dict[Any, Any] = {name: {"_FillValue": None} for name in dataset.coords}  # CF forbids one on a coordinate
    if "station" in dataset.indexes:  # CF allows names only as labels, which are stored as characters
        dataset = dataset.assign_coords(station=dataset["station"].astype(object))
        encoding["station"] = {"dtype": "S1", "char_dim_name": "name_length"}
    with _NETCDF_LOCK:
        return bytes(dataset.to_netcdf(engine="netcdf4", encoding=encoding))


def read_netcdf(data: bytes) -> xr.Dataset:
    with _NETCDF_LOCK:
        return xr.load_dataset(data, engine="netcdf4", decode_timedelta=False)
