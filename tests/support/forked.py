"""Start `python -m module` from a process that has done its imports, which are most of what a start costs.

The module runs in a process of its own, with its own environment, folder and streams. So do the fork server of its
workers and its other children, and pytest's own workers. Any other command, or an environment that could change an
import, starts in earnest.
"""

import atexit
import contextlib
import importlib
import multiprocessing
import multiprocessing.forkserver
import multiprocessing.popen_forkserver
import multiprocessing.resource_tracker
import multiprocessing.util
import os
import runpy
import signal
import subprocess
import sys
import threading
from multiprocessing.connection import Connection
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

_PYTHON = sys.executable
_TESTS = str(Path(__file__).parents[1])
_SPAWN = multiprocessing.util.spawnv_passfds
# Commands with one of these words would start theirs never, or when they have threads and cannot fork it.
_WANT_A_FORK_SERVER = {"check", "plan", "--scheduler", "worker"}


def start_fork_server():
    """Returns at once, while the server does its imports."""
    with mock.patch.dict(os.environ, PYTHONWARNINGS="ignore:resource_tracker"):  # killed servers leave it semaphores
        multiprocessing.resource_tracker.ensure_running()
    multiprocessing.set_forkserver_preload(["support.preloaded"])
    with mock.patch.dict(os.environ, PYTHONPATH=_TESTS):
        multiprocessing.forkserver.ensure_running()


def forking_pytests_workers():
    """For as long as xdist starts them."""

    def start_worker(line, **streams):
        return _Forked(line[-2:], os.environ, stderr=sys.__stderr__, **streams)

    start_fork_server()
    return mock.patch("subprocess.Popen", start_worker)


def popen(line, *, env, **options):
    """In place of `subprocess.Popen`."""
    words = [str(word) for word in line if word != "-P"]
    has_server = multiprocessing.forkserver._forkserver._forkserver_pid is not None
    if has_server and words[:2] == [_PYTHON, "-m"] and _imports_alike(env):
        return _Forked(words[1:], env, **options)
    if words[1:2] == ["-m"] and words[2].startswith("support."):
        env = env | {"PYTHONPATH": os.pathsep.join([*_added_paths(env), _TESTS])}
    return subprocess.Popen(list(map(str, line)), env=env, **options)


def _added_paths(env):
    known = {"", *map(os.path.abspath, sys.path)}
    return [path for path in env.get("PYTHONPATH", "").split(os.pathsep) if path not in known]


def _imports_alike(env):
    modules = {path.stem for folder in _added_paths(env) for path in Path(folder).glob("*.py")}
    settings = {value for name, value in env.items() if name.startswith("NUMBA_") or name.endswith("_NUM_THREADS")}
    return not modules & {"sitecustomize", *sys.modules} and settings <= {"1"}


def fork_the_services_children():
    """Those that check plugins and read files."""
    for module in ("gyresweep_service.checks.asking", "gyresweep_service.inputs.isolation"):
        importlib.import_module(module).subprocess = SimpleNamespace(**vars(subprocess) | {"Popen": popen})


def _fork_the_fork_server(path, arguments, descriptors):
    if "multiprocessing.forkserver" not in arguments[-1] or threading.active_count() > 1:
        return _SPAWN(path, arguments, descriptors)
    if pid := os.fork():
        return pid
    try:
        multiprocessing.forkserver._forkserver.__init__()  # its lock is held
        for descriptor in {*map(int, os.listdir("/dev/fd"))} - {0, 1, 2, *descriptors}:  # noqa: PTH208
            os.closerange(descriptor, descriptor + 1)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        exec(arguments[-1], {})
    finally:
        os._exit(0)


def _become(words, env, cwd, descriptors, is_new_session):
    if is_new_session:
        os.setsid()
    for number, carrier in descriptors.items():
        if number <= 2:
            os.dup2(carrier.fileno(), number)
            carrier.close()
        else:  # its old number may be taken here, so the arguments are given its new one
            words[words.index(str(number))] = str(carrier.fileno())
    sys.stdin = os.fdopen(0, closefd=False)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    sys.path[:0] = _added_paths(env)
    sys.argv, sys.dont_write_bytecode = words[1:], bool(env.get("PYTHONDONTWRITEBYTECODE"))
    importlib.import_module("dask.config").refresh()
    multiprocessing.util.spawnv_passfds = _fork_the_fork_server
    fork_the_services_children()
    is_pytests = words[0] == "-c"
    if is_pytests or _WANT_A_FORK_SERVER & {*words}:
        multiprocessing.forkserver.ensure_running()
    try:
        if is_pytests:
            exec(words[1], {"__name__": "__main__"})
        else:
            runpy.run_module(words[1], run_name="__main__", alter_sys=True)
    finally:
        atexit._run_exitfuncs()  # multiprocessing would skip them


class _Forked(contextlib.AbstractContextManager):
    """As much of a Popen as the tests and the service use."""

    def __init__(self, words, env, cwd=None, pass_fds=(), start_new_session=False, **streams):
        self._words, self.stdin, self.stdout = words, None, None
        theirs = {number: os.dup(number) for number in pass_fds}
        for number, name in enumerate(("stdin", "stdout", "stderr")):
            theirs[number] = self._open(name, streams.pop(name, subprocess.DEVNULL))
        assert not streams
        # multiprocessing hands a descriptor over only inside a Connection.
        carriers = {number: Connection(descriptor) for number, descriptor in theirs.items()}
        given = words, dict(env), Path(cwd or ".").absolute(), carriers, start_new_session
        # Not Process.start(), after which any thread that starts another may take this one's exit code.
        self._process = multiprocessing.popen_forkserver.Popen(multiprocessing.Process(target=_become, args=given))
        for carrier in carriers.values():
            carrier.close()
        self.pid, self.terminate, self.kill = self._process.pid, self._process.terminate, self._process.kill

    def _open(self, name, stream):
        """The child's descriptor."""
        if stream == subprocess.DEVNULL:
            return os.open(os.devnull, os.O_RDWR)
        if stream != subprocess.PIPE:
            return os.dup(stream.fileno())
        reading, writing = os.pipe()
        setattr(self, name, os.fdopen(writing, "wb") if name == "stdin" else os.fdopen(reading, "rb"))
        return reading if name == "stdin" else writing

    def __exit__(self, *_):
        for stream in filter(None, (self.stdin, self.stdout)):
            stream.close()
        self.wait()

    def poll(self):
        return self._process.poll()

    returncode = property(poll)

    def wait(self, timeout=None):
        if (code := self._process.wait(timeout)) is None:
            raise subprocess.TimeoutExpired(self._words, timeout)
        return code
