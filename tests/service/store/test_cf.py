"""The store and the NetCDF files against cf-xarray and the IOOS compliance checker."""

import copy
import functools
import warnings

import cf_xarray  # noqa: F401 (adds the accessor)
import pytest
import xarray as xr

from gyresweep.export.netcdf import netcdf_bytes
from support.layers import layered_gyre

# Model time has no calendar date, which CF asks of anything named time. docs/http.md says so.
NO_DATE = "Coordinate variable 'time' should have standard_name='time', found: 'None'"
# The checker searches the whole file with these, anew for each pair of variables.
SEARCHES = ["get_auxiliary_coordinate_variables", "get_climatology_variable", "get_z_variables"]
SEARCHES += ["get_axis_variables", "get_latitude_variables", "get_longitude_variables", "get_time_variables"]
SEARCHES += ["get_bounds_variables", "get_forecast_metadata_variables", "get_time_variable", "get_z_variable"]
SEARCHES += ["get_cell_boundary_variables", "get_instrument_variables", "get_platform_variables"]


def remembering(search):
    found = functools.cache(search)
    return lambda dataset: copy.copy(found(dataset))


@functools.cache
def made_once(kind):
    return functools.cache(kind)


@pytest.fixture
def complaints(tmp_path, monkeypatch):
    """Every failed check for CF 1.11, of any priority, on the bytes of a NetCDF file."""

    def check(data):
        (tmp_path / "checked.nc").write_bytes(data)
        with warnings.catch_warnings(action="ignore"):  # the checker's own deprecations
            from compliance_checker.cf import util
            from compliance_checker.cf.cf import CF1_11Check
            from compliance_checker.suite import CheckSuite

            for name in SEARCHES:
                monkeypatch.setattr(util, name, remembering(getattr(util, name)))
            monkeypatch.setattr(util, "StandardNameTable", made_once(util.StandardNameTable))
            suite = CheckSuite()
            suite.checkers = {"cf": CF1_11Check}
            with suite.load_dataset(str(tmp_path / "checked.nc")) as dataset:
                groups, crashes = suite.run_all(dataset, ["cf"])["cf"]
        assert not crashes
        return {message for group in groups if group.value[0] < group.value[1] for message in group.msgs}

    return check


@pytest.mark.parametrize(("sweep", "expected"), [("gyres", {NO_DATE}), ("columns", {NO_DATE}), ("resolutions", set())])
def test_the_store_follows_cf(server, request, complaints, sweep, expected):
    dataset = xr.open_zarr(server.store_path(request.getfixturevalue(sweep)))
    assert complaints(netcdf_bytes(dataset)) == expected


@pytest.mark.parametrize("part", ["series", "spectrum", "fields/u", "fields/speed", "fields/streamfunction"])
def test_the_files_of_a_run_follow_cf(server, gyres, complaints, part):
    response = server.http.get(f"/v1/sweeps/{gyres}/runs/0/{part}", params={"format": "netcdf"})
    assert complaints(response.content) == set()


def test_harmonics_and_stations_follow_cf(server, gauged, complaints):
    assert complaints(netcdf_bytes(xr.open_zarr(server.store_path(gauged), group="shape0"))) == {NO_DATE}
    for part in ("stations", "harmonics/M2"):
        response = server.http.get(f"/v1/sweeps/{gauged}/runs/0/{part}", params={"format": "netcdf"})
        assert complaints(response.content) == set()


def test_layers_follow_cf(server, complaints):
    output = {"average_from": "5 d", "stations": {"pier": {"x": 4e5, "y": 1e5}}}
    dataset = xr.open_zarr(server.store_path(server.finish({"model": layered_gyre(output=output)})))
    assert complaints(netcdf_bytes(dataset)) == {NO_DATE}
    assert dataset.cf["cell_thickness"].cf["Z"].name == "layer"


def test_cf_xarray_finds_the_axes_and_the_velocities(client, gyres, columns):
    u = client.dataset(gyres).cf["sea_water_x_velocity"]
    assert (u.name, u.cf["X"].name, u.cf["Y"].name) == ("u", "x_face", "y")
    assert client.field(gyres, 0, "vorticity").cf.axes == {"X": ["x_face"], "Y": ["y_face"]}
    assert client.dataset(columns).cf["vertical"].name == "z"


@pytest.mark.parametrize("route", ["fields/u?", "fields/u?layer=1&", "sections/u?", "stations?layer=1&"])
def test_answers_with_layers_comply(server, layered, complaints, route):
    assert not complaints(server.http.get(f"/v1/sweeps/{layered}/runs/0/{route}format=netcdf").content)
