"""Everything that a server does except HTTP: it keeps a data folder and its catalogue, and runs the coordinator."""

import contextlib
import functools
import json
import logging
import secrets
import sqlite3
import threading
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from gyresweep_service.catalogue import Catalogue, SweepRecord
from gyresweep_service.errors import ConflictError, StoreError
from gyresweep_service.execution.cluster.connection import Cluster
from gyresweep_service.execution.coordinator.coordinator import Coordinator
from gyresweep_service.inputs.locators import Uploads
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import Plan, make_plan
from gyresweep_service.spec.reading import read_spec
from gyresweep_service.store.blobs import Blobs
from gyresweep_service.store.locations import open_blobs
from gyresweep_service.store.patient import PatientBlobs
from gyresweep_service.sweeps import submission
from gyresweep_service.sweeps.locking import exclusive_lock

logger = logging.getLogger(__name__)

_SUBMIT_SECONDS = 20  # of waiting for a store, well within the time that clients and proxies wait for an answer


class Service:
    """The sweeps of one data folder, and the operations on them. Make one with `open_service`."""

    def __init__(self, data: Path, store: str | None, catalogue: Catalogue, cluster: Cluster, limits: Limits) -> None:
        self.catalogue = catalogue
        self.cluster = cluster
        self.limits = limits
        self.coordinator = Coordinator(catalogue, cluster, self.blobs_of, limits)
        self.uploads = Uploads(data / "files", lambda sweep: self.blobs_of(catalogue.sweep(sweep)))
        self._data = data
        self._store = store and open_blobs(store).url
        self._registering = threading.Lock()

    def blobs_of(self, sweep: SweepRecord) -> Blobs:
        """Open the store of a sweep."""
        return self._blobs(sweep.id, sweep.store)

    def plan(self, source: bytes | Mapping[str, Any]) -> Plan:
        return make_plan(source, self.limits, self.uploads)

    def submit(
        self,
        source: bytes | Mapping[str, Any],
        idempotency_key: str | None = None,
        on_plan: Callable[[Plan], None] = lambda plan: None,
    ) -> SweepRecord:
        """Accept a sweep. Submitting the same key and spec again returns the same sweep, and starts nothing.

        `on_plan` is given the plan of a new sweep, which has more than the catalogue keeps.
        """
        if earlier := self._submitted_before(source, idempotency_key):
            return earlier
        plan = self.plan(source)
        on_plan(plan)
        sweep = secrets.token_hex(6)
        store = self._store and f"{self._store}/{sweep}.zarr"
        blobs = PatientBlobs(self._blobs(sweep, store), min(_SUBMIT_SECONDS, self.limits.outage_seconds))
        submission.require_space(plan, blobs, self.catalogue.promised_bytes())
        self.catalogue.note_new_store(sweep, store)
        with contextlib.ExitStack() as undo:
            undo.callback(self._remove, sweep, lambda: self._blobs(sweep, store))
            submission.write_store(plan, blobs)
            with self._registering:
                if earlier := self._submitted_before(source, idempotency_key):
                    return earlier
                submission.require_space(plan, blobs, self.catalogue.promised_bytes())  # others may have come first
                submission.register(plan, self.catalogue, sweep, store, idempotency_key)
            undo.pop_all()
        logger.info("sweep=%s accepted with %s runs", sweep, plan.runs)
        record = self.catalogue.sweep(sweep)
        self.coordinator.add(record)
        self.catalogue.keep_reserve()
        return record

    def waiting_for(self, sweep: SweepRecord) -> str | None:
        """Return what an unfinished sweep is waiting for, if anything."""
        if sweep.status not in ("queued", "running"):
            return None
        return self.coordinator.waiting_for(sweep.id)

    def free_bytes(self) -> int | None:
        """Return the space for new results, or None if it has no limit. Raises StoreError if none could be stored."""
        root = open_blobs(self._store or str(self._data / "sweeps"))
        root.create()
        return root.free_bytes()

    def delete(self, sweep: str) -> None:
        self.coordinator.delete(sweep, lambda blobs: self._remove(sweep, lambda: blobs))
        logger.info("sweep=%s deleted", sweep)

    def finish_deletions(self) -> None:
        """Remove the stores that an interrupted deletion or submission left behind."""
        for sweep, store in self.catalogue.deleted_sweeps():
            self._remove(sweep, functools.partial(self._blobs, sweep, store))

    def _remove(self, sweep: str, open_store: Callable[[], Blobs]) -> None:
        """Remove a sweep's store and then its rows in the catalogue. After a failure, the next start tries again."""
        try:
            open_store().remove_tree()
            self.catalogue.remove_sweep(sweep)
        except (StoreError, sqlite3.OperationalError) as error:
            logger.warning("sweep=%s is left for the next start to remove: %s", sweep, error)

    def _blobs(self, sweep: str, store: str | None) -> Blobs:
        return open_blobs(store or str(self._data / "sweeps" / f"{sweep}.zarr"))

    def _submitted_before(self, source: bytes | Mapping[str, Any], key: str | None) -> SweepRecord | None:
        """Return the sweep with this idempotency key, if any. Raises ConflictError if it has another spec."""
        earlier = self.catalogue.sweep_with_key(key) if key else None
        # Compared as text, since the order of the axes decides the order of the runs.
        if earlier and json.dumps(self.catalogue.spec(earlier.id)) != json.dumps(read_spec(source, self.limits)):
            raise ConflictError(f"this Idempotency-Key was used for another spec, in sweep {earlier.id}; use a new key")
        return earlier


@contextlib.contextmanager
def open_service(data: Path, store: str | None, cluster: Cluster, limits: Limits) -> Iterator[Service]:
    """Lock a data folder, and resume the sweeps that are unfinished in it."""
    data = data.expanduser().absolute()
    with contextlib.ExitStack() as stack:
        try:
            data.mkdir(parents=True, exist_ok=True)
            message_if_taken = f"another gyresweep server is using {data}; stop it, or choose another --data"
            stack.enter_context(exclusive_lock(data / "server.lock", message_if_taken))
        except OSError as error:
            raise StoreError(f"cannot use the data folder {data}: {error.strerror}") from None
        catalogue = stack.enter_context(contextlib.closing(Catalogue(data / "catalogue.sqlite")))
        service = Service(data, store, catalogue, cluster, limits)
        service.finish_deletions()
        catalogue.keep_reserve()
        stack.callback(service.coordinator.close)
        service.coordinator.start()
        yield service
