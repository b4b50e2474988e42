"""Scores against exact values, by every way in, and the targets that a plan refuses."""

import numpy as np
import pytest
import xarray as xr

import gyresweep
from gyresweep_service.inputs.locators import LocalLocator
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from support.models import small_gyre

ISLAND = "x > 240e3 and y > 200e3"


def frozen(**sections):
    """Nothing moves in a microsecond, so the stored state is the formula: eta = x / 100 km + y / 1000 km."""
    model = {
        "grid": {"nx": 16, "ny": 8, "lx": 480e3, "ly": 400e3, "land": ISLAND},
        "layer": {"depth": 500, "gravity": 1e-6},
        "initial": {"eta": "x / 1e5 + y / 1e6"},
        "time": {"duration": 1e-6},
        "output": {"precision": "float64"},
    }
    return model | sections


@pytest.fixture(scope="module")
def still(server):
    return server.store_path(server.finish({"model": frozen()}))


def test_errors_and_misfit_are_root_mean_squares_over_the_water_and_the_targets(still):
    targets = {
        "eta": {"value": "x / 1e5 + y / 1e6 + where(x < 240e3, 0.3, 0.6)", "tolerance": "10 cm"},
        "max_transport": "2 Sv",
        "u": {"value": "5 cm/s"},
    }
    scores = gyresweep.score(still, targets).isel(run=0)
    of_eta = np.sqrt(2 / 3 * 0.3**2 + 1 / 3 * 0.6**2)
    assert [scores[f"error_{name}"] for name in targets] == pytest.approx([of_eta, 2e6, 0.05])
    assert scores.misfit == pytest.approx(np.sqrt(((of_eta / 0.1) ** 2 + 10**2 + 10**2) / 3))
    assert scores.error_max_transport.attrs["units"] == "m^3/s"


def test_a_finer_run_is_averaged_by_area_onto_each_grid(server):
    fine = frozen(initial={"eta": "x / 1e5 + y / 1e6 + where(sin(pi * x / 1e4) > 0, 1, -1)"})
    fine["grid"]["nx"] = 48
    targets = {"eta": {"value": {"from": server.finish({"model": fine})}, "tolerance": 1}}
    sweep = server.finish({"model": frozen(), "sweep": {"grid.nx": [8, 16, 48]}, "targets": targets})
    assert [run["error_eta"] for run in server.runs(sweep)] == pytest.approx([0, 1 / 3, 1], abs=1e-9)
    ranked = server.http.get(f"/v1/sweeps/{sweep}/runs", params={"sort": "-misfit", "where": "misfit>0.1"}).json()
    assert [run["grid_nx"] for run in ranked["items"]] == [48, 16]


