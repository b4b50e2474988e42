"""Input files, stored runs and every kind of model, through the real service and the real command line."""

import json

import numpy as np
import pytest
import xarray as xr

import gyresweep
from support.models import DAY, small_gyre
from support.processes import Server, command

DEPTH = 400 + 10.0 * np.arange(16) + np.arange(12)[:, np.newaxis]
DEPTH[4:6, 6:8] = 0


def save_depth(path, depth=DEPTH):
    path.parent.mkdir(exist_ok=True)
    coordinates = {"y": (np.arange(12) + 0.5) * 400e3 / 12, "x": (np.arange(16) + 0.5) * 30e3}
    xr.DataArray(-depth, coordinates, name="z", attrs={"positive": "up"}).to_netcdf(path)


def spec_with(name):
    return {"model": small_gyre(layer={"depth": {"file": name}, "gravity": 0.05})}


def stored_depth(location):
    return xr.open_zarr(location, chunks=None).depth[0].fillna(0).values


def test_a_sweep_keeps_its_content_and_reuse_follows_the_content(server, tmp_path):
    def submit(name, depth):
        save_depth(tmp_path / "a.nc", depth)
        assert server.http.put(f"/v1/files/{name}", content=(tmp_path / "a.nc").read_bytes()).status_code == 201
        return server.submit(spec_with(name))

    first, changed, renamed = submit("sea.nc", DEPTH), submit("sea.nc", 2 * DEPTH), submit("other name.nc", DEPTH)
    assert {"sea.nc", "other name.nc"} <= {item["name"] for item in server.http.get("/v1/files").json()["items"]}
    assert server.http.delete("/v1/files/sea.nc").status_code == 204
    for sweep, depth, reused in ((first, DEPTH, False), (changed, 2 * DEPTH, False), (renamed, DEPTH, True)):
        assert server.wait(sweep)["status"] == "done"
        np.testing.assert_array_equal(stored_depth(server.zarr_url(sweep)), depth)
        assert bool(server.runs(sweep)[0]["reused"]) is reused


def test_submit_uploads_files_from_beside_the_spec(server, tmp_path):
    save_depth(tmp_path / "data" / "one.nc", 3 * DEPTH)
    save_depth(tmp_path / "data" / "two.nc", 4 * DEPTH)
    (tmp_path / "specs").mkdir()
    names = ["../data/one.nc", "../data/two.nc"]
    (tmp_path / "specs" / "a.json").write_text(json.dumps(spec_with(names[0]) | {"sweep": {"layer.depth.file": names}}))
    with gyresweep.Client(server.url) as client:
        sweep = client.wait(client.submit(tmp_path / "specs" / "a.json"), progress=False)
    results = xr.open_zarr(server.zarr_url(sweep["id"]), chunks=None)
    assert results.layer_depth_file.values.tolist() == names
    np.testing.assert_array_equal(results.depth.fillna(0), [3 * DEPTH, 4 * DEPTH])


@pytest.mark.parametrize(
    "name", ["../catalogue.sqlite", "sweeps/../catalogue.sqlite", "~", "s3://bucket/a.nc", "no.nc"]
)
def test_a_spec_can_name_only_an_upload(server, name):
    for spec in (spec_with(name), spec_with("a.nc") | {"files": {"a.nc": name}}):
        response = server.http.post("/v1/plans", json=spec)
        assert response.status_code == 422
        assert "uploaded" in response.json()["errors"][0]["message"]
    response = server.http.post("/v1/plans", json={"model": small_gyre(initial={"from": name})})
    assert "takes the id of one of its sweeps" in response.json()["errors"][0]["message"]


@pytest.mark.system
def test_uploads_are_bounded_and_stay_in_their_folder(tmp_path):
    with Server(tmp_path / "data", "--workers", 1, env={"GYRESWEEP_MAX_UPLOAD_BYTES": 1000}) as server:
        assert server.http.put("/v1/files/a", content=b"kept").status_code == 201
        for body in (bytes(1001), iter([bytes(600)] * 2)):
            refusal = server.http.put("/v1/files/a", content=body)
            assert refusal.status_code == 413
            assert "GYRESWEEP_MAX_UPLOAD_BYTES" in refusal.text
        for name in ("..%2Fescaped", "%2E%2E", ".hidden", "a%00", "a%5Cb", "a" * 300):
            assert server.http.put(f"/v1/files/{name}", content=b"x").status_code in (404, 422)
        assert {path.name: path.read_bytes() for path in (server.data / "files").iterdir()} == {"a": b"kept"}
        assert not list(tmp_path.rglob("escaped"))


