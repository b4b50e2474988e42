"""NetCDF-4 files, made in memory."""

import threading
from typing import Any

import xarray as xr

_ONE_AT_A_TIME = threading.Lock()  # the netCDF library is not safe for threads


def netcdf_bytes(dataset: xr.Dataset) -> bytes:
    encoding: dict[Any, Any] = {name: {"_FillValue": None} for name in dataset.coords}  # CF forbids one on a coordinate
    if "station" in dataset.indexes:  # CF's coordinate variables are numbers; as characters, names are labels
        dataset = dataset.assign_coords(station=dataset["station"].astype(object))
        encoding["station"] = {"dtype": "S1", "char_dim_name": "name_length"}
    with _ONE_AT_A_TIME:
        return bytes(dataset.to_netcdf(engine="netcdf4", encoding=encoding))


def read_netcdf(data: bytes) -> xr.Dataset:
    with _ONE_AT_A_TIME:
        return xr.load_dataset(data, engine="netcdf4", decode_timedelta=False)