def test_stations_are_interpolated_and_one_on_a_pier_is_moved(still, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = [
        "name,x (km),y (km),eta (cm)",
        "open,100,130,110",
        "pier,250,325,257.5",
        "unread,900,900,",
        "wall,0,75,26.5",
    ]
    (tmp_path / "gauges.csv").write_text("\n".join(rows))
    scores = gyresweep.score(still, {"eta": {"stations": {"file": "gauges.csv"}}})
    assert scores.error_eta[0] == pytest.approx(np.sqrt((0.03**2 + 0 + 0.04**2) / 3))
    assert "station 'pier' is on land, and is moved 25 km" in capsys.readouterr().err


def test_other_targets_recompute_no_run_on_the_service(server, client, tmp_path):
    np.save(tmp_path / "eta.npy", np.ones((12, 16)))
    client.upload(tmp_path / "eta.npy", "observed.npy")
    spec = {"model": small_gyre(), "sweep": {"drag.cd": [1.11e-3, 2.22e-3]}}
    first = server.runs(server.finish(spec | {"targets": {"max_transport": "1 Sv"}}))
    sweep = server.finish(spec | {"targets": {"eta": {"value": {"file": "observed.npy"}, "tolerance": 2}}})
    second, stored = server.runs(sweep), xr.open_zarr(server.zarr_url(sweep), chunks=None)
    assert [(run["reused"], "error_max_transport" in run) for run in second] == [(True, False)] * 2
    assert [run["misfit"] for run in first] == pytest.approx([abs(run["max_transport"] / 1e5 - 10) for run in first])
    np.testing.assert_allclose(stored.misfit, np.sqrt(((stored.eta[:, -1] - 1) ** 2).mean(["x", "y"])) / 2, rtol=1e-6)
    assert gyresweep.score(stored.isel(run=[1]), {"eta": {"value": 1, "tolerance": 2}}).misfit == stored.misfit[1]


@pytest.mark.system
def test_other_targets_recompute_no_run_with_no_server(tmp_path):
    out, spec = tmp_path / "a.zarr", {"model": frozen(), "sweep": {"grid.nx": [8, 16]}}
    first = gyresweep.run(spec | {"targets": {"max_transport": "1 Sv"}}, out, workers=1, progress=False).load()
    targets = {"eta": {"value": "x / 1e5 + y / 1e6 + 0.5", "tolerance": 0.25}}
    second = gyresweep.run(spec | {"targets": targets}, out, progress=False)
    assert (second.wall_time == first.wall_time).all()
    assert "error_max_transport" not in second
    for scored in (second, xr.open_zarr(out / "shape1"), gyresweep.score(second, targets)):
        np.testing.assert_allclose(scored.misfit, 2)
    assert "misfit" not in gyresweep.run(spec, out, progress=False)
    assert not [*out.rglob("error_*"), *out.rglob("misfit")]


def test_misfit_has_sobol_indices_like_any_metric(server, client, saltelli):
    spec = server.http.get(f"/v1/sweeps/{saltelli}/spec").json() | {"targets": {"max_transport": 1}}
    indices = client.sensitivity(server.finish(spec), "misfit")
    np.testing.assert_allclose(indices.total_order, client.sensitivity(saltelli, "max_transport").total_order)


def test_a_column_is_scored_on_its_profile_and_its_metrics(server, columns):
    stored = xr.open_zarr(server.store_path(columns), chunks=None)
    source = {"from": str(server.store_path(columns)), "run": 1}
    scores = gyresweep.score(stored, {"u": source, "veering_angle": source})
    last = stored.u[:, -1].astype(float)
    np.testing.assert_allclose(scores.error_u, np.sqrt(((last - last[1]) ** 2).mean("z")), atol=1e-12)
    np.testing.assert_allclose(scores.error_veering_angle, abs(stored.veering_angle - stored.veering_angle[1]))


@pytest.mark.parametrize(
    ("targets", "path", "words"),
    [
        ({"max_transprot": 1}, "targets.max_transprot", "did you mean 'max_transport'"),
        ({"mean_eta": 1}, "targets.mean_eta", "add model.output.average_from"),
        ({"wall_time": 1}, "targets.wall_time", "is not a metric or map"),
        ({"max_transport": {"value": "30 m"}}, "targets.max_transport.value", "wrong dimension"),
        ({"eta": {"value": 1, "tolerance": "1 s"}}, "targets.eta.tolerance", "wrong dimension"),
        ({"eta": {"value": 1, "tolerance": 0}}, "targets.eta.tolerance", "above 0"),
        ({"eta": 0}, "targets.eta.tolerance", "is missing"),
        ({"eta": {"tolerance": 1}}, "targets.eta", "either a value or stations"),
        ({"eta": {"valeu": 1}}, "targets.eta.valeu", "did you mean 'value'"),
        ({"eta": {"file": "none.nc"}}, "targets.eta.value", "there is no file"),
        ({"eta": {"from": "still"}}, "targets.eta.value", "cover"),
        ({"max_transport": {"from": "still", "run": 3}}, "targets.max_transport.value", "no run 3"),
        ({"eta": {"stations": {"file": "far.csv"}}}, "targets.eta.stations", "station 'hill' is on land"),
        ({"u": {"stations": {"file": "far.csv"}}}, "targets.u.stations", "no column"),
        ({"max_transport": {"stations": {"file": "far.csv"}}}, "targets.max_transport.stations", "go with a map"),
    ],
)
def test_a_bad_target_is_refused_by_the_plan_with_its_key(still, tmp_path, targets, path, words):
    (tmp_path / "still").symlink_to(still)
    (tmp_path / "far.csv").write_text("name,x,y,eta\nhill,900e3,390e3,1\n")
    wider = frozen()
    wider["grid"]["lx"] = 960e3
    with pytest.raises(gyresweep.SpecError) as refusal:
        make_plan({"model": wider, "targets": targets}, Limits(), LocalLocator(tmp_path))
    assert (refusal.value.errors[0].path, words in refusal.value.errors[0].message) == (path, True), refusal.value
