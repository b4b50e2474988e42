"""Decide how many workers this process can start. Dask is imported only when needed, because it is slow to import."""

import contextlib
import logging
import resource

from gyresweep_service.errors import UserError

logger = logging.getLogger(__name__)

_OWN_FILES = 64  # about 30 at rest, and the rest for requests
_FILES_PER_WORKER = 12  # about 10 were measured
_AMPLE_FILES = 10_240  # the highest limit that every macOS allows


def available_cores() -> int:
    """Count the cores of the machine, of the affinity mask or of a container's quota, whichever are fewest."""
    from dask.system import cpu_count

    return int(cpu_count())


def allow_open_files(wanted: int = _AMPLE_FILES) -> int:
    """Raise the limit on open files towards `wanted`, and return how many of the wanted files are allowed."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= wanted:
        return wanted
    for target in (max(wanted, _AMPLE_FILES), _AMPLE_FILES):
        with contextlib.suppress(ValueError, OSError):
            granted = max(soft, target if hard == resource.RLIM_INFINITY else min(target, hard))
            resource.setrlimit(resource.RLIMIT_NOFILE, (granted, hard))
            return min(wanted, granted)
    return soft


def worker_count(requested: int | None, most_runs: int, threads: int = 1) -> int:
    """Return how many workers to start, given the limit on open files.

    Too many `requested` raise UserError. The default, one for every `threads` cores, is reduced to fit.
    """
    workers = min(most_runs, requested or max(1, available_cores() // threads))
    needed = _OWN_FILES + _FILES_PER_WORKER * workers
    allowed = allow_open_files(needed)
    if allowed >= needed:
        return workers
    fitting = max(0, (allowed - _OWN_FILES) // _FILES_PER_WORKER)
    shortage = (
        f"{workers} worker{'s need' if workers > 1 else ' needs'} {needed} open files, and the system allows "
        f"{allowed}; raise its hard limit (ulimit -n, or LimitNOFILE under systemd)"
    )
    if requested or not fitting:
        raise UserError(shortage + (f", or give --workers {fitting}" if fitting else ""))
    logger.warning("%s. Starting only %s", shortage, fitting)
    return fitting
