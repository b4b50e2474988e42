"""Which runs get which cores."""

import re
import time

import pytest
from distributed import Client

from gyresweep_service.errors import UserError
from gyresweep_service.execution.cluster import capacity
from gyresweep_service.execution.cluster.connection import Cluster
from support.clusters import scheduler, worker
from support.models import small_gyre
from support.processes import wait_until


def endless(cells):
    model = small_gyre(time={"duration": "1000 years"})
    model["grid"] |= {"nx": cells, "ny": cells, "lx": cells * 3e4, "ly": cells * 3e4}
    return {"model": model, "reuse": False}


@pytest.mark.skipif((CORES := capacity.available_cores()) < 2, reason="no core is idle")
def test_a_run_takes_the_idle_cores_gives_them_back_and_can_be_cancelled(server):
    def threads_of(sweep):
        return [0, *map(int, re.findall(rf"sweep={sweep} run=0 may use (\d+) threads", server.log.read_text()))][-1]

    first = server.submit(endless(96))
    wait_until(lambda: threads_of(first) == CORES, what="the run to take every core")
    second = server.submit(endless(97))
    wait_until(lambda: threads_of(first) == CORES // 2, what="it to give half of them back")
    server.http.post(f"/v1/sweeps/{second}/cancel")
    wait_until(lambda: threads_of(first) == CORES, what="it to take them again")
    server.http.post(f"/v1/sweeps/{first}/cancel")
    assert server.wait(first)["status"] == "cancelled"
    server.finish({"model": small_gyre(), "reuse": False})
    assert f"sweep={first} run=0 hangs" not in server.log.read_text()


@pytest.mark.system
def test_on_another_cluster_runs_share_only_the_threads_of_their_worker(tmp_path):
    def share(asked):
        from gyresweep_service.execution.messages import ThreadSettings
        from gyresweep_service.execution.worker.threads import ThreadShare

        threads, shares = ThreadShare(ThreadSettings(asked)), []
        for _ in range(10):
            time.sleep(0.1)
            shares.append(threads.now())
        return max(shares[:-1])

    with (
        scheduler(tmp_path) as running,
        worker(tmp_path, running.address, options=("--nthreads", 4, "--no-nanny")),
        Client(running.address, set_as_default=False) as client,
    ):
        assert client.submit(share, None).result() == 4
        assert client.gather(client.map(share, [64, 1])) == [2, 1]


def test_threads_that_are_asked_for_take_the_place_of_workers(monkeypatch):
    monkeypatch.setattr(capacity, "available_cores", lambda: 8)
    assert [capacity.worker_count(None, 100, threads) for threads in (1, 3, 20)] == [8, 2, 1]
    with pytest.raises(UserError, match="threads must be a whole number, at least 1"):
        Cluster(None, threads=0)
