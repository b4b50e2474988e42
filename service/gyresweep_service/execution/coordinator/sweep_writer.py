"""The coordinator's writes to a sweep's store: write access for attempts, the run table and the record of software."""

import functools
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from typing import Any

from gyresweep_service.catalogue import Catalogue, RunRecord, SweepRecord
from gyresweep_service.execution import provenance
from gyresweep_service.execution.coordinator.store_queue import StoreQueue
from gyresweep_service.inputs.stored.inputs import StoredInputs
from gyresweep_service.store.blobs import WORK_PREFIX, Blobs
from gyresweep_service.store.run_writer import checkpoint_key
from gyresweep_service.store.sweep_store import SweepStore

_PAGE = 2048


class SweepWriter:
    """The coordinator's writer for one store. Its public methods only queue the work, and return at once.

    Create it in an operation of its `store_queue`, because that reads the store. After an `error` it writes nothing
    more, since an attempt whose access could not be revoked may still be writing.
    """

    def __init__(
        self, sweep: SweepRecord, catalogue: Catalogue, store_queue: StoreQueue, blobs: Blobs, is_new: bool
    ) -> None:
        self.store_queue = store_queue
        self.url = blobs.url
        self.error: Exception | None = None
        self.inputs = StoredInputs(blobs)
        self._sweep = sweep
        self._catalogue = catalogue
        self._store = SweepStore(blobs)
        self.first_software = {"plugins": self._store.attributes["plugins"]}
        self.variables = functools.cache(self._store.variables)  # of a group, from metadata that is in memory
        self._result_names = [column["name"] for column in sweep.columns if column["role"] == "result"]
        _ = self.inputs.manifest  # read and cached now, since the coordinator's thread will need it
        if not is_new:
            blobs.revoke()
            self._copy_table()

    def grant(self, attempt_id: str, software: dict[str, Any], then: Callable[[], None]) -> None:
        """Record an attempt's software and give it write access. Then call `then`, on the queue's thread."""

        def operation(blobs: Blobs) -> None:
            self._note_software(software)
            blobs.grant(attempt_id)
            then()

        self._submit(operation)

    def revoke(self, attempt_id: str) -> None:
        self._submit(lambda blobs: blobs.revoke(attempt_id))

    def copy_runs(self, records: list[RunRecord]) -> Future[bool]:
        """Write the status and results of these runs to the store's run table."""
        return self._submit(lambda _: self._copy(records))

    def with_store(self, operation: Callable[[SweepStore], None]) -> Future[bool]:
        """Queue any other operation on the store."""
        return self._submit(lambda _: operation(self._store))

    def copy_table(self) -> None:
        """Copy every run from the catalogue to the store's run table."""
        self._submit(lambda _: self._copy_table())

    def remove_checkpoints(self, runs: list[int]) -> None:
        self._submit(lambda blobs: blobs.remove([checkpoint_key(run) for run in runs]))

    def remove_work_files(self) -> None:
        self._submit(lambda blobs: blobs.remove_tree(WORK_PREFIX))

    def _submit(self, operation: Callable[[Blobs], None]) -> Future[bool]:
        """Queue an operation, unless an earlier one has failed. The future says whether it succeeded."""

        def unless_failed(blobs: Blobs) -> bool:
            try:
                if not self.error:
                    operation(blobs)
            except Exception as error:
                self.error = error
            return not self.error

        return self.store_queue.submit(unless_failed)

    def _note_software(self, software: dict[str, Any]) -> None:
        """Add this software to the store's `later_software`, unless the store records it already."""
        recorded = [self._store.attributes, *self._store.attributes.get("later_software", [])]
        if not any(provenance.has_same_source(known, software) for known in recorded):
            self._store.set_attributes({"later_software": [*recorded[1:], software]})

    def _copy(self, records: Iterable[RunRecord]) -> None:
        self._store.update_runs(
            (r.run, r.place, {"status": r.status, **{name: r.results.get(name) for name in self._result_names}})
            for r in records
        )

    def _copy_table(self) -> None:
        for first in range(0, self._sweep.runs, _PAGE):
            self._copy(self._catalogue.runs_from(self._sweep.id, first, _PAGE))
