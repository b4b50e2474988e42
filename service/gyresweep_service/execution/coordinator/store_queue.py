"""Run the operations on a sweep's store in a background thread, so that the coordinator never waits for a store."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent import futures
from concurrent.futures import Future
from typing import Any, TypeVar

from gyresweep_service.errors import StoreError
from gyresweep_service.store.blobs import Blobs
from gyresweep_service.store.patient import PatientBlobs

T = TypeVar("T")

_POLL_SECONDS = 0.05


class StoreQueue:
    """A queue of operations on one store, which calls `on_done` after each.

    They run strictly in order, so a run's old attempt loses write access before its next attempt gets it.
    """

    def __init__(self, open_store: Callable[[], Blobs], outage_seconds: float, on_done: Callable[[], None]) -> None:
        self._open_store = open_store
        self._outage_seconds = outage_seconds
        self._on_done = on_done
        self._blobs: PatientBlobs | None = None
        self._operations: deque[tuple[Callable[[Blobs], Any], Future[Any]]] = deque()
        self._lock = threading.Lock()
        self._is_stopped = False
        self.is_idle = True

    @property
    def waiting_for(self) -> str | None:
        """The fault or delay of the store that the present operation is waiting for, if any."""
        return self._blobs.waiting_for if self._blobs else None

    def submit(self, operation: Callable[[Blobs], T]) -> Future[T]:
        future: Future[T] = Future()
        with self._lock:
            self._operations.append((operation, future))
            if self.is_idle:
                threading.Thread(target=self._run_operations, name="gyresweep-store-queue", daemon=True).start()
                self.is_idle = False
        return future

    def wait(self) -> None:
        """Wait for the operations submitted so far, unless the store is failing or slow."""
        last = self.submit(lambda _: None)
        while not (last.done() or self.waiting_for):
            futures.wait([last], _POLL_SECONDS)

    def stop(self) -> None:
        """Start no more operations, and stop waiting for the store."""
        self._is_stopped = True

    def _run_operations(self) -> None:
        """Run operations until the queue is empty. The thread then ends, and `submit` starts another."""
        while True:
            with self._lock:
                if not self._operations:
                    self.is_idle = True
                    break
                operation, future = self._operations.popleft()
            try:
                self._raise_if_stopped()
                self._blobs = self._blobs or PatientBlobs(
                    self._open_store(), self._outage_seconds, self._raise_if_stopped
                )
                future.set_result(operation(self._blobs))
            except Exception as error:
                future.set_exception(error)
            if self._operations:
                self._on_done()
        self._on_done()

    def _raise_if_stopped(self) -> None:
        if self._is_stopped:
            raise StoreError("gyresweep is stopping")
