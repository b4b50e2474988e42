"""The connection to Dask: to an embedded cluster of worker processes, or to any scheduler."""

import contextlib
import logging
import secrets
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

from distributed import Client, Security

from gyresweep_service.errors import UserError
from gyresweep_service.execution.cluster.capacity import available_cores, worker_count
from gyresweep_service.execution.cluster.embedded import embedded_cluster
from gyresweep_service.execution.cluster.placeholders import PlaceholderTasks
from gyresweep_service.execution.cluster.task import KEY_PREFIX, outcome_of, task
from gyresweep_service.execution.messages import AttemptOutcome, ThreadSettings

logger = logging.getLogger(__name__)

_POLL_SECONDS = 0.25
_CONNECT_SECONDS = 5
_TIMEOUT_SECONDS = 30
_RECONNECTING = "reconnecting to the Dask scheduler"
_TLS_VARIABLES = "DASK_DISTRIBUTED__COMM__TLS__CA_FILE, ..._TLS__CLIENT__CERT and ..._TLS__CLIENT__KEY"


class Cluster:
    """A connection to a Dask cluster, which is made in the background, and made again if it is lost.

    `workers` holds the number of threads of each worker, by its address. `niceness` lowers the priority of embedded
    workers.
    """

    def __init__(
        self,
        scheduler: str | None,
        workers: int | None = None,
        threads: int | None = None,
        most_runs: int = sys.maxsize,
        niceness: int = 0,
    ) -> None:
        if workers is not None and (scheduler or workers < 1):
            raise UserError("give a number of workers, at least 1, or a scheduler, but not both")
        if threads is not None and (not isinstance(threads, int) or threads < 1):
            raise UserError(f"threads must be a whole number, at least 1, not {threads!r}")
        if scheduler and scheduler.startswith("tls://"):
            _require_certificates(scheduler)
        self.topic = f"gyresweep-{secrets.token_hex(4)}"
        self.workers: dict[str, int] = {}
        self.slots = 0  # the threads of all workers together
        self.may_grow = bool(scheduler)
        self.waiting_runs = 0  # the coordinator sets it, for a cluster that adapts its size
        self._problem: str | None = "starting"
        self.has_failed_to_connect = False
        self._scheduler, self._niceness = scheduler, niceness
        self._own_workers = 0 if scheduler else worker_count(workers, most_runs, threads or 1)
        self.threads = ThreadSettings(threads, None if scheduler else available_cores())
        self._client: Any = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_connected, name="gyresweep-cluster", daemon=True)

    def start(self, on_report: Callable[[dict[str, Any]], None], on_change: Callable[[set[str] | None], None]) -> None:
        """Start to connect. `on_report` receives each report from an attempt.

        `on_change` is called when workers join or leave. It receives those that left, or None if the scheduler is lost.
        """
        self._on_report, self._on_change = on_report, on_change
        self._thread.start()

    def close(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(timeout=30)

    @property
    def is_connected(self) -> bool:
        return (client := self._client) is not None and client.status == "running"

    @property
    def problem(self) -> str | None:
        """The reason why no run can start, or None.

        It also tests the client, which learns of a lost scheduler and ends its attempts before `_watch` does.
        """
        return self._problem or (None if self.is_connected else _RECONNECTING)

    def submit(
        self, name: str, packed_job: bytes, workers: list[str] | None, on_end: Callable[[AttemptOutcome], None]
    ) -> Callable[[], None]:
        """Start a job on one of `workers`, or on any, and call `on_end` once. Return a function that withdraws it."""
        client = self._client
        try:
            future = client.submit(task, packed_job, key=f"{KEY_PREFIX}-{name}", pure=False, workers=workers)
        except Exception:
            on_end(AttemptOutcome("interrupted"))
            return lambda: None

        async def wait() -> None:
            try:
                outcome = AttemptOutcome(*await future)
            except BaseException as error:
                outcome = outcome_of(error)
            future.release()
            on_end(outcome)

        loop = client.loop
        loop.add_callback(wait)
        return lambda: loop.add_callback(future.release)

    def _keep_connected(self) -> None:
        while not self._stopping.is_set():
            embedded = embedded_cluster(self._own_workers, self._niceness)
            dask = contextlib.nullcontext(self._scheduler) if self._scheduler else embedded
            try:
                with dask as address, _client(address) as client:
                    self._watch(client)
            except Exception as error:
                problem = f"cannot reach the Dask scheduler {self._scheduler or '(embedded)'}: {error}"
                if not self.has_failed_to_connect:
                    logger.warning("%s; trying again", problem)
                self._problem, self.has_failed_to_connect = problem, True
                self._stopping.wait(1)

    def _watch(self, client: Any) -> None:
        """Follow the workers until the scheduler is lost or replaced. A new scheduler does not know our tasks."""
        client.subscribe_topic(self.topic, lambda event: self._on_report(event[1]))
        stream = client.scheduler_comm  # Dask replaces it when it reconnects by itself
        placeholders = PlaceholderTasks(client)
        try:
            while client.status == "running" and client.scheduler_comm is stream:
                workers = dict(client.sync(client.scheduler.ncores, callback_timeout=_TIMEOUT_SECONDS))
                if workers != self.workers or not self.is_connected:
                    gone, self.workers, self.slots = set(self.workers) - set(workers), workers, sum(workers.values())
                    self._problem = None if workers else "the Dask cluster has no workers"
                    self._client, self.has_failed_to_connect = client, False
                    self._on_change(gone)
                placeholders.update(self.waiting_runs, self.slots)
                if self._stopping.wait(_POLL_SECONDS):
                    return
        finally:
            self._client, self.workers, self.slots, self._problem = None, {}, 0, _RECONNECTING
            self._on_change(None)


def _require_certificates(scheduler: str) -> None:
    """Raise UserError unless Dask's settings have TLS certificates that can be loaded."""
    try:
        context = Security().get_connection_args("client")["ssl_context"]
    except OSError as error:
        raise UserError(f"cannot load the certificates for {scheduler}: {error}; check {_TLS_VARIABLES}") from None
    if context is None:
        raise UserError(f"{scheduler} needs certificates: set {_TLS_VARIABLES}")


@contextlib.contextmanager
def _client(address: str) -> Iterator[Any]:
    client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    try:
        yield client
    finally:
        with contextlib.suppress(Exception):
            client.close(timeout=2)
