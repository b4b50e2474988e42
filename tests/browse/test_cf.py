"""The store and the NetCDF files against cf-xarray and the IOOS compliance checker."""

import json
import warnings

import cf_xarray  # noqa: F401 (adds the accessor)
import pytest
import xarray as xr

from gyresweep.export.netcdf import netcdf_bytes


def cf_errors(path):
    """The messages of the checker's high-priority checks for CF 1.11."""
    with warnings.catch_warnings(action="ignore"):  # the checker's own deprecations
        from compliance_checker.cf.cf import CF1_11Check
        from compliance_checker.suite import CheckSuite

        suite = CheckSuite()
        suite.checkers = {"cf": CF1_11Check}
        with suite.load_dataset(str(path)) as dataset:
            groups, crashes = suite.run_all(dataset, ["cf"])["cf"]
    assert not crashes
    return [(g.weight, g.name, message) for g in groups for message in g.msgs]


def test_explore(server, gyres, resolutions, saltelli, tmp_path):
    for n, (sweep, group) in enumerate([(gyres, None), (resolutions, None), (resolutions, "shape0"), (saltelli, None)]):
        ds = xr.open_zarr(server.store_path(sweep), group=group)
        (tmp_path / f"{n}.nc").write_bytes(netcdf_bytes(ds))
        print(n, ds.cf.axes, *cf_errors(tmp_path / f"{n}.nc"), sep="\n")
    for n, part in enumerate(["series?", "fields/u?", "fields/streamfunction?time=all", "spectrum?"]):
        (tmp_path / f"f{n}.nc").write_bytes(server.http.get(f"/v1/sweeps/{gyres}/runs/0/{part}&format=netcdf").content)
        print(part, *cf_errors(tmp_path / f"f{n}.nc"), sep="\n")
