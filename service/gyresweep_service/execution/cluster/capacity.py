"""How many workers of its own this process can have. It imports nothing heavy until it is asked."""

import contextlib
import logging
import resource

from gyresweep_service.errors import UserError

logger = logging.getLogger(__name__)

_OWN_FILES = 64  # about 30 at rest, and the rest for requests
_FILES_PER_WORKER = 12  # about 10 were measured
_AMPLE_FILES = 10_240  # the most that every macOS grants


def available_cores() -> int:
    """Those of the machine, the affinity mask or a container's quota, whichever are fewest."""
    from dask.system import cpu_count

    return int(cpu_count())


def allow_open_files(wanted: int = _AMPLE_FILES) -> int:
    """Raise the limit on open files towards `wanted`, and return how many of those there can be."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= wanted:
        return wanted
    for target in (max(wanted, _AMPLE_FILES), _AMPLE_FILES):
        with contextlib.suppress(ValueError, OSError):
            granted = max(soft, target if hard == resource.RLIM_INFINITY else min(target, hard))
            resource.setrlimit(resource.RLIMIT_NOFILE, (granted, hard))
            return min(wanted, granted)
    return soft


def worker_count(asked: int | None, most_runs: int, threads: int = 1) -> int:
    """A number that was asked for is met or refused. The default, one for every `threads` cores, is cut down to fit."""
    workers = min(most_runs, asked or max(1, available_cores() // threads))
    needed = _OWN_FILES + _FILES_PER_WORKER * workers
    allowed = allow_open_files(needed)
    if allowed >= needed:
        return workers
    fitting = max(0, (allowed - _OWN_FILES) // _FILES_PER_WORKER)
    shortage = (
        f"{workers} worker{'s need' if workers > 1 else ' needs'} {needed} open files, and the system allows "
        f"{allowed}; raise its hard limit (ulimit -n, or LimitNOFILE under systemd)"
    )
    if asked or not fitting:
        raise UserError(shortage + (f", or give --workers {fitting}" if fitting else ""))
    logger.warning("%s. Starting only %s", shortage, fitting)
    return fitting
