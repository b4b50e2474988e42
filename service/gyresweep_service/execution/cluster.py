"""The connection to Dask: an embedded cluster of worker processes, or any scheduler. It mends itself."""

import contextlib
import importlib.machinery
import logging
import os
import secrets
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

import dask.config
from distributed import Client, KilledWorker, LocalCluster

from gyresweep_service.errors import UserError
from gyresweep_service.execution.attempt import run_attempt
from gyresweep_service.execution.messages import Job, Outcome

logger = logging.getLogger(__name__)

_POLL_SECONDS = 0.25
_CONNECT_SECONDS = 5
_EMBEDDED_SETTINGS = {
    # Otherwise a cluster whose workers crash a few times in a row gives them up for good.
    "distributed.deploy.lost-worker-timeout": "365 days",
    "distributed.admin.tick.limit": "1 hour",
    "distributed.worker.profile.enabled": False,
}


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Cluster:
    """Connects in the background. `slots` is the number of worker threads, and `problem` says why there are none."""

    def __init__(self, scheduler: str | None, workers: int | None = None, most_runs: int = sys.maxsize) -> None:
        if workers is not None and (scheduler or workers < 1):
            raise UserError("give a number of workers, at least 1, or a scheduler, but not both")
        self.topic = f"gyresweep-{secrets.token_hex(4)}"
        self.slots = 0
        self.problem: str | None = "starting"
        self.has_failed_to_connect = False
        self._scheduler = scheduler
        self._workers = min(most_runs, workers or available_cores())
        self._client: Any = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_connected, name="gyresweep-cluster", daemon=True)

    def start(self, on_report: Callable[[dict[str, Any]], None], on_change: Callable[[], None]) -> None:
        self._on_report, self._on_change = on_report, on_change
        self._thread.start()

    def close(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(timeout=30)

    @property
    def is_connected(self) -> bool:
        return self._client is not None

    def submit(self, job: Job, on_end: Callable[[Outcome], None]) -> Callable[[], None]:
        """Start `job`, and call `on_end` once, from another thread. Returns a function that withdraws it."""
        client = self._client
        try:
            # Wrapped, since Dask would search a dataclass for futures, member by member.
            future = client.submit(_Task(job), key=f"gyresweep-{job.permit}", pure=False)
        except Exception:
            on_end(Outcome("interrupted"))
            return lambda: None

        async def wait() -> None:
            try:
                outcome = await future
            except BaseException as error:
                outcome = _outcome_of(error)
            future.release()
            on_end(outcome)

        client.loop.add_callback(wait)
        return lambda: client.loop.add_callback(future.release)

    def _keep_connected(self) -> None:
        while not self._stopping.is_set():
            try:
                with self._address() as address, _client(address) as client:
                    self._watch(client)
            except Exception as error:
                problem = f"cannot reach the Dask scheduler {self._scheduler or '(embedded)'}: {error}"
                if not self.has_failed_to_connect:
                    logger.warning("%s; trying again", problem)
                self.problem, self.has_failed_to_connect = problem, True
                self._stopping.wait(1)

    def _watch(self, client: Any) -> None:
        """Returns when the scheduler is gone or is another one, whose workers know nothing of our tasks."""
        client.subscribe_topic(self.topic, lambda event: self._on_report(event[1]))
        identity = client.sync(client.scheduler.identity, n_workers=0, callback_timeout=30)
        scheduler = identity["id"]
        self._client, self.has_failed_to_connect = client, False
        try:
            while identity["id"] == scheduler:
                if identity["total_threads"] != self.slots or self.problem:
                    self.slots = identity["total_threads"]
                    self.problem = None if self.slots else "the Dask cluster has no workers"
                    self._on_change()
                if self._stopping.wait(_POLL_SECONDS) or client.status != "running":
                    return
                identity = client.sync(client.scheduler.identity, n_workers=0, callback_timeout=30)
        finally:
            self._client, self.slots, self.problem = None, 0, "reconnecting to the Dask scheduler"
            self._on_change()

    @contextlib.contextmanager
    def _address(self) -> Iterator[str]:
        if self._scheduler:
            yield self._scheduler
            return
        with dask.config.set(_EMBEDDED_SETTINGS), _main_script_hidden():
            cluster = LocalCluster(
                n_workers=self._workers,
                threads_per_worker=1,
                processes=True,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
                preload=["gyresweep_service.execution.preload"],
            )
            with cluster:
                yield cluster.scheduler_address


class _Task:
    def __init__(self, job: Job) -> None:
        self._job = job

    def __call__(self) -> Outcome:
        return run_attempt(self._job)


@contextlib.contextmanager
def _client(address: str) -> Iterator[Any]:
    client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    try:
        yield client
    finally:
        with contextlib.suppress(Exception):
            client.close(timeout=2)


def _outcome_of(error: BaseException) -> Outcome:
    if isinstance(error, KilledWorker):
        return Outcome("lost")
    if not isinstance(error, Exception) or isinstance(error, OSError) or "Cancelled" in type(error).__name__:
        return Outcome("interrupted")
    return Outcome.failure(
        f"Dask could not start this run ({type(error).__name__}: {error}). "
        "The scheduler and every worker need the same gyresweep as the server"
    )


@contextlib.contextmanager
def _main_script_hidden() -> Iterator[None]:
    """Keep new worker processes from running the user's script again, so that it needs no __main__ guard."""
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = importlib.machinery.ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
