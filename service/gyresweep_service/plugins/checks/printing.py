"""Pass on the first lines that a plugin prints in the checker, which calls it many thousands of times."""

import contextlib
import io
import os
import sys
from collections.abc import Callable, Iterator
from typing import TextIO

from gyresweep_service.plugins.printed import Lines

_MOST_LINES = 40


class _Relay(io.TextIOBase):
    def __init__(self, send: Callable[[str], None], nowhere: TextIO) -> None:
        self.lines = Lines(_MOST_LINES + 1)
        self._send, self._nowhere = send, nowhere
        self._sent = 0

    def write(self, text: str) -> int:
        self.lines.write(text)
        for line in self.lines.take():
            self._sent += 1
            if self._sent <= _MOST_LINES:
                self._send(line)
            elif self._sent == _MOST_LINES + 1:
                self._send("(further lines are left out)")
                sys.stdout = sys.stderr = self._nowhere  # which is many times quicker than this
        return len(text)


@contextlib.contextmanager
def relayed(send: Callable[[str], None]) -> Iterator[None]:
    """Each line is sent at once, since those before a crash or a hang say the most."""
    with open(os.devnull, "w") as nowhere:  # noqa: PTH123
        relay = _Relay(send, nowhere)
        with contextlib.redirect_stdout(relay), contextlib.redirect_stderr(relay):
            try:
                yield
            finally:
                relay.lines.end()
                relay.write("")
