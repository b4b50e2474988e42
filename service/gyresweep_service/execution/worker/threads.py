"""How many threads a run may use just now. That changes no result, so it follows what the other runs leave idle."""

import asyncio
import time
from collections import deque
from concurrent.futures import Future
from typing import Any

from distributed import get_worker

from gyresweep_service.execution.messages import Threads

_ASKING_GAP_SECONDS = 0.2
_ANSWERS_IN_A_ROW = 3  # a worker that is only between two runs is not idle


class ThreadShare:
    def __init__(self, threads: Threads) -> None:
        self._threads, self._worker = threads, get_worker()
        self._shares = deque([1], maxlen=_ANSWERS_IN_A_ROW)
        self._question: Future[Any] | None = None
        self._next_question = time.monotonic() + _ASKING_GAP_SECONDS

    def now(self) -> int:
        """It never waits."""
        asked, cores = self._threads.asked, self._threads.cores
        if asked and cores:
            return asked
        if time.monotonic() >= self._next_question:
            self._next_question = time.monotonic() + _ASKING_GAP_SECONDS
            if busy := self._runs_on_the_cluster() if cores else self._worker.state.executing_count:
                self._shares.append(max(1, (cores or self._worker.state.nthreads) // busy))
        return min(*self._shares, asked or max(self._shares))

    def _runs_on_the_cluster(self) -> int | None:
        """By the scheduler's answer to the last question, if that has come."""
        answer = self._question
        if answer and not answer.done():
            return None
        self._question = asyncio.run_coroutine_threadsafe(self._ask(), self._worker.loop.asyncio_loop)
        return answer.result() if answer and not answer.cancelled() and not answer.exception() else None

    async def _ask(self) -> int:
        return sum(map(bool, (await self._worker.scheduler.processing()).values()))
