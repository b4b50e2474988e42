"""Let other threads run functions on the coordinator's thread."""

import contextlib
import queue
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from gyresweep_service.errors import StoreError

T = TypeVar("T")

_TIMEOUT_SECONDS = 100


class ActionQueue:
    """A queue of functions that any thread may post, and that the coordinator's thread runs in order."""

    def __init__(self) -> None:
        self._queue: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()

    def post(self, action: Callable[[], None]) -> None:
        self._queue.put(action)

    def wake(self) -> None:
        """End the coordinator's wait in `run_posted`."""
        self.post(lambda: None)

    def call(self, action: Callable[[], T]) -> T:
        """Post an action, and wait for what it returns or raises."""
        done: Future[T] = Future()

        def run() -> None:
            try:
                done.set_result(action())
            except Exception as error:
                done.set_exception(error)

        self.post(run)
        try:
            return done.result(_TIMEOUT_SECONDS)
        except TimeoutError:
            raise StoreError("the catalogue is not answering; this request will be carried out once it does") from None

    def run_posted(self, seconds: float) -> None:
        """Run the actions that have been posted, waiting up to `seconds` for the first."""
        with contextlib.suppress(queue.Empty):
            self._queue.get(timeout=seconds)()
            for _ in range(self._queue.qsize()):
                self._queue.get_nowait()()
