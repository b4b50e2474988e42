"""A sweep's store, as the coordinator writes to it: permits, the run table and the record of software."""

import functools
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from typing import Any

from gyresweep_service.catalogue import Catalogue, RunRecord, SweepRecord
from gyresweep_service.execution import provenance
from gyresweep_service.execution.coordinator.clerk import Clerk
from gyresweep_service.inputs.stored.inputs import StoredInputs
from gyresweep_service.store.blobs import WORK, Blobs
from gyresweep_service.store.run_writer import checkpoint_key
from gyresweep_service.store.sweep_store import SweepStore

_PAGE = 2048


class Ledger:
    """Make one in an errand of its clerk. The public methods then return at once, and leave the work to the clerk.

    After an `error` nothing more is done: if a permit could not be revoked, its attempt may still be writing.
    """

    def __init__(self, sweep: SweepRecord, catalogue: Catalogue, clerk: Clerk, blobs: Blobs, is_new: bool) -> None:
        self.clerk = clerk
        self.url = blobs.url
        self.error: Exception | None = None
        self.inputs = StoredInputs(blobs)
        self._sweep = sweep
        self._catalogue = catalogue
        self._store = SweepStore(blobs)
        self.first_software = {"plugins": self._store.attributes["plugins"]}
        self.variables = functools.cache(self._store.variables)  # of a group, from metadata that is in memory
        self._result_names = [column["name"] for column in sweep.columns if column["role"] == "result"]
        _ = self.inputs.manifest  # read now, and kept, since the coordinator's own thread will need it
        if not is_new:
            blobs.revoke()
            self._copy_table()

    def grant(self, permit: str, software: dict[str, Any], then: Callable[[], None]) -> None:
        """`then` is called on the clerk's thread, once the permit stands."""

        def errand(blobs: Blobs) -> None:
            self._note_software(software)
            blobs.grant(permit)
            then()

        self._do(errand)

    def revoke(self, permit: str) -> None:
        self._do(lambda blobs: blobs.revoke(permit))

    def copy_runs(self, records: list[RunRecord]) -> Future[bool]:
        return self._do(lambda _: self._copy(records))

    def with_store(self, errand: Callable[[SweepStore], None]) -> Future[bool]:
        return self._do(lambda _: errand(self._store))

    def copy_table(self) -> None:
        self._do(lambda _: self._copy_table())

    def remove_checkpoints(self, runs: list[int]) -> None:
        self._do(lambda blobs: blobs.remove([checkpoint_key(run) for run in runs]))

    def tidy(self) -> None:
        self._do(lambda blobs: blobs.remove_tree(WORK))

    def _do(self, errand: Callable[[Blobs], None]) -> Future[bool]:
        """The future tells whether it was done."""

        def unless_failed(blobs: Blobs) -> bool:
            try:
                if not self.error:
                    errand(blobs)
            except Exception as error:
                self.error = error
            return not self.error

        return self.clerk.do(unless_failed)

    def _note_software(self, software: dict[str, Any]) -> None:
        """If a sweep goes on under other software, the store lists each set that had a part in it."""
        recorded = [self._store.attributes, *self._store.attributes.get("later_software", [])]
        if not any(provenance.includes(known, software) for known in recorded):
            self._store.set_attributes({"later_software": [*recorded[1:], software]})

    def _copy(self, records: Iterable[RunRecord]) -> None:
        self._store.update_runs(
            (r.run, r.place, {"status": r.status, **{name: r.results.get(name) for name in self._result_names}})
            for r in records
        )

    def _copy_table(self) -> None:
        for first in range(0, self._sweep.runs, _PAGE):
            self._copy(self._catalogue.runs_from(self._sweep.id, first, _PAGE))
