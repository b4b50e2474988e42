"""The server and its own workers are killed, and nothing is lost."""

import contextlib
import json
import re
import shutil
import sqlite3
import subprocess
import sys
import threading

import httpx
import pytest
import xarray as xr

from support.docs import block
from support.faults import (
    CRAWL,
    FINE,
    assert_as_unbroken,
    descendants,
    embedded_workers,
    faulty_spec,
    hidden_files,
    metric,
    results,
    statuses,
    stored_statuses,
    wait_for_checkpoint,
    wait_for_exit,
    wait_for_statuses,
)
from support.models import small_gyre
from support.processes import Server, command, wait_until


def resumed_steps(server, sweep):
    return [int(step) for step in re.findall(rf"sweep={sweep} run=1 resumes at step (\d+)", server.log.read_text())]


@pytest.mark.system
def test_a_sweep_outlives_every_kind_of_end_and_matches_an_unbroken_one(tmp_path, faults):
    spec, steps = faulty_spec(FINE, CRAWL, FINE), []

    def start():
        return Server(tmp_path / "data", "--workers", 1, env=faults.env)

    with start() as server:
        sweep = server.http.post("/v1/sweeps", json=spec, headers={"Idempotency-Key": "once"}).json()["id"]
        store = server.store_path(sweep)
        wait_for_checkpoint(store, run=1)
        wait_for_statuses(server, sweep, "done", "running", "queued")
        first_run = server.runs(sweep)[0]
        server.kill()
    (store / ".0123abcd.partial").write_text("as a kill in the middle of a write leaves it")

    with start() as server:
        assert server.http.post("/v1/sweeps", json=spec, headers={"Idempotency-Key": "once"}).json()["id"] == sweep
        wait_for_checkpoint(store, run=1)
        (worker,) = embedded_workers(server.process)
        worker.kill()
        wait_until(lambda: len(resumed_steps(server, sweep)) == 2, what="a new worker to go on")
        assert metric(server, "gyresweep_attempts_total", ending="lost") == 1
        wait_for_checkpoint(store, run=1)
        for child in descendants(server.process):  # the process that workers are forked from, too
            child.kill()
        wait_until(lambda: len(resumed_steps(server, sweep)) == 3, what="a third worker to go on")
        wait_for_checkpoint(store, run=1)
        steps += resumed_steps(server, sweep)
        children = descendants(server.process)
        server.process.kill()  # the server alone: its workers must follow by themselves
        wait_for_exit(children)

    with start() as server:
        wait_for_checkpoint(store, run=1)
        steps += resumed_steps(server, sweep)
        children = descendants(server.process)
        server.process.terminate()
        assert server.process.wait(timeout=120) == 0
        wait_for_exit(children)
        assert "Traceback" not in server.log.read_text()
        assert stored_statuses(store) == ["done", "queued", "queued"]

    faults.stop()
    with start() as server:
        assert_as_unbroken(server, sweep, spec)
        steps += resumed_steps(server, sweep)
        assert server.runs(sweep)[0] == first_run, "a finished run is not computed again"
        assert hidden_files(store) == []
        planned = server.http.post("/v1/plans", json=spec).json()
        assert server.runs(sweep)[1]["dt"] < 0.99 * planned["dt"]["min"], "dt changed, so it had to be restored"
    assert len(steps) == 5
    assert steps == sorted(set(steps) - {0}), "each attempt went on from further along"


@pytest.mark.system
def test_a_kill_during_a_submission_leaves_no_orphan_and_a_kill_after_it_loses_nothing(tmp_path):
    many_shapes = {"model": small_gyre(), "sweep": {"grid.nx": list(range(8, 208))}}

    def submit_until_killed(server):
        with contextlib.suppress(httpx.TransportError):
            server.submit(many_shapes)

    with Server(tmp_path / "data", "--workers", 1) as server:
        submitting = threading.Thread(target=submit_until_killed, args=[server])
        submitting.start()
        wait_until(lambda: list(server.data.glob("sweeps/*/status")), what="the store to be begun")
        accepted = server.submit({"model": small_gyre(), "sweep": {"drag.cd": [1e-3, 2e-3]}})
        server.kill()
        submitting.join()
    with Server(tmp_path / "data", "--workers", 1) as server:
        listed = {sweep["id"] for sweep in server.http.get("/v1/sweeps").json()["items"]}
        assert {path.stem for path in server.data.glob("sweeps/*")} == listed
        assert server.wait(accepted)["status"] == "done"


