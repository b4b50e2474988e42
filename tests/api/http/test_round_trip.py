"""From HTTP through Dask and the solver to xarray, with real processes."""

import json
import subprocess

import numpy as np
import pytest
import xarray as xr

from support.models import DAY, final_fields, small_gyre
from support.processes import ROOT, wait_until


def test_a_sweep_posted_over_http_opens_in_xarray_over_http(server):
    model = small_gyre(output={"snapshot_every": "3 d", "series_every": "1 d", "precision": "float64"})
    model["grid"]["land"] = "x > 420e3 and y > 300e3"
    axes = {"friction.viscosity": ["0.001 km^2/s", 4000], "grid.walls": ["no-slip", "free-slip"]}
    sweep = server.finish({"name": "round trip", "model": model, "sweep": axes})

    ds = xr.open_zarr(server.zarr_url(sweep))
    assert ds.friction_viscosity.values.tolist() == [1000, 1000, 4000, 4000]
    assert ds.friction_viscosity.attrs["units"] == "m^2/s"
    assert ds.grid_walls.values.tolist() == ["no-slip", "free-slip"] * 2
    assert {"friction_viscosity", "grid_walls", "case"} <= set(ds.coords)
    assert ds.status.values.tolist() == ["done"] * 4
    assert ds.time.values.tolist() == [0, 3 * DAY, 6 * DAY, 9 * DAY, 10 * DAY]
    assert dict(ds.u.sizes) == {"run": 4, "time": 5, "y": 12, "x_face": 17}
    assert dict(ds.v.sizes) == {"run": 4, "time": 5, "y_face": 13, "x": 16}
    assert json.loads(ds.attrs["spec"])["sweep"] == axes
    assert ds.attrs["format_version"] == 3
    assert set(json.loads(ds.attrs["plugins"])) == {"friction/laplacian", "drag/quadratic"}
    assert all("long_name" in variable.attrs for variable in ds.variables.values())

    model["friction"]["viscosity"], model["grid"]["walls"] = 4000, "free-slip"
    expected, stored = final_fields(model), ds.isel(run=3, time=-1)
    assert np.isnan(stored.eta.values).sum() == 2 * 3
    np.testing.assert_array_equal(stored.eta.fillna(0), expected.eta)
    np.testing.assert_array_equal(stored.u.fillna(0), expected.u)

    xr.testing.assert_identical(ds.load(), xr.open_zarr(server.store_path(sweep)).load())
    assert [run["max_transport"] for run in server.runs(sweep)] == ds.max_transport.values.tolist()
    series = server.http.get(f"/v1/sweeps/{sweep}/runs/3/series").json()
    assert series["kinetic_energy"] == ds.kinetic_energy.values[3].tolist()


def test_mitgcm_gyre_posted_with_curl(server, tmp_path):
    (tmp_path / "a.yaml").write_text((ROOT / "examples/mitgcm-gyre.yaml").read_text())
    curl = ["curl", "-sS", "--data-binary", f"@{tmp_path / 'a.yaml'}", f"{server.url}/v1/sweeps"]
    sweep = json.loads(subprocess.run(curl, capture_output=True, check=True).stdout)["id"]
    assert server.wait(sweep)["status"] == "done"
    run = xr.open_zarr(server.zarr_url(sweep)).isel(run=0, time=-1)
    # MITgcm's own steady state for this set-up.
    assert float(run.max_transport) == pytest.approx(26.883e6, rel=5e-3)
    assert float(run.eta.max()) == pytest.approx(0.040103, rel=5e-3)
    assert float(run.eta.min()) == pytest.approx(-0.019621, rel=5e-3)
    assert float(run.v.max()) == pytest.approx(0.064229, rel=5e-3)
    assert float(run.energy_residual) < 1e-3


def test_snapshots_can_be_read_while_the_run_is_going(server):
    model = small_gyre(time={"duration": "1e5 years"}, output={"snapshot_every": "10 years"})
    sweep = server.submit({"model": model})
    ds = xr.open_zarr(server.zarr_url(sweep), chunks=None)
    wait_until(lambda: ds.eta.isel(run=0, time=1).notnull().all(), what="the second snapshot")
    wait_until(lambda: xr.open_zarr(server.zarr_url(sweep)).status.values[0] == "running")
    assert ds.eta.isel(run=0, time=-1).isnull().all()
    assert 0 < wait_until(lambda: server.status(sweep)["progress"]) < 1

    assert server.http.delete(f"/v1/sweeps/{sweep}").status_code == 204
    assert server.http.get(f"/v1/sweeps/{sweep}").status_code == 404
    assert server.http.get(f"/v1/sweeps/{sweep}/zarr/eta/c.0.0.0.0").status_code == 410
    server.finish({"model": small_gyre(), "reuse": False})
    assert not server.store_path(sweep).exists()


def test_a_run_that_dries_out_fails_alone_and_keeps_what_it_wrote(server):
    model = small_gyre(layer={"depth": 500, "gravity": 0.01}, output={"snapshot_every": "1 h"})
    sweep = server.submit({"model": model, "sweep": {"layer.depth": [5, 500]}})
    status = server.wait(sweep)
    assert (status["status"], status["counts"]["failed"], status["counts"]["done"]) == ("failed", 1, 1)
    ds = xr.open_zarr(server.zarr_url(sweep))
    assert ds.status.values.tolist() == ["failed", "done"]
    assert "the layer vanished at t = " in ds.error.values[0]
    written = ds.eta.isel(run=0).notnull().all(["x", "y"]).values
    assert written[:3].all()
    assert not written[-1]
    assert float(ds.eta.isel(run=0).min()) > -5
    assert server.runs(sweep)[0]["max_transport"] is None


def test_runs_of_different_shapes_go_to_child_groups(server):
    cases = {"coarse": {"grid.nx": 8}, "fine": {}}
    sweep = server.finish({"model": small_gyre(), "cases": cases, "sweep": {"drag.cd": [1e-3, 2e-3]}})
    root = xr.open_zarr(server.zarr_url(sweep))
    assert root.case.values.tolist() == ["coarse", "coarse", "fine", "fine"]
    assert root.grid_nx.values.tolist() == [8, 8, 16, 16]
    assert "eta" not in root
    for run, cells in ((1, 8), (2, 16)):
        group = str(root.group.values[run])
        for child in (
            xr.open_zarr(server.zarr_url(sweep), group=group),
            xr.open_zarr(server.store_path(sweep) / group),
        ):
            assert child.sizes["x"] == cells
            assert child.sel(run=run).eta.notnull().all()
            assert child.sel(run=run).max_transport == root.max_transport[run]
