"""NetCDF-4 files, made in memory."""

import threading

import xarray as xr

_ONE_AT_A_TIME = threading.Lock()  # the netCDF library is not safe for threads


def netcdf_bytes(dataset: xr.Dataset) -> bytes:
    encoding = {name: {"_FillValue": None} for name in dataset.coords}  # CF forbids one on a coordinate
    with _ONE_AT_A_TIME:
        return bytes(dataset.to_netcdf(engine="netcdf4", encoding=encoding))


def read_netcdf(data: bytes) -> xr.Dataset:
    with _ONE_AT_A_TIME:
        return xr.load_dataset(data, engine="netcdf4", decode_timedelta=False)