@pytest.mark.system
def test_a_store_that_is_away_at_a_restart_is_waited_for_and_one_that_goes_away_fails_the_sweep(tmp_path, faults):
    spec = faulty_spec(CRAWL, FINE)
    with Server(tmp_path / "data", "--workers", 1, env=faults.env) as server:
        sweep = server.submit(spec)
        store, away = server.store_path(sweep), tmp_path / "away"
        wait_for_statuses(server, sweep, "running", "queued")
        server.kill()
    store.rename(away)
    with Server(tmp_path / "data", "--workers", 1, env=faults.env) as server:
        wait_until(lambda: str(store) in (server.status(sweep)["waiting_for"] or ""), what="the reason")
        assert statuses(server, sweep) == ["queued", "queued"]
        away.rename(store)
        wait_until(lambda: stored_statuses(store) == statuses(server, sweep) == ["running", "queued"])

        store.rename(away)
        assert server.wait(sweep)["status"] == "failed"
        assert all(f"cannot use the store at {store}" in run["error"] for run in server.runs(sweep))
        refused = server.http.post(f"/v1/sweeps/{sweep}/retry")
        assert (refused.status_code, str(store) in refused.json()["detail"]) == (503, True)
        assert statuses(server, sweep) == ["failed", "failed"]
        assert not store.exists()

        away.rename(store)
        wait_until(lambda: stored_statuses(store) == ["failed", "failed"], what="the store's table to catch up")
        faults.stop()
        server.http.post(f"/v1/sweeps/{sweep}/retry").raise_for_status()
        assert_as_unbroken(server, sweep, spec)
        xr.testing.assert_identical(results(store), results(server.zarr_url(sweep)))


@pytest.mark.system
def test_the_manuals_backup_of_a_busy_server_can_be_restored(tmp_path, faults):
    spec = faulty_spec(FINE, CRAWL)
    with Server(tmp_path / "gyresweep-data", "--workers", 1, env=faults.env) as server:
        sweep = server.submit(spec)
        wait_for_checkpoint(server.store_path(sweep), run=1)
        first_run = server.runs(sweep)[0]
        script = block("docs/operations.md", "sh", "backup/catalogue.sqlite").replace("python", sys.executable)
        subprocess.run(["sh", "-ec", script], cwd=tmp_path, check=True)
    shutil.rmtree(server.data)
    faults.stop()
    with Server(tmp_path / "backup", "--workers", 1, env=faults.env) as server:
        assert_as_unbroken(server, sweep, spec)
        assert server.runs(sweep)[0] == first_run


def test_a_second_server_on_one_data_folder_refuses(faulty_server):
    second = command("serve", "--data", faulty_server.data, "--port", 0, "--workers", 1)
    assert second.returncode == 2
    assert f"another gyresweep server is using {faulty_server.data}" in second.stderr
    faulty_server.finish(json.dumps({"model": small_gyre()}))


@pytest.mark.parametrize(("version", "complaint"), [(99, "from a later gyresweep"), (None, "restore it from a backup")])
@pytest.mark.system
def test_a_catalogue_that_cannot_be_used_is_named_and_left_alone(tmp_path, version, complaint):
    path = tmp_path / "catalogue.sqlite"
    if version:
        with contextlib.closing(sqlite3.connect(path)) as db:
            db.execute(f"PRAGMA user_version = {version}")
    else:
        path.write_bytes(b"not a database" * 100)
    before = path.read_bytes()
    refused = command("serve", "--data", tmp_path, "--port", 0, "--scheduler", "tcp://127.0.0.1:0")
    assert (refused.returncode, complaint in refused.stderr, path.read_bytes()) == (2, True, before)
