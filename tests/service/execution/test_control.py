"""Cancelling, taking turns, submitting twice, and what an operator can see of it."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.faults import (
    CRAWL,
    FINE,
    assert_as_unbroken,
    embedded_workers,
    faulty_spec,
    metric,
    statuses,
    stored_statuses,
    wait_for_checkpoint,
    wait_for_statuses,
)
from support.models import small_gyre
from support.processes import Server, wait_until


def test_cancel_keeps_what_is_done_and_retry_goes_on_from_the_checkpoints(faulty_server, faults):
    server, spec = faulty_server, faulty_spec(FINE, CRAWL, CRAWL, CRAWL)
    sweep = server.submit(spec)
    wait_for_checkpoint(server.store_path(sweep), run=1)
    wait_for_statuses(server, sweep, "done", "running", "running", "queued")
    assert metric(server, "gyresweep_runs", status="running") == metric(server, "gyresweep_attempts_under_way") == 2
    assert metric(server, "gyresweep_store_promised_bytes") > 0
    first_run = server.runs(sweep)[0]

    for _ in range(2):
        assert server.http.post(f"/v1/sweeps/{sweep}/cancel").json()["status"] == "cancelled"
    assert stored_statuses(server.store_path(sweep)) == statuses(server, sweep) == ["done", *["cancelled"] * 3]
    assert metric(server, "gyresweep_store_promised_bytes") == 0
    other = server.submit(faulty_spec(CRAWL, CRAWL))
    wait_for_statuses(server, other, "running", "running")  # so both workers were set free
    server.http.delete(f"/v1/sweeps/{other}").raise_for_status()

    faults.stop()
    server.http.post(f"/v1/sweeps/{sweep}/retry").raise_for_status()
    assert_as_unbroken(server, sweep, spec)
    assert server.runs(sweep)[0] == first_run
    assert f"sweep={sweep} run=1 resumes at step" in server.log.read_text()
    assert server.http.post(f"/v1/sweeps/{sweep}/cancel").json()["status"] == "done"


def test_a_small_sweep_gets_past_long_runs_that_hold_every_worker(faulty_server, faults):
    server, spec = faulty_server, faulty_spec(CRAWL, CRAWL, CRAWL)
    large = server.submit(spec)
    wait_for_statuses(server, large, "running", "running", "queued")
    server.finish({"model": small_gyre(), "sweep": {"drag.cd": {"log": [1e-4, 1e-2], "count": 20}}, "reuse": False})
    assert server.status(large)["counts"]["done"] == 0
    faults.stop()
    assert_as_unbroken(server, large, spec)


def test_a_huge_sweep_is_fed_to_dask_a_few_runs_at_a_time_and_starves_no_other(faulty_server):
    server = faulty_server
    huge = server.submit({"model": small_gyre(), "sweep": {"drag.cd": {"log": [1e-4, 1e-2], "count": 3000}}})
    wait_until(lambda: server.status(huge)["counts"]["done"] > 10)
    assert 0 < max(metric(server, "gyresweep_attempts_under_way") for _ in range(10)) <= 6
    server.finish({"model": small_gyre(), "reuse": False})
    counts = server.http.post(f"/v1/sweeps/{huge}/cancel").json()["counts"]
    assert counts["cancelled"] == 3000 - counts["done"] > 0
    assert stored_statuses(server.store_path(huge)).count("done") == counts["done"]
    server.http.delete(f"/v1/sweeps/{huge}").raise_for_status()


def test_a_run_far_longer_than_planned_holds_up_no_other(faulty_server, faults):
    spec = faulty_spec(*[FINE] * 8, CRAWL, *[FINE] * 11, years=10)
    spec["model"]["output"] = {}
    sweep = faulty_server.submit(spec)
    wait_for_statuses(faulty_server, sweep, *["done"] * 8, "running", *["done"] * 11)
    faulty_server.http.delete(f"/v1/sweeps/{sweep}").raise_for_status()


def test_the_longest_runs_start_first(faulty_server, faults):
    spec = faulty_spec(CRAWL) | {"sweep": {"time.duration": ["50 years", "80 years", "60 years", "70 years"]}}
    sweep = faulty_server.submit(spec)
    wait_for_statuses(faulty_server, sweep, "queued", "running", "queued", "running")
    faulty_server.http.delete(f"/v1/sweeps/{sweep}").raise_for_status()


@pytest.mark.system
def test_workers_start_no_thread_pools_whatever_the_environment_says(tmp_path):
    with Server(tmp_path / "data", "--workers", 2, env={"OPENBLAS_NUM_THREADS": 8}) as server:
        wait_until(lambda: server.http.get("/readyz").json().get("workers") == 2)
        workers = embedded_workers(server.process)
        assert [worker.environ()["OPENBLAS_NUM_THREADS"] for worker in workers] == ["1", "1"]


def test_one_idempotency_key_makes_one_sweep_even_when_sent_at_once(faulty_server):
    server, spec = faulty_server, faulty_spec(FINE, years=1)

    def submit(spec):
        return server.http.post("/v1/sweeps", json=spec, headers={"Idempotency-Key": "the same"})

    stores_before = len(list(server.data.glob("sweeps/*")))
    with ThreadPoolExecutor(6) as pool:
        (sweep,) = {response.json()["id"] for response in pool.map(submit, [spec] * 6)}
    assert len(list(server.data.glob("sweeps/*"))) == stores_before + 1
    clash = submit(spec | {"name": "another"})
    assert (clash.status_code, sweep in clash.json()["detail"]) == (409, True)
    server.http.delete(f"/v1/sweeps/{sweep}").raise_for_status()
    assert server.wait(submit(spec).json()["id"])["id"] != sweep


def test_metrics_count_runs_and_requests_and_take_no_labels_from_clients(faulty_server):
    server = faulty_server
    done, accepted = metric(server, "gyresweep_runs", status="done"), {"route": "submit", "status": "201"}
    requests = metric(server, "gyresweep_http_request_seconds_count", **accepted)
    sweep = server.finish(faulty_spec(FINE, FINE, years=1))
    assert metric(server, "gyresweep_runs", status="done") == done + 2
    assert metric(server, "gyresweep_http_request_seconds_count", **accepted) == requests + 1
    assert metric(server, "gyresweep_store_free_bytes") > 0
    server.http.request("MADEUP", "/made-up")
    assert not re.search(f"{sweep}|made-?up", server.http.get("/metrics").text, re.IGNORECASE)
    assert server.http.get("/healthz").json() == {"status": "ok"}
