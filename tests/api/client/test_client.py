"""The Python client, and labelled grids."""

import pickle
import ssl
import traceback
from unittest import mock

import numpy as np
import pytest
import xarray as xr
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

import gyresweep
from gyresweep_service.errors import UserError
from support.clusters import certificates
from support.models import small_gyre


def test_submit_wait_cancel_retry_and_delete(client, endless, capsys):
    sweep = client.submit({"name": "[red]quick", "model": small_gyre()})
    assert client.wait(sweep)["status"] == "done"
    assert "[red]quick: 100%  1 done" in capsys.readouterr().err
    assert client.spec(sweep)["model"] == small_gyre()
    with pytest.raises(TimeoutError, match="still"):
        client.wait(endless, timeout=0, progress=False)
    assert client.cancel(endless)["status"] == "cancelled"
    assert client.retry(endless)["status"] in ("queued", "running")
    client.delete(sweep)
    assert sweep["id"] not in [other["id"] for other in client.sweeps()]


def test_the_table_as_a_dataframe(client, gyres, half_failed):
    table = client.runs(gyres, where="grid_walls=no-slip", sort="-friction_viscosity")
    assert table.friction_viscosity.to_dict() == {4: 8000, 2: 2000, 0: 500}
    assert table.attrs["units"]["max_transport"] == "m^3/s"
    assert client.runs(gyres, where=["run>1", "run<1"]).max_transport.dtype == float
    assert client.runs(half_failed).max_transport.isna().tolist() == [True, False]


def test_the_dataset_is_lazy_and_outlives_its_client(server, gyres):
    with gyresweep.Client(server.url) as client:
        dataset = client.dataset(gyres)
    assert dataset.eta.chunks
    xr.testing.assert_identical(pickle.loads(pickle.dumps(dataset)).load(), xr.open_zarr(server.store_path(gyres)))


def test_a_deleted_sweep_is_an_error_and_not_nan(client, endless):
    dataset = client.dataset(endless)
    assert dataset.eta[0, -1].isnull().all()
    client.delete(endless)
    for read in (dataset.eta[0, -1].load, lambda: client.dataset(endless)):
        with pytest.raises(gyresweep.ServiceError, match="there is no sweep"):
            read()


def test_a_grid_sweep_gets_labelled_dimensions(client, gyres):
    grid, flat = client.grid(gyres), client.dataset(gyres)
    assert grid.eta.dims == ("friction_viscosity", "grid_walls", "time", "y", "x")
    assert grid.eta.chunks
    assert grid.friction_viscosity.units == "m^2/s"
    point = grid.sel(friction_viscosity=2000, grid_walls="free-slip")
    assert point.run == 3
    for name in ("u", "depth", "kinetic_energy", "max_transport", "status"):
        np.testing.assert_array_equal(point[name], flat[name].sel(run=3))
    assert isinstance(point.eta.isel(time=-1).plot(ax=Figure().subplots()), QuadMesh)
    xr.testing.assert_identical(client.grid(gyres, friction_viscosity=2000, grid_walls="free-slip"), point)


def test_a_grid_over_cases_and_resolution(server, client, resolutions):
    grid = client.grid(resolutions)
    assert dict(grid.max_transport.sizes) == {"case": 2, "grid_nx": 2, "friction_viscosity_index": 2}
    assert grid.friction_viscosity.values.tolist() == [[3000, 6000], [1500, 3000]]
    assert grid.drag_cd.dims == ("case",)
    assert "eta" not in grid
    assert "eta" in grid.attrs["comment"]
    for run, energy in enumerate(grid.kinetic_energy.values.reshape(8, -1)):
        np.testing.assert_array_equal(energy, client.series(resolutions, run).kinetic_energy)

    fine = client.grid(resolutions, grid_nx=16)
    chosen = fine.sel(case="<b>bold</b>", friction_viscosity=1500).eta.isel(time=-1)
    np.testing.assert_array_equal(chosen, client.field(resolutions, 6, "eta"))
    path = server.store_path(resolutions)
    for local in (path, xr.open_zarr(path, chunks=None)):
        xr.testing.assert_identical(gyresweep.to_grid(local, grid_nx=16), fine)

    for selection, message in [
        ({"nx": 8}, "grid_nx"),
        ({"grid_nx": 9}, r"they have \[8, 16\]"),
        ({"friction_viscosity": 3000}, "make no grid"),
    ]:
        with pytest.raises(gyresweep.SpecError, match=message):
            client.grid(resolutions, **selection)


def test_grids_of_a_sample_and_of_one_run(client, saltelli, endless):
    grid = client.grid(saltelli)
    assert grid.constants_tau0.dims == grid.max_transport.dims == ("sample",)
    assert client.grid(endless).eta.dims == ("time", "y", "x")
    with pytest.raises(gyresweep.SpecError, match="whole sweep"):
        gyresweep.to_grid(client.dataset(saltelli).isel(run=slice(3)))


def test_download_never_replaces_and_leaves_nothing_behind(client, gyres, tmp_path):
    expected = client.grid(gyres).load()
    for name in ("results.zarr", "results.zip"):
        xr.testing.assert_identical(gyresweep.to_grid(client.download(gyres, tmp_path / name)).load(), expected)
        with pytest.raises(gyresweep.ConflictError, match="exists"):
            client.download(gyres, tmp_path / name)
    with pytest.raises(gyresweep.ServiceError, match="no sweep"):
        client.download("missing", tmp_path / "other.zarr")
    with pytest.raises(UserError, match="no store at"):
        gyresweep.to_grid(tmp_path / "other.zarr")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["results.zarr", "results.zip"]


def test_errors_keep_the_servers_message(client):
    with pytest.raises(gyresweep.ServiceError, match="did you mean 'viscosity'") as caught:
        client.submit({"model": small_gyre(friction={"type": "laplacian", "viscocity": 1})})
    assert caught.value.status == 422
    assert caught.value.errors[0].path == "model.friction.viscocity"


@pytest.mark.system
def test_tokens_work_and_are_never_shown(guarded):
    server, sweep = guarded
    with gyresweep.Client(server.url, "reader-secret") as reader:
        dataset = reader.dataset(sweep)
        assert dataset.eta.notnull().all()
        assert "secret" not in repr([reader, dataset, dataset.encoding, dataset.eta.data])
        with pytest.raises(gyresweep.ServiceError, match="may only read"):
            reader.cancel(sweep)
    token = "wrong-secret"
    with gyresweep.Client(server.url, token) as stranger:
        for call in (stranger.status, stranger.dataset, stranger.runs):
            with pytest.raises(gyresweep.ServiceError, match="valid token") as caught:
                call(sweep)
            assert token not in "".join(traceback.format_exception(caught.value))


def test_the_checker_and_uploads(server, tmp_path):
    (tmp_path / "a b.csv").write_text("1,2\n")
    with gyresweep.Client(server.url) as client:
        verdicts = [client.check("friction", "general-stress", b_power=power) for power in (0, 1)]
        client.upload(tmp_path / "a b.csv")
    assert [verdict["dissipates_energy"] for verdict in verdicts] == [True, False]
    assert server.http.get("/v1/files/a b.csv").json() == {"name": "a b.csv", "bytes": 4}


def test_the_authorities_are_read_once_but_a_change_of_them_counts(server, gyres, tmp_path, monkeypatch):
    certificates(tmp_path)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    watched = mock.patch("ssl.create_default_context", wraps=ssl.create_default_context)
    with watched as reading, gyresweep.Client(server.url) as own:
        assert own.dataset(gyres).eta.chunks
    reading.assert_called_once_with(cafile=str(tmp_path / "ca.pem"))
