"""Call functions in a child process, so that one that crashes or hangs cannot harm this process.

The child is a new Python interpreter that runs this module. It never runs the user's script, which therefore needs no
`__main__` guard, and it ends when its parent does.
"""

import atexit
import contextlib
import os
import resource
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, TypeVar

Result = TypeVar("Result")

_TIMER_SIGNALS = (signal.SIGALRM, signal.SIGPROF)
_running: set[subprocess.Popen[bytes]] = set()


class ChildEndedError(Exception):
    """The child ended during a call. `signal_name` describes the signal that ended it, if one did."""

    def __init__(self, exit_code: int) -> None:
        self.exit_code = exit_code
        self.signal_name = signal.strsignal(-exit_code) if exit_code < 0 else None
        self.timed_out = -exit_code in _TIMER_SIGNALS


class ChildProcess:
    """A child process that serves one call at a time. `environment` holds the variables to set in it."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        self._connection, child_end = Pipe()
        with child_end:
            # With -P, a user's own numbers.py in the working folder cannot take the place of Python's.
            command = [sys.executable, "-P", "-m", __name__, str(child_end.fileno()), str(os.getpid())]
            streams: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            variables = {**os.environ, **environment}
            self._process = subprocess.Popen(command, pass_fds=[child_end.fileno()], env=variables, **streams)
        _running.add(self._process)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def call(
        self, function: Callable[..., Result], *arguments: Any, on_message: Callable[[str], None] | None = None
    ) -> Result:
        """Return `function(*arguments)` from the child. Raises ChildEndedError if it crashes, times out or raises.

        With `on_message`, the function gets one more argument: a function that sends a text to `on_message` at once.
        """
        try:
            self._connection.send((function, arguments, on_message is not None))
            while True:
                is_result, value = self._connection.recv()
                if is_result:
                    return value  # type: ignore[no-any-return]
                if on_message:
                    on_message(value)
        except (EOFError, OSError):
            raise ChildEndedError(self._process.wait()) from None

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._connection.close()
        _running.discard(self._process)


class ChildPool:
    """Child processes that are kept between calls, since each takes a second or two to start.

    A child is closed once it has been idle for `idle_seconds`.
    """

    def __init__(self, environment: Mapping[str, str], idle_seconds: float) -> None:
        self._environment, self._idle_seconds = environment, idle_seconds
        self._lock = threading.Lock()
        self._idle: dict[ChildProcess, threading.Timer] = {}

    @contextlib.contextmanager
    def child(self) -> Iterator[ChildProcess]:
        """Lend an idle child, or else a new one. The child is closed, and not kept, if the block raises."""
        child = self._take()
        try:
            yield child
        except BaseException:
            child.close()
            raise
        with self._lock:
            timer = self._idle[child] = threading.Timer(self._idle_seconds, self._close_if_idle, [child])
            timer.daemon = True
            timer.start()

    def _take(self) -> ChildProcess:
        with self._lock:
            while self._idle:
                child, timer = self._idle.popitem()
                timer.cancel()
                if child.is_alive:
                    return child
                child.close()
        return ChildProcess(self._environment)

    def _close_if_idle(self, child: ChildProcess) -> None:
        with self._lock:
            if self._idle.pop(child, None):
                child.close()


def set_time_limit(wall_seconds: float, processor_seconds: float = 0) -> None:
    """Limit the time of the rest of the present call, from within the child. Zero means no limit.

    The timers send signals that are left to their default action, so they end the child even inside compiled code.
    """
    signal.setitimer(signal.ITIMER_REAL, wall_seconds)
    signal.setitimer(signal.ITIMER_PROF, processor_seconds)


@atexit.register
def _kill_children() -> None:
    for process in list(_running):
        process.kill()
        process.wait()


def _exit_with_parent(parent_id: int) -> None:
    """End this child once its parent is gone, since a parent that is killed cannot do that."""
    while os.getppid() == parent_id:
        time.sleep(0.5)
    os._exit(1)


def _serve(descriptor: int, parent_id: int) -> None:
    """Answer calls until the parent closes the connection, which raises EOFError here."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole process group, but the parent decides
    for number in _TIMER_SIGNALS:
        signal.signal(number, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, args=[parent_id], daemon=True).start()
    os.set_inheritable(descriptor, False)  # or a program that this child starts would hide a crash from the parent
    connection = Connection(descriptor)
    while True:
        function, arguments, sends_messages = connection.recv()
        if sends_messages:
            arguments += (lambda text: connection.send((False, text)),)
        result = function(*arguments)
        set_time_limit(0)
        connection.send((True, result))


if __name__ == "__main__":
    _serve(*map(int, sys.argv[1:]))
