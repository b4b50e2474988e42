"""Group the lines that an attempt's plugins print into bounded batches: a kernel may print at every grid point."""

import threading
from collections import deque

from gyresweep_service.execution.messages import PrintedBatch

_BATCHES_KEPT = 4


class PrintedBatches:
    """The printed lines of one attempt. A batch has at most `max_lines`, and says how many more there were.

    The last reports may arrive after the outcome. So the outcome repeats the last batches, and they are numbered.
    """

    def __init__(self, max_lines: int = 1000) -> None:
        self._max_lines = max_lines
        self._lines: list[str] = []
        self._left_out = 0
        self._batches: deque[PrintedBatch] = deque(maxlen=_BATCHES_KEPT)
        self._lock = threading.Lock()

    def add(self, line: str) -> None:
        with self._lock:
            if len(self._lines) < self._max_lines:
                self._lines.append(line)
            else:
                self._left_out += 1

    def next_batch(self) -> PrintedBatch | None:
        """Make a batch of the lines since the last one, if there are any."""
        with self._lock:
            if not self._lines:
                return None
            if self._left_out:
                self._lines.append(f"({self._left_out:,} more lines are left out)")
            self._batches.append((self._batches[-1][0] + 1 if self._batches else 1, self._lines))
            self._lines, self._left_out = [], 0
            return self._batches[-1]

    def last_batches(self) -> list[PrintedBatch]:
        self.next_batch()
        return list(self._batches)
