"""The coordinator by itself, with a store that can be held still and a cluster that computes nothing."""

import contextlib
import threading

import pytest

from gyresweep_service.execution.messages import AttemptOutcome, ThreadSettings
from gyresweep_service.limits import Limits
from gyresweep_service.store import patient
from gyresweep_service.store.folder import FolderBlobs
from gyresweep_service.sweeps.service import open_service
from support.models import small_gyre
from support.processes import wait_until


class FakeCluster:
    topic, problem, is_connected, may_grow, slots, waiting_runs = "", None, True, True, 1, 0
    threads = ThreadSettings()

    def __init__(self):
        self.workers, self.tasks = {"worker": 1}, {}

    def start(self, on_report, on_change):
        self.on_report = on_report

    def close(self):
        pass

    def submit(self, name, packed_job, workers, on_end):
        self.tasks[name] = on_end
        return lambda: self.tasks.pop(name)

    def next_task(self):
        return wait_until(lambda: list(self.tasks.items()))[0]


@pytest.fixture
def service(tmp_path, monkeypatch):
    monkeypatch.setattr(patient, "_SLOW_SECONDS", 0.2)
    with open_service(tmp_path, None, FakeCluster(), Limits()) as opened:
        yield opened


@contextlib.contextmanager
def frozen(monkeypatch, sweep):
    """As on a shared disk whose server is away: no write to that sweep's store returns."""
    thawed, put = threading.Event(), FolderBlobs.put
    monkeypatch.setattr(FolderBlobs, "put", lambda self, *more: (sweep in self.url and thawed.wait(), put(self, *more)))
    try:
        yield
    finally:
        thawed.set()


def submit(service, runs):
    return service.submit({"model": small_gyre(), "sweep": {"drag.cd": [1e-3 * (n + 1) for n in range(runs)]}}).id


def test_a_sweep_that_says_queued_has_no_progress(service):
    sweep = submit(service, 1)
    attempt_id, _ = service.cluster.next_task()
    before = service.catalogue.sweep(sweep)
    service.cluster.on_report({"attempt_id": attempt_id, "progress": 0.5, "checkpoints": 0, "address": "worker"})
    wait_until(lambda: service.coordinator.finished_runs(service.catalogue.sweep(sweep)) == 0.5)
    assert (before.status, service.coordinator.finished_runs(before)) == ("queued", 0)


def test_a_store_that_does_not_answer_holds_up_neither_another_sweep_nor_its_own_cancelling(service, monkeypatch):
    stuck = submit(service, 3)
    _, end = service.cluster.next_task()
    with frozen(monkeypatch, stuck):
        end(AttemptOutcome("done"))
        wait_until(lambda: "slow to answer" in (service.coordinator.waiting_for(stuck) or ""))
        assert service.catalogue.sweep(stuck).counts["done"] == 0, "not before the store says so"
        other = service.submit({"model": small_gyre()}).id

        def has_finished_the_other():
            for end in list(service.cluster.tasks.values()):
                end(AttemptOutcome("done"))
            return service.catalogue.sweep(other).status == "done"

        wait_until(has_finished_the_other)
        service.coordinator.cancel(stuck)
        counts = service.catalogue.sweep(stuck).counts
        assert counts["done"] >= 1
        assert counts["done"] + counts["cancelled"] == 3
    wait_until(lambda: not service.catalogue.unsynced_sweeps(), what="the store to catch up")


def test_the_cluster_is_told_how_many_runs_wait(service):
    sweep = submit(service, 5)
    wait_until(lambda: service.cluster.waiting_runs == 4)
    service.coordinator.cancel(sweep)
    wait_until(lambda: service.cluster.waiting_runs == 0)
    assert not service.cluster.tasks
