"""The routes, the scores and the analysis of a run with a moving shore, against its store."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageColor

import gyresweep
from gyresweep.pictures.styles import EMPTY_COLOUR
from gyresweep_service.errors import SpecError
from support.coasts import tidal_flat


@pytest.fixture
def run(server, flooded):
    return xr.open_zarr(server.store_path(flooded), chunks=None).isel(run=0).load()


@pytest.fixture
def get(server, flooded):
    return lambda route, **query: server.http.get(f"/v1/sweeps/{flooded}/runs/0/{route}", params=query)


def test_maps_say_where_it_is_dry(client, flooded, run):
    eta = client.field(flooded, 0, "eta", "all")
    assert_array_equal(eta, run.eta)
    assert_array_equal(eta.is_empty, run.h <= 0.01)
    for name in ("mean_eta", "eta_std", "M2_amplitude"):
        assert_array_equal(client.field(flooded, 0, name).is_empty, run.wet_share < 1, name)
    for name in ("max_eta", "mean_bed_stress"):
        assert_array_equal(client.field(flooded, 0, name).is_empty, run.wet_share == 0, name)
    assert "is_empty" not in client.field(flooded, 0, "depth").coords


def test_every_field_is_finite_in_the_water_and_can_be_drawn(client, flooded, get):
    for name in (field["name"] for field in get("variables").json()["fields"]):
        field = client.field(flooded, 0, name)
        assert not np.isinf(field).any(), name
        if "x" in field.dims and "y" in field.dims and "is_empty" in field.coords:
            assert (field.notnull() | field.is_empty | np.isnan(client.field(flooded, 0, "depth").values)).all(), name
        assert get(f"fields/{name}").status_code == 200, name
    assert np.isfinite(np.array(get("spectrum").json()["values"], float)).all()
    for route in ("fields/eta", "fields/vorticity", "harmonics/M2"):
        pixels = np.asarray(Image.open(io.BytesIO(get(route, format="png").content)).convert("RGB"))
        assert (pixels == ImageColor.getrgb(EMPTY_COLOUR)).all(axis=-1).mean() > 0.02, route


def test_stations_and_harmonics_say_when_they_fall_dry(get, run):
    is_dry = np.array(get("stations").json()["is_dry"])
    assert_array_equal(is_dry, run.station_eta.isnull())
    assert [is_dry[:, 0].any(), 0 < is_dry[:, 1].mean() < 1, is_dry[:, 2].all()] == [False, True, True]
    assert pd.read_csv(io.StringIO(get("stations", format="csv").text)).is_dry.sum() == is_dry.sum()
    assert get("stations", format="png").status_code == 200
    assert_array_equal(get("harmonics/M2").json()["is_empty"], run.wet_share < 1)


def test_a_dry_point_counts_as_having_no_tide(server, flooded, run):
    targets = {"M2_amplitude": {"value": 1.5}, "max_eta": {"value": 1.5}}
    sweep = server.finish({"model": tidal_flat(), "targets": targets})
    scores = {item["name"]: item for item in server.http.get(f"/v1/sweeps/{sweep}/runs/0/targets").json()["items"]}
    for name, dry in (("M2_amplitude", 0), ("max_eta", -run.depth)):
        assert scores[name]["error"] == pytest.approx(np.sqrt(((run[name].fillna(dry) - 1.5) ** 2).mean()).item())
        assert scores[name]["dry_points"] == run[name].isnull().sum() > 0
    advice = server.http.post("/v1/plans", json={"model": tidal_flat(), "targets": targets}).json()["advice"]
    assert [problem["code"] for problem in advice] == ["target-on-beach"] * 2


def test_a_run_matches_itself(server, flooded):
    targets = {name: {"value": {"from": flooded}} for name in ("M2", "max_eta", "mean_eta", "eta", "wet_share")}
    (row,) = server.runs(server.finish({"model": tidal_flat(), "targets": targets}))
    assert row["misfit"] < 1e-9


def test_a_gauge_by_the_shore_is_read_from_the_water(server, flooded, run, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    last = run.isel(y=5, x=np.flatnonzero(run.wet_share[5] == 1)[-1])
    x, y, level = last.x.item() + 140, run.y[5].item(), last.mean_eta.item()
    (tmp_path / "g.csv").write_text(f"name,x,y,mean_eta,M2_amplitude\npier,{x},{y},{level!r},\ndune,8800,{y},,0.5\n")
    targets = {name: {"stations": {"file": "g.csv"}, "tolerance": 0.1} for name in ("mean_eta", "M2_amplitude")}
    found = gyresweep.score(server.store_path(flooded), targets)
    assert_allclose([found.error_mean_eta, found.error_M2_amplitude], [[0], [0.5]], atol=1e-12)
    assert "targets.M2_amplitude: a run is dry" in capsys.readouterr().err


def test_offline_friction_matches_the_run_and_coarsening_is_refused(server):
    grid = tidal_flat()["grid"] | {"land": "abs(x - 3000) < 500 and y < 900"}
    model = tidal_flat(grid=grid, friction={"type": "symmetric-stress", "viscosity": 20})
    model["output"] |= {"snapshot_every": "9 h", "series_every": "9 h"}
    store = server.store_path(server.finish({"model": model}))
    run, found = xr.open_zarr(store, chunks=None), gyresweep.diagnose(store)
    assert_array_equal(found.work.isnull(), run.h.isnull())
    assert_allclose(found.work.sum(["y", "x"]) * 300 * 300, run.friction_power, rtol=1e-6)
    assert_array_equal(gyresweep.derive(store, "speed").notnull(), run.h > 0.01)
    with pytest.raises(SpecError, match=r"layer\.drying"):
        gyresweep.coarsen(store, 2)
