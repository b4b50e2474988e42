"""Start the `gyresweep` command from a process that has done its imports, which are most of what a start costs.

The command is a process of its own, in a session of its own, as if a shell had started it. So is the fork server
of its workers, unless the environment could change what an import does.
"""

import atexit
import importlib
import multiprocessing
import multiprocessing.util
import os
import signal
import subprocess
import sys
import threading

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    ["gyresweep.cli", "gyresweep.http.server", "gyresweep.local.runner", "gyresweep_service.execution.worker.admission"]
)
_SPAWN = multiprocessing.util.spawnv_passfds


def _fork_the_fork_server(path, arguments, descriptors):
    if "multiprocessing.forkserver" not in arguments[-1] or threading.active_count() > 1:
        return _SPAWN(path, arguments, descriptors)
    if pid := os.fork():
        return pid
    try:
        for descriptor in {*map(int, os.listdir("/proc/self/fd"))} - {0, 1, 2, *descriptors}:  # noqa: PTH208
            os.closerange(descriptor, descriptor + 1)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        exec(arguments[-1], {})
    finally:
        os._exit(0)


def _become_the_command(arguments, environment, folder, outputs):
    os.setsid()
    for descriptor, path in enumerate(outputs, start=1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND), descriptor)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[:0] = filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))
    sys.argv = ["gyresweep", *arguments]
    importlib.import_module("dask.config").refresh()
    if not any(name.startswith(("PYTHONPATH", "NUMBA_")) for name in environment):
        multiprocessing.util.spawnv_passfds = _fork_the_fork_server
    try:
        importlib.import_module("gyresweep.cli").main()
    finally:
        atexit._run_exitfuncs()  # multiprocessing would skip them


class Forked:
    """As much of a Popen as the tests use."""

    def __init__(self, arguments, environment, cwd, stdout, stderr):
        self._arguments = list(map(str, arguments))
        given = self._arguments, environment, os.path.abspath(cwd or "."), (str(stdout), str(stderr))  # noqa: PTH100
        self._process = _CONTEXT.Process(target=_become_the_command, args=given)
        self._process.start()
        self.pid, self.terminate, self.kill = self._process.pid, self._process.terminate, self._process.kill

    def poll(self):
        return self._process.exitcode

    returncode = property(poll)

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self._arguments, timeout)
        return self.poll()
