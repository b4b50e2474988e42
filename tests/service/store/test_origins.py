"""Longitude and latitude, or easting and northing, from the store to the routes and the client."""

import io

import cf_xarray  # noqa: F401 (adds the accessor)
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gyresweep
from gyresweep.pictures import figures, plots
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.store import geographic
from gyresweep_service.store.folder import FolderBlobs
from gyresweep_service.sweeps import submission
from support.idle_service import idle_service
from support.models import small_gyre

DEGREE = 6.371e6 * np.pi / 180
# Four degrees a side about 60 N, where a degree of longitude is half as long.
GRID = {"nx": 8, "ny": 4, "lx": 2 * DEGREE, "ly": 4 * DEGREE, "origin": {"lon": 178, "lat": 58}}
KINDS = {"none": {"grid.origin": None}, "degrees": {}, "projected": {"grid.origin": {"x": 4e5, "y": 5.9e6}}}


def planned(**design):
    return make_plan({"model": small_gyre(grid=GRID), **design}, Limits())


def stored(folder, **design):
    submission.write_store(planned(**design), FolderBlobs(folder))
    return xr.open_zarr(folder, chunks=None)


def test_centres_and_faces_have_degrees_that_run_on_past_the_date_line(tmp_path):
    results = stored(tmp_path, sweep={"constants.lon": [1, 2], "constants.lat": [3]})
    assert results.lon.values == pytest.approx(178.25 + np.arange(8) / 2)
    assert results.lat.values == pytest.approx([58.5, 59.5, 60.5, 61.5])
    assert results.lon_face.values == pytest.approx(178 + np.arange(9) / 2)
    assert results.lat_face.values == pytest.approx([58, 59, 60, 61, 62])
    assert (results.u.cf["longitude"].name, results.u.cf["latitude"].name) == ("lon_face", "lat")
    assert results.u.cf.axes["X"] == ["x_face"]
    assert results.constants_lon.values.tolist() == [1, 2]
    assert gyresweep.to_grid(tmp_path).eta.lon.dims == ("x",)


def test_a_sweep_over_the_origin_stays_in_one_group(tmp_path):
    results = stored(tmp_path, sweep={"grid.origin.lon": [-10, 20], "friction.viscosity": [1000, 2000]})
    assert set(results.group.values) == {""}
    assert (results.lon.dims, results.lat.dims) == (("run", "x"), ("y",))
    assert results.eta.lon[:, 0].values == pytest.approx([-9.75, -9.75, 20.25, 20.25])
    for grid in (gyresweep.to_grid(tmp_path), gyresweep.to_grid(results)):
        assert (grid.eta.lon.dims, grid.eta.lat.dims) == (("grid_origin_lon", "x"), ("y",))
        assert grid.lon_face.sel(grid_origin_lon=20)[0] == 20
    assert gyresweep.to_grid(tmp_path, grid_origin_lon=20).lon.dims == ("x",)


def test_each_shape_has_its_own(tmp_path):
    stored(tmp_path, sweep={"grid.nx": [8, 16]})
    assert xr.open_datatree(tmp_path)["shape1"].lon[0] == pytest.approx(178.125)
    assert gyresweep.to_grid(tmp_path, grid_nx=16).lon[0] == pytest.approx(178.125)
    assert "lon" not in gyresweep.to_grid(tmp_path).variables


def test_each_run_is_served_with_the_origin_that_it_has(tmp_path, monkeypatch):
    monkeypatch.setattr(geographic, "CHUNK_BYTES", 100)  # so that the runs span chunks
    with idle_service(tmp_path, planned(cases=KINDS)) as http, gyresweep.Client(str(http.base_url)) as client:

        def get(run, part, **query):
            return http.get(f"/v1/sweeps/idle/runs/{run}/{part}", params=query)

        assert {field["name"] for field in get(1, "variables").json()["fields"]}.isdisjoint(geographic.NAMES)
        assert get(0, "fields/eta").json()["location"] == {}
        assert get(1, "fields/vorticity", stride=4).json()["location"] == {
            "lon": pytest.approx([178, 180, 182]),
            "lat": pytest.approx([58, 62]),
        }
        table = pd.read_csv(io.BytesIO(get(1, "fields/u", format="csv").content))
        assert list(table) == ["time", "y", "x_face", "u", "lat", "lon_face"]
        assert table.lat.values == pytest.approx(58 + table.y.values / DEGREE)
        v = client.field("idle", 2, "v", time="all")
        assert set(v.coords) == {"time", "x", "y_face", "easting", "northing_face"}
        assert (v.easting - v.x).values == pytest.approx(4e5)
        assert v.northing_face[0] == 5.9e6
        assert np.isnan(client.dataset("idle").lon).all("x").values.tolist() == [True, False, True]

        maps = []
        monkeypatch.setattr(figures, "png_of", lambda figure: maps.append(figure.axes[0]))
        for run in range(3):
            field = client.field("idle", run, "u").to_dataset().assign_attrs(title="", run=run, parameters="{}")
            plots.png_bytes(field)
    assert [(axes.get_xlabel(), axes.get_ylabel()) for axes in maps] == [
        ("x (km)", "y (km)"),
        ("longitude (°E)", "latitude (°N)"),
        ("easting (km)", "northing (km)"),
    ]
    assert [(*axes.get_xlim(), *axes.get_ylim()) for axes in maps[1:]] == [
        pytest.approx((178, 182, 58, 62)),
        pytest.approx((400, 400 + DEGREE / 500, 5900, 5900 + DEGREE / 250)),
    ]
