"""The Dask cluster that gyresweep starts itself: a scheduler on loopback, and a worker process for each core."""

import contextlib
import importlib.machinery
import logging
import os
import sys
from collections.abc import Iterator

import dask.config
from distributed import LocalCluster
from distributed.scheduler import DEFAULT_EXTENSIONS

from gyresweep_service.execution.cluster import forking

_SETTINGS = {
    # Otherwise a cluster whose workers crash a few times in a row never replaces them.
    "distributed.deploy.lost-worker-timeout": "365 days",
    "distributed.admin.tick.limit": "1 hour",
    # At their defaults, these keep an idle server at a tenth of a core.
    "distributed.admin.tick.interval": "1 s",
    "distributed.admin.system-monitor.interval": "10 s",
    "distributed.admin.system-monitor.disk": False,
    "distributed.worker.profile.enabled": False,
    # The user's settings may be meant for another cluster.
    "distributed.comm.require-encryption": False,
    "distributed.nanny.pre-spawn-environ": {},
    # These routes would show anyone on this machine what the tokens guard.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
# "spans" keeps a record of every task for ever, which a server that runs for months cannot afford.
_SCHEDULER_EXTENSIONS = {name: kind for name, kind in DEFAULT_EXTENSIONS.items() if name != "spans"}


@contextlib.contextmanager
def embedded_cluster(workers: int, niceness: int) -> Iterator[str]:
    """Start the cluster and yield its scheduler's address. Use a separate thread, because this blocks Ctrl-C in it."""
    forking.hide_ctrl_c_from_children()
    settings = _SETTINGS | {"distributed.worker.multiprocessing-method": forking.start_method}
    with dask.config.set(settings), _main_script_hidden(), _one_thread_each():
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False, "extensions": _SCHEDULER_EXTENSIONS},
            extensions={},
            memory_limit=0,
            preload=[f"import os\nos.setpriority(os.PRIO_PROCESS, 0, {niceness})"] if niceness else [],
            silence_logs=logging.CRITICAL,
        )
        with cluster:
            yield cluster.scheduler_address


@contextlib.contextmanager
def _one_thread_each() -> Iterator[None]:
    """Set the environment so that the numerical libraries of new worker processes use one thread."""
    # numba refuses a change to its own variable in a process that has started its threads.
    wanted = {name: value for name, value in forking.ONE_THREAD.items() if not name.startswith("NUMBA")}
    earlier = {name: os.environ[name] for name in wanted if name in os.environ}
    os.environ.update(wanted)
    try:
        yield
    finally:
        for name in wanted:
            os.environ.pop(name, None)
        os.environ.update(earlier)


@contextlib.contextmanager
def _main_script_hidden() -> Iterator[None]:
    """Keep new worker processes from running the user's script again, so that it needs no __main__ guard."""
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = importlib.machinery.ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