def test_a_timed_run_starts_from_a_stored_steady_state(server):
    model = small_gyre(output={"precision": "float64"})
    steady = server.finish({"model": model | {"time": {"steady": True}}, "sweep": {"grid.nx": [8, 16]}})
    solved = xr.open_zarr(server.zarr_url(steady), group="shape1", chunks=None).isel(run=0)
    assert solved.sizes["time"] == solved.sizes["series_time"] == 1
    assert solved.steady_residual < 1e-8
    model |= {"initial": {"from": steady, "run": 1}, "tracers": {"dye": {"initial": "x < lx / 2"}}}
    timed = xr.open_zarr(server.zarr_url(server.finish({"model": model})), chunks=None).isel(run=0)
    np.testing.assert_array_equal(timed.v[0], solved.v[0])
    np.testing.assert_allclose(timed.eta[-1], solved.eta[0], atol=1e-6)
    np.testing.assert_allclose(timed.tracer_dye_total, timed.volume * timed.tracer_dye_total[0] / timed.volume[0])
    assert 0.1 < timed.tracer_dye[-1, :, 7:9].mean() < 0.9
    model["initial"]["run"] = 2
    assert "its runs are 0 to 1" in server.http.post("/v1/plans", json={"model": model}).text


def test_a_sweep_of_columns(server):
    column = {"kind": "column", "grid": {"nz": 100, "depth": 100}, "current": {"u": 0.1}, "eddy_viscosity": 0.01}
    spec = {"model": column | {"time": {"duration": 20 * DAY}}, "sweep": {"coriolis.f0": [1e-4, -1e-4]}}
    results = xr.open_zarr(server.zarr_url(server.finish(spec)), chunks=None)
    assert results.u.dims == ("run", "time", "z")
    np.testing.assert_allclose(results.veering_angle, [45, -45], atol=0.2)


@pytest.mark.system
def test_run_reads_beside_the_spec_and_notices_a_changed_file(tmp_path):
    save_depth(tmp_path / "study" / "sea.nc")
    (tmp_path / "study" / "a.json").write_text(json.dumps(spec_with("sea.nc")))
    line = ("run", "study/a.json", "--out", "study/a.zarr", "--workers", 1)
    assert command(*line, cwd=tmp_path).returncode == 0
    np.testing.assert_array_equal(stored_depth(tmp_path / "study" / "a.zarr"), DEPTH)

    finer = spec_with("sea.nc")
    finer["model"]["initial"] = {"from": "a.zarr"}
    finer["model"]["grid"] |= {"nx": 32, "ny": 24}
    (tmp_path / "study" / "b.json").write_text(json.dumps(finer))
    assert command("plan", "study/b.json", cwd=tmp_path).returncode == 0

    save_depth(tmp_path / "study" / "sea.nc", 2 * DEPTH)
    again = command(*line, cwd=tmp_path)
    assert again.returncode == 2
    assert "before an input file changed" in again.stderr


def test_files_that_vary_in_time_drive_a_basin_and_a_column_as_their_formulas_do(server, tmp_path):
    y, days = (np.arange(12) + 0.5) * 400e3 / 12, np.arange(30.0)
    coordinates = {"time": ("time", days, {"units": "days since 2001-01-01", "calendar": "noleap"}), "y": y}
    stress = np.outer(np.abs(days - 12), -0.02 * np.cos(np.pi * y / 400e3))
    xr.Dataset({"tau": (("time", "y"), stress)}, coordinates).to_netcdf(tmp_path / "gusts.nc")
    (tmp_path / "meter.csv").write_text("date,u (cm/s)\n2001-01-01,0\n2001-01-02,50\n")
    for name in ("gusts.nc", "meter.csv"):
        assert server.http.put(f"/v1/files/{name}", content=(tmp_path / name).read_bytes()).status_code == 201
    column = {"kind": "column", "grid": {"nz": 20, "depth": 20}, "eddy_viscosity": 0.01}
    winds = [{"file": "gusts.nc", "start": "2001-01-11"}, "-0.02 * abs(t / 86400 - 2) * cos(pi * y / ly)"]
    currents = [{"file": "meter.csv", "cycle": "2 d"}, "0.5 * min(t / 86400, abs(t / 86400 - 2), abs(t / 86400 - 4))"]
    for model, path, fields in ((small_gyre(), "wind.x", winds), (column, "current.u", currents)):
        model |= {"time": {"duration": DAY, "dt": 600}, "output": {"precision": "float64", "series_every": "1 h"}}
        sweep = server.finish({"model": model, "sweep": {"time.duration": ["1.5 d", "5 d"], path: fields}})
        for group in ("shape0", "shape1"):
            from_file, from_formula = xr.open_zarr(server.zarr_url(sweep), group=group, chunks=None).u[:, -1].values
            assert np.abs(from_formula).max() > 1e-3
            np.testing.assert_allclose(from_file, from_formula, atol=1e-12)
