"""The commands that talk to a service. They run in this process, since each start of Python costs seconds."""

import json

import pytest
import xarray as xr
from typer.testing import CliRunner

from gyresweep.cli import app
from support.models import small_gyre


@pytest.fixture
def invoke(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        result = CliRunner().invoke(app, arguments, env={"GYRESWEEP_URL": server.url}, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


def test_submit_follow_and_download(invoke, tmp_path):
    (tmp_path / "spec.json").write_text(json.dumps({"name": "[b]\x1b[2J", "model": small_gyre()}))
    sweep = invoke("submit", "spec.json").stdout.strip()
    assert json.loads(invoke("status", sweep, "--wait", "--json").stdout)["status"] == "done"
    assert "[b]\ufffd[2J" in invoke("status").stdout
    assert invoke("download", sweep).stdout == f"{sweep}.zarr\n"
    assert xr.open_zarr(tmp_path / f"{sweep}.zarr").status.values.tolist() == ["done"]
    assert "exists already" in invoke("download", sweep, status=2).stderr
    assert json.loads(invoke("download", sweep, "--out", "copy.zip", "--json").stdout)["path"] == "copy.zip"


def test_submit_says_how_each_file_was_read(invoke, tmp_path):
    (tmp_path / "wind.csv").write_text("time (d),stress (dyn/cm2)\n0,1\n1000,2\n")
    (tmp_path / "spec.json").write_text(json.dumps({"model": small_gyre() | {"wind": {"x": {"file": "wind.csv"}}}}))
    (receipt,) = (line for line in invoke("plan", "spec.json").stdout.splitlines() if line.startswith("input"))
    submitted = invoke("submit", "spec.json")
    assert "0.1 to 0.2 Pa" in receipt
    assert receipt in submitted.stderr
    assert json.loads(invoke("status", submitted.stdout.strip(), "--wait", "--json").stdout)["status"] == "done"


def test_cancel_and_retry(invoke, endless):
    assert "incomplete" in invoke("download", endless).stderr
    assert json.loads(invoke("cancel", endless, "--json").stdout)["status"] == "cancelled"
    assert json.loads(invoke("retry", endless, "--json").stdout)["status"] in ("queued", "running")


def test_exit_codes_and_messages(invoke, half_failed):
    assert "run 0 failed: the layer vanished" in invoke("status", half_failed, "--wait", status=1).stderr
    assert "there is no sweep" in invoke("cancel", "..", status=2).stderr
    assert "needs the id" in invoke("status", "--wait", status=2).stderr
