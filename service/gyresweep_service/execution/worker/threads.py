"""Decide how many threads a run may use. The number changes no result, so it follows how many cores are idle."""

import asyncio
import time
from collections import deque
from concurrent.futures import Future
from typing import Any

from distributed import get_worker

from gyresweep_service.execution.messages import ThreadSettings

_POLL_SECONDS = 0.2
_POLLS_IN_A_ROW = 3  # a worker that is only between two runs is not idle


class ThreadShare:
    """One run's share of the machine's cores on the embedded cluster, and of its worker's threads on any other."""

    def __init__(self, threads: ThreadSettings) -> None:
        self._threads, self._worker = threads, get_worker()
        self._shares = deque([1], maxlen=_POLLS_IN_A_ROW)
        self._poll: Future[Any] | None = None
        self._next_poll = time.monotonic() + _POLL_SECONDS

    def now(self) -> int:
        """Return how many threads the run may use now. This never waits for the scheduler."""
        requested, cores = self._threads.requested, self._threads.cores
        if requested and cores:
            return requested
        if time.monotonic() >= self._next_poll:
            self._next_poll = time.monotonic() + _POLL_SECONDS
            busy = self._runs_on_the_cluster() if cores else self._worker.state.executing_count
            if busy:
                self._shares.append(max(1, (cores or self._worker.state.nthreads) // busy))
        return min(*self._shares, requested or max(self._shares))

    def _runs_on_the_cluster(self) -> int | None:
        """Return the number of busy workers from the last poll of the scheduler, if it has answered, and poll again."""
        last = self._poll
        if last and not last.done():
            return None
        self._poll = asyncio.run_coroutine_threadsafe(self._count_busy_workers(), self._worker.loop.asyncio_loop)
        return last.result() if last and not last.cancelled() and not last.exception() else None

    async def _count_busy_workers(self) -> int:
        return sum(map(bool, (await self._worker.scheduler.processing()).values()))
