"""Capture what plugins print, in the checker or on a worker, and pass it on line by line."""

import contextlib
import io
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any, TextIO

_LINE_CHARACTERS = 2000  # the rest of a longer line is dropped

_lock = threading.Lock()
_relays: dict[threading.Thread, "PrintRelay"] = {}


class PrintRelay(io.TextIOBase):
    """A text stream that calls `send` with each line as soon as the line is complete. Any thread may write."""

    def __init__(self, send: Callable[[str], None]) -> None:
        self._send = send
        self._lock = threading.RLock()
        self._unfinished: dict[int, str] = {}  # the start of a line, for each thread

    def write(self, text: str) -> int:
        thread = threading.get_ident()
        with self._lock:
            *lines, rest = (self._unfinished.get(thread, "") + text).split("\n")
            self._unfinished[thread] = rest[:_LINE_CHARACTERS]
            for line in lines:
                self._send(line[:_LINE_CHARACTERS])
        return len(text)

    @contextlib.contextmanager
    def capture_process(self) -> Iterator[None]:
        """Capture the standard output and the standard error of all threads."""
        try:
            with contextlib.redirect_stdout(self), contextlib.redirect_stderr(self):
                yield
        finally:
            self._send_unfinished()

    @contextlib.contextmanager
    def capture_thread(self) -> Iterator[None]:
        """Capture the standard output of this thread, and of the solver's threads if only one run is captured."""
        with _lock:
            _relays[threading.current_thread()] = self
            if not isinstance(sys.stdout, _StdoutByThread):
                sys.stdout = _StdoutByThread(sys.stdout)
        try:
            yield
        finally:
            with _lock:
                del _relays[threading.current_thread()]
                if not _relays and isinstance(sys.stdout, _StdoutByThread):
                    sys.stdout = sys.stdout.original
            self._send_unfinished()

    def _send_unfinished(self) -> None:
        with self._lock:
            lines, self._unfinished = self._unfinished.values(), {}
            for line in filter(None, lines):
                self._send(line)


class _StdoutByThread:
    """A standard output that writes to the relay of the calling thread, or to the original if the thread has none."""

    def __init__(self, original: TextIO) -> None:
        self.original = original

    def write(self, text: str) -> int:
        thread, relays = threading.current_thread(), dict(_relays)
        if thread.name.startswith("gyresweep-step") and len(relays) == 1:  # it cannot belong to any other run
            (thread,) = relays
        return relays.get(thread, self.original).write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.original, name)
