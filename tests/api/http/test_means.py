"""Averages and unsettled runs, from the manual's spec to the store, the routes and the commands."""

import io

import numpy as np
import pytest
import xarray as xr
import yaml
from PIL import Image
from typer.testing import CliRunner

from gyresweep.cli import app
from gyresweep_service.store import variables
from support.docs import block
from support.models import small_gyre
from support.processes import ROOT

MEANS = [variable.name for variable in variables.average_variables("float32")]


@pytest.fixture(scope="module")
def averaged(server):
    """Run 0 is the manual's own, and run 1 has so little friction that it has not settled."""
    spec = yaml.safe_load(block("docs/averages.md", "yaml", "averaged"))
    spec["model"]["grid"]["land"] = "x + y > 1000e3"
    slow = {"friction.viscosity": 200, "coriolis.beta": 0, "wind.x": "-1e-4 * cos(pi * y / ly)"}
    return server.finish(spec | {"cases": {"manual": {}, "slow": slow}})


def test_the_store_has_maps_that_add_up_and_the_page_names_them(server, averaged):
    results = xr.open_zarr(server.zarr_url(averaged), chunks=None)
    for force in ("wind", "friction", "drag"):
        total = results[f"mean_{force}_work"].sum(["y", "x"]) * 25e3**2
        np.testing.assert_allclose(total, results[f"mean_{force}_power"], rtol=1e-5)
    spacing = float(results.wavenumber[1])
    np.testing.assert_allclose(results.kinetic_energy_spectrum.sum("wavenumber") * spacing, results.mean_kinetic_energy)
    assert (results.eta_std.isnull() == results.depth.isnull()).all()
    page = (ROOT / "docs/store.md").read_text()
    metrics = [metric.name for metric in (*variables.MEAN_FLOW_METRICS, *variables.DRIFT_METRICS)]
    assert [name for name in (*MEANS, *metrics) if f"`{name}`" not in page or name not in results] == []


def test_the_routes_serve_every_mean(server, client, averaged):
    results = client.dataset(averaged).isel(run=0)
    for name in MEANS:
        np.testing.assert_array_equal(client.field(averaged, 0, name), results[name])
    psi = client.field(averaged, 0, "mean_streamfunction")
    assert psi.dims == ("y_face", "x_face")
    assert float(abs(psi).max()) == pytest.approx(float(results.mean_transport), rel=1e-5)
    for name in ("mean_friction_work", "friction_spectrum"):
        picture = server.http.get(f"/v1/sweeps/{averaged}/runs/0/fields/{name}?format=png").raise_for_status()
        assert Image.open(io.BytesIO(picture.content)).width > 500


def test_a_steady_state_is_its_own_mean(client, steady):
    results = client.dataset(steady)
    np.testing.assert_array_equal(results.mean_eta, results.eta.isel(time=0))
    np.testing.assert_array_equal(results.mean_transport, results.max_transport)
    assert float(results.eta_std.max()) == float(results.mean_transport_uncertainty.max()) == 0
    assert not results.unsettled.values.any()


def test_the_table_and_the_commands_mark_an_unsettled_run(server, client, averaged):
    assert client.runs(averaged, where="unsettled=true").index.tolist() == [1]
    result = CliRunner().invoke(app, ["status", averaged, "--wait"], env={"GYRESWEEP_URL": server.url})
    assert result.exit_code == 0
    assert result.stdout.count("done*") == 1
    assert "run 1 is unsettled" in result.stderr
    assert f'initial: {{from: "{averaged}", run: same}}' in result.stderr


@pytest.mark.parametrize(
    ("model", "start", "words"),
    [
        (small_gyre(), "10 d", "a longer time.duration"),
        (small_gyre(), "1 year", "a longer time.duration"),
        (small_gyre(), -1, "0"),
        ({"kind": "column", "grid": {"nz": 9, "depth": 9}, "eddy_viscosity": 1, "time": {"duration": 9}}, 0, "basins"),
    ],
)
def test_a_window_that_cannot_be_is_refused(server, model, start, words):
    answer = server.http.post("/v1/plans", json={"model": model | {"output": {"average_from": start}}})
    (error,) = answer.json()["errors"]
    assert error["path"] == "model.output.average_from"
    assert words in error["message"]
