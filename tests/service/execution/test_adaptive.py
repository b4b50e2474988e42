"""A Dask cluster that adapts its size."""

import sys

import pytest

from support.clusters import Process
from support.faults import CRAWL, faulty_spec, metric
from support.processes import Server, wait_until

ADAPTIVE = """
import threading
from distributed import LocalCluster
cluster = LocalCluster(
    n_workers=0, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", memory_limit=0
)
cluster.adapt(minimum=0, maximum=3, interval="200ms", target_duration="1s")
print("at", cluster.scheduler_address, flush=True)
threading.Event().wait()
"""


@pytest.mark.system
def test_an_adaptive_cluster_grows_with_the_queue_and_shrinks_around_a_run_that_goes_on(tmp_path, faults):
    with Process(tmp_path, [sys.executable, "-c", ADAPTIVE], faults.env) as cluster:
        address = cluster.announced(r"at (tcp://\S+)\n")
        with Server(tmp_path / "data", "--scheduler", address, env=faults.env) as server:
            sweep = server.submit(faulty_spec(CRAWL))
            crowd = server.submit(faulty_spec(*[CRAWL] * 4))
            wait_until(lambda: metric(server, "gyresweep_runs", status="running") == 3, what="three workers")
            assert all(server.status(each)["counts"]["running"] for each in (sweep, crowd))
            server.http.delete(f"/v1/sweeps/{crowd}").raise_for_status()
            wait_until(lambda: metric(server, "gyresweep_workers") == 1, what="the idle workers to leave")
            assert server.status(sweep)["status"] == "running"
            faults.stop()
            assert server.wait(sweep)["status"] == "done"
            assert metric(server, "gyresweep_attempts_total", ending="lost") == 0
            wait_until(lambda: metric(server, "gyresweep_workers") == 0, what="the last worker to leave")
