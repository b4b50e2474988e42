"""A sweep of format 1 finishes. Its server was killed with one run done, one running and one queued."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import gyresweep
from support.processes import Server


@pytest.fixture
def store(tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("format-1-unfinished.zip")) as archive:
        archive.extractall(tmp_path)
    (found,) = tmp_path.glob("data/sweeps/*.zarr")
    return found


def assert_finished(store, before):
    after = xr.open_zarr(store, chunks=None)
    assert before.status.values.tolist() == ["done", "running", "queued"]
    assert after.status.values.tolist() == ["done"] * 3
    xr.testing.assert_equal(after.isel(run=0), before.isel(run=0))
    assert after.eta.notnull().all()
    assert (np.diff(after.sortby("drag_cd").mean_kinetic_energy) < 0).all()
    assert {path.name for path in store.glob("[!.]*/")} - {"zarr.json", "inputs"} == set(before.variables)
    assert (after.attrs["format_version"], len(json.loads(after.attrs["later_software"]))) == (1, 1)


@pytest.mark.system
def test_on_a_server(store):
    before = xr.open_zarr(store, chunks=None).load()
    with Server(store.parents[1], "--workers", 1) as server:
        server.wait(store.stem)
    assert_finished(store, before)


@pytest.mark.system
def test_with_no_server_after_which_it_can_be_scored(store, monkeypatch):
    monkeypatch.chdir(store.parents[1] / "files")
    before = xr.open_zarr(store, chunks=None).load()
    spec = json.loads(before.attrs["spec"])
    gyresweep.run(spec, store, workers=1, progress=False)
    assert_finished(store, before)
    scored = gyresweep.run(spec | {"targets": {"max_transport": "1 Sv"}}, store, progress=False)
    np.testing.assert_allclose(scored.error_max_transport, abs(scored.max_transport - 1e6))
