"""Run one sweep with no server. The same coordinator runs it, with a temporary catalogue rebuilt from the store."""

import contextlib
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from gyresweep_service.catalogue import Catalogue, SweepRecord
from gyresweep_service.errors import ConflictError, StoreError, UserError
from gyresweep_service.execution.cluster.connection import Cluster
from gyresweep_service.execution.coordinator.coordinator import Coordinator
from gyresweep_service.execution.coordinator.dispatcher import OnPrint
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import Plan
from gyresweep_service.queries.run_table import RunPage, query_runs
from gyresweep_service.store.blobs import WORK_PREFIX, Blobs
from gyresweep_service.store.folder import FolderBlobs
from gyresweep_service.store.patient import PatientBlobs
from gyresweep_service.store.sweep_store import SweepStore, read_attributes
from gyresweep_service.sweeps import resuming, submission
from gyresweep_service.sweeps.locking import exclusive_lock

_SWEEP = "local"
_POLL_SECONDS = 0.05
_RUNS_SHOWN = 100
_CREATING = ".creating"
_UNFINISHED = ("queued", "running")


def run_sweep(
    plan: Plan,
    blobs: Blobs,
    cluster: Cluster,
    *,
    limits: Limits,
    overwrite: bool,
    on_progress: Callable[[SweepRecord, float, str | None], None],
    on_warning: Callable[[str], None],
    on_print: OnPrint,
) -> tuple[SweepRecord, RunPage]:
    """Finish the sweep in `blobs`. Return it with its first runs, and its first failed and unsettled ones.

    `on_progress` receives the sweep, the number of finished runs, and what the sweep is waiting for, if anything.
    """
    patient = PatientBlobs(blobs, limits.outage_seconds)
    local = blobs.path if isinstance(blobs, FolderBlobs) else None
    with contextlib.ExitStack() as stack:
        is_resumed = stack.enter_context(_locked_store(plan, patient, local, overwrite, on_warning))
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="gyresweep-"))
        catalogue = stack.enter_context(contextlib.closing(Catalogue(Path(folder) / "catalogue.sqlite")))
        submission.register(plan, catalogue, _SWEEP, blobs.url)
        if is_resumed:
            resuming.restore_runs(catalogue, _SWEEP, SweepStore(patient))
        if catalogue.sweep(_SWEEP).counts["queued"]:
            coordinator = Coordinator(catalogue, cluster, lambda _: blobs, limits, on_print)
            with contextlib.closing(coordinator):
                coordinator.start()
                _wait(catalogue, coordinator, cluster, on_progress)
        else:
            patient.remove_tree(WORK_PREFIX)
        sweep = catalogue.sweep(_SWEEP)
        on_progress(sweep, sweep.runs, None)
        first = query_runs(catalogue, sweep, limit=_RUNS_SHOWN)
        failed, unsettled = (
            query_runs(catalogue, sweep, [condition, f"run>={_RUNS_SHOWN}"], limit=_RUNS_SHOWN)
            for condition in ("status=failed", "unsettled=true")
        )
        return sweep, RunPage(first.items + failed.items + unsettled.items, first.total)


def _wait(
    catalogue: Catalogue,
    coordinator: Coordinator,
    cluster: Cluster,
    on_progress: Callable[[SweepRecord, float, str | None], None],
) -> None:
    """Report progress until the sweep has ended and is written. Raises UserError if it cannot go on."""
    has_connected = False
    while (sweep := catalogue.sweep(_SWEEP)).status in _UNFINISHED or coordinator.is_writing(_SWEEP):
        has_connected |= cluster.is_connected
        if cluster.has_failed_to_connect and not has_connected:
            raise UserError(cluster.problem)
        if (fault := coordinator.lasting_fault(_SWEEP)) and catalogue.sweep(_SWEEP).status in _UNFINISHED:
            raise StoreError(f"{fault}. Mend that, and the same command goes on from here")
        if sweep.status in _UNFINISHED:
            on_progress(sweep, coordinator.finished_runs(sweep), coordinator.waiting_for(_SWEEP))
        time.sleep(_POLL_SECONDS)


@contextlib.contextmanager
def _locked_store(
    plan: Plan, blobs: Blobs, folder: Path | None, overwrite: bool, warn: Callable[[str], None]
) -> Iterator[bool]:
    """Lock the output, and create the sweep's store in it unless it can be resumed. Yields whether it is resumed."""
    if folder and os.path.isfile(folder):  # noqa: PTH113 (Path.is_file would raise on a temporary fault)
        raise ConflictError(f"{blobs.url} is a file; results go to a folder, so choose another output")
    blobs.create()
    if not _is_empty(blobs) and not blobs.get(_CREATING) and read_attributes(blobs) is None:
        raise ConflictError(f"{blobs.url} holds files that are not gyresweep results; choose another output")
    with _locked(folder):
        may_resume = bool(read_attributes(blobs)) and not overwrite
        is_resumed = may_resume and resuming.try_to_resume(plan, SweepStore(blobs), warn)
        if not is_resumed:
            submission.require_space(plan, blobs)
            # The marker tells a later call that these files are ours, if this call is interrupted.
            blobs.put({_CREATING: b"gyresweep"})
            blobs.remove(["zarr.json"])
            blobs.empty()
            submission.write_store(plan, blobs)
            blobs.remove([_CREATING])
        yield is_resumed


def _is_empty(blobs: Blobs) -> bool:
    return next(blobs.walk(), None) is None


@contextlib.contextmanager
def _locked(folder: Path | None) -> Iterator[None]:
    """Lock a local output folder. `folder` is None for a bucket, which cannot be locked."""
    with contextlib.ExitStack() as stack:
        if folder:
            try:
                stack.enter_context(exclusive_lock(folder / ".lock", f"another gyresweep is writing to {folder}"))
            except OSError as error:
                raise StoreError(f"cannot write to {folder}: {error.strerror}") from None
        yield
