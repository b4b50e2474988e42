"""Runs with a moving shore through a real server: what is stored, and that a kill or a continuation keeps the flood."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from support.coasts import tidal_flat
from support.faults import CRAWL, assert_as_unbroken, results, wait_for_checkpoint
from support.models import run_of
from support.processes import Server

MODEL = tidal_flat(tracers={"dye": {"initial": "x / lx"}})


@pytest.fixture(scope="module")
def sweep(server):
    return server.finish({"model": MODEL})


@pytest.fixture(scope="module")
def stored(server, sweep):
    return results(server.store_path(sweep)).isel(run=0)


def test_the_store_holds_what_the_solver_gives(stored):
    run = run_of(MODEL)
    for time in np.union1d(stored.time, stored.series_time):
        end = run.observe(float(time))
    last = stored.isel(time=-1, series_time=-1)
    given = {**run.snapshot(end), **run.series(end), **run.at_stations(end), **run.metrics(end), **run.averages(end)}
    assert set(last.data_vars) - set(given) <= {"depth", "dt", "steps", "status", "group", "error", "unsettled"}
    assert {"h", "wet_area", "max_eta", "wet_share", "mean_h", "mean_thin_layer_power"} <= set(given)
    for name, values in given.items():
        assert_array_equal(last[name], values, name)
    assert stored.wet_area.max() > 1.2 * stored.wet_area.min()
    assert stored.station_eta.isnull().any("series_time").values.tolist() == [False, True, True]


def test_runs_with_and_without_a_shore_have_their_own_groups(server):
    model = MODEL | {"layer": {"depth": 10}}
    store = server.store_path(server.finish({"model": model, "sweep": {"layer.drying": [False, True]}}))
    table = xr.open_zarr(store, chunks=None)
    assert ["wet_area" in xr.open_zarr(store, group=group) for group in table.group.values] == [False, True]
    assert table.mean_kinetic_energy[1].item() == pytest.approx(table.mean_kinetic_energy[0].item(), rel=0.02)


def test_a_run_goes_on_from_a_flooded_state(server, sweep, stored):
    model = MODEL | {"initial": {"from": sweep, "run": "same"}}
    first = results(server.store_path(server.finish({"model": model}))).isel(run=0, time=0)
    is_inside = stored.x > stored.x[0]  # the boundary sets its own cells
    for name in ("eta", "h", "u", "v", "tracer_dye"):
        expected = stored[name][-1].where(is_inside) if "x" in stored[name].dims else stored[name][-1]
        assert_allclose(first[name].where(expected.notnull()), expected, rtol=1e-12, atol=1e-12, err_msg=name)


@pytest.mark.parametrize("cells", [(13, 5), (75, 25)])
def test_another_grid_gets_no_water_on_its_hills(server, sweep, stored, cells):
    grid = MODEL["grid"] | dict(zip(("nx", "ny"), cells, strict=True))
    model = MODEL | {"initial": {"from": sweep}, "grid": grid, "open_boundaries": {}, "time": {"duration": 60}}
    model["output"] = {"precision": "float64"}
    other, end = results(server.store_path(server.finish({"model": model}))).isel(run=0, time=0), stored.isel(time=-1)
    assert other.eta.where(other.h > 0).max() <= end.eta.where(end.h > 0.01).max()
    assert other.h.mean().item() == pytest.approx(end.h.mean().item(), rel=0.01)


def test_a_model_without_drying_refuses_a_state_with_dry_cells(server, sweep):
    model = MODEL | {"initial": {"from": sweep}, "layer": {"depth": 10}}
    (problem,) = server.http.post("/v1/plans", json={"model": model}).json()["errors"]
    assert problem["path"] == "model.initial.eta"
    assert "fill: nearest" in problem["message"]
    model["initial"] = {"from": sweep, "eta": {"from": sweep, "variable": "eta", "fill": "nearest"}}
    assert server.http.post("/v1/plans", json={"model": model}).is_success


def test_a_polder_from_a_file_floods_only_over_its_dike(server, client, tmp_path, monkeypatch):
    heights = np.tile(np.repeat([-6.0, -3, 1, -2, 20], 6), (10, 1))
    heights[0, :3] = np.nan
    monkeypatch.chdir(tmp_path)
    coords = {axis: (axis, 150 + 300.0 * np.arange(n), {"units": "m"}) for axis, n in (("y", 10), ("x", 30))}
    xr.Dataset({"z": (("y", "x"), heights, {"positive": "up"})}, coords).to_netcdf("coast.nc")
    model = tidal_flat(layer={"depth": {"file": "coast.nc"}, "drying": True})
    sweep = client.submit({"model": model, "sweep": {"open_boundaries.sea.tides.M2.amplitude": [0.5, 1.5]}})
    client.wait(sweep, progress=False)
    found = results(server.store_path(sweep["id"]))
    assert_allclose(found.depth[0], -heights)
    low, high = found.h.values[:, -1][:, heights == -2]
    assert low.max() == 0
    assert high.min() > 0.1


@pytest.mark.system
def test_a_killed_run_matches_an_unbroken_one(tmp_path, faults):
    output = MODEL["output"] | {"average_from": 0}
    friction = {"type": "faulty", "fault": CRAWL}
    spec = {"model": MODEL | {"friction": friction, "output": output, "time": {"duration": "2 d"}}}
    with Server(tmp_path / "data", "--workers", 1, env=faults.env) as server:
        sweep = server.submit(spec)
        wait_for_checkpoint(server.store_path(sweep))
        server.kill()
    faults.stop()
    with Server(tmp_path / "data", "--workers", 1, env=faults.env) as server:
        assert_as_unbroken(server, sweep, spec)
        assert results(server.zarr_url(sweep)).wet_share.notnull().all()
        assert f"sweep={sweep} run=0 resumes at step" in server.log.read_text()
