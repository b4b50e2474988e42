"""Catch what an attempt's plugins print, so that it reaches the user wherever the worker is."""

import contextlib
import sys
import threading
from collections import deque
from collections.abc import Iterator
from typing import Any, TextIO

from gyresweep_service.execution.messages import Printed
from gyresweep_service.plugins.printed import Lines

_LINES_PER_BATCH = 1000
_BATCHES_KEPT = 4

_lock = threading.Lock()
_catching: dict[threading.Thread, Lines] = {}


class Printout:
    """Batches are numbered, since the last reports may arrive after the outcome, which therefore repeats them."""

    def __init__(self) -> None:
        self._lines = Lines(_LINES_PER_BATCH)
        self._batches: deque[Printed] = deque(maxlen=_BATCHES_KEPT)
        self._lock = threading.Lock()

    def next_batch(self) -> list[Printed]:
        with self._lock:
            if not (lines := self._lines.take()):
                return []
            self._batches.append((self._batches[-1][0] + 1 if self._batches else 1, lines))
            return [self._batches[-1]]

    def last_batches(self) -> list[Printed]:
        self._lines.end()
        self.next_batch()
        return list(self._batches)

    @contextlib.contextmanager
    def catching(self) -> Iterator[None]:
        with _lock:
            _catching[threading.current_thread()] = self._lines
            if not isinstance(sys.stdout, _Switch):
                sys.stdout = _Switch(sys.stdout)
        try:
            yield
        finally:
            with _lock:
                del _catching[threading.current_thread()]
                if not _catching and isinstance(sys.stdout, _Switch):
                    sys.stdout = sys.stdout.original


class _Switch:
    """Standard output, which goes on as before for the worker's other threads."""

    def __init__(self, original: TextIO) -> None:
        self.original = original

    def write(self, text: str) -> int:
        thread, catching = threading.current_thread(), dict(_catching)
        if thread.name.startswith("gyresweep-step") and len(catching) == 1:  # it can be helping no other attempt
            (thread,) = catching
        return catching.get(thread, self.original).write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.original, name)
