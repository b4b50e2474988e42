"""Sweeps whose S3 store goes away for a while."""

import json
import time

import httpx
import pytest
import xarray as xr

from gyresweep_service.store.locations import open_blobs
from support.clusters import Process
from support.faults import CRAWL, FINE, assert_as_unbroken, faulty_spec, metric, results, statuses, stored_statuses
from support.models import small_gyre
from support.processes import GYRESWEEP, Server, wait_until


def serve(tmp_path, faults, **env):
    arguments = "--workers", 1, "--store", f"s3://results/{tmp_path.name}"
    return Server(tmp_path / "data", *arguments, env=faults.env | env)


def store_of(tmp_path, sweep):
    return open_blobs(f"s3://results/{tmp_path.name}/{sweep}.zarr")


def wait_for_reason(server, sweep, reason):
    wait_until(lambda: reason in (server.status(sweep)["waiting_for"] or ""), what=reason)


def test_a_sweep_waits_for_its_store_and_holds_up_no_request_and_no_other_sweep(tmp_path, proxy, faults):
    spec = faulty_spec(CRAWL, years=10)
    with serve(tmp_path, faults, GYRESWEEP_MAX_STALL_SECONDS=2) as server:
        sweep = server.submit(spec)
        wait_until(lambda: server.status(sweep)["progress"] > 0)
        proxy.fail(503, sweep)
        wait_for_reason(server, sweep, "503 Service Unavailable")
        time.sleep(3)  # longer than a run may stall
        assert [metric(server, "gyresweep_attempts_total"), statuses(server, sweep)] == [0, ["running"]]

        assert server.http.post(f"/v1/sweeps/{sweep}/cancel").json()["status"] == "cancelled"
        other = server.finish({"model": small_gyre()})  # on the only worker
        proxy.fail(503)
        assert server.http.delete(f"/v1/sweeps/{other}").status_code == 204

        proxy.mend()
        faults.stop()
        server.http.post(f"/v1/sweeps/{sweep}/retry").raise_for_status()
        assert server.wait(sweep)["status"] == "done"
        assert results(server.zarr_url(sweep)).eta.notnull().all()
        wait_until(lambda: not list(store_of(tmp_path, other).walk()), what="the deletion")
        assert "hangs" not in server.log.read_text()


@pytest.mark.system
def test_over_a_minute_of_outage_loses_nothing(tmp_path, proxy, faults):
    spec = faulty_spec(CRAWL, FINE, FINE, years=10)
    with serve(tmp_path, faults, GYRESWEEP_MAX_STALL_SECONDS=5) as server:
        sweep = server.submit(spec)
        wait_until(lambda: server.status(sweep)["progress"] > 0)
        for fault, seconds in ((503, 15), ("hang", 40), ("drop", 10)):
            proxy.fail(fault)
            time.sleep(seconds)
            wait_for_reason(server, sweep, "s3://results")
        with proxy.refusing():
            wait_for_reason(server, sweep, "Connection refused")
            proxy.mend()
        faults.stop()
        assert server.wait(sweep)["status"] == "done"
        assert metric(server, "gyresweep_attempts_total") == 3
        assert_as_unbroken(server, sweep, spec)


@pytest.mark.system
def test_a_sweep_whose_store_stays_away_gives_up_its_worker_and_at_last_fails(tmp_path, proxy, faults):
    spec = faulty_spec(CRAWL, FINE, years=10)
    with serve(tmp_path, faults, GYRESWEEP_MAX_OUTAGE_SECONDS=30) as server:
        sweep = server.submit(spec)
        wait_until(lambda: server.status(sweep)["progress"] > 0)
        proxy.fail(503, sweep)
        server.finish({"model": small_gyre()})
        assert server.status(sweep)["counts"]["failed"] == 0
        assert server.wait(sweep)["counts"]["failed"] == 2
        assert all("503 Service Unavailable), and it stayed so" in run["error"] for run in server.runs(sweep))
        proxy.mend()
        faults.stop()
        server.http.post(f"/v1/sweeps/{sweep}/retry").raise_for_status()
        assert_as_unbroken(server, sweep, spec)


def test_run_outlasts_outages_at_its_start_middle_and_end_in_a_folder_from_a_console(tmp_path, s3, proxy):
    spec = {"model": small_gyre(), "sweep": {"drag.cd": {"log": [1e-4, 1e-2], "count": 40}}}
    (tmp_path / "spec.json").write_text(json.dumps(spec))
    httpx.put(f"{s3.env['AWS_ENDPOINT_URL']}/results/forty/").raise_for_status()
    outages = dict.fromkeys(["", "permits/10-", "permits/25-", "prefix=forty%2F.work%2F#"])

    def fault(method, path):
        for sign in outages:
            if outages[sign] is None and sign in f"{path}#":
                outages[sign] = time.monotonic() + 12
        return 503 if any(end and time.monotonic() < end for end in outages.values()) else None

    proxy.fault = fault
    for out in ("s3://results/forty", tmp_path / "unbroken.zarr"):
        with Process(tmp_path, [*GYRESWEEP, "run", tmp_path / "spec.json", "--out", out, "--workers", 2]) as running:
            assert running.process.wait(timeout=900) == 0, running.log.read_text()
            assert ("trying again" in running.log.read_text()) == (out == "s3://results/forty")
    store = open_blobs("s3://results/forty")
    assert all(outages.values())
    assert stored_statuses(store.for_zarr()) == ["done"] * 40
    xr.testing.assert_identical(results(store.for_zarr()), results(tmp_path / "unbroken.zarr"))
