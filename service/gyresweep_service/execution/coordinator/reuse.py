"""Find the runs that are identical to a given one, so that nothing is computed twice."""

from collections.abc import Callable, Collection

from gyresweep_service.catalogue import Catalogue, RunRecord, SweepRecord
from gyresweep_service.execution.coordinator.active import ActiveSweep
from gyresweep_service.execution.messages import ReusableRun
from gyresweep_service.store.blobs import Blobs


class IdenticalRuns:
    """A search for runs by their identity, in the catalogue and in the unfinished sweeps."""

    def __init__(
        self, catalogue: Catalogue, blobs_of: Callable[[SweepRecord], Blobs], sweeps: Collection[ActiveSweep]
    ) -> None:
        self._catalogue = catalogue
        self._blobs_of = blobs_of
        self._sweeps = sweeps

    def finished(self, identity: str) -> ReusableRun | None:
        """Return a finished run with this identity, if there is one."""
        record = self._catalogue.finished_run(identity)
        if record is None:
            return None
        return ReusableRun(self._blobs_of(self._catalogue.sweep(record.sweep)).url, record.place, record.results)

    def is_under_way(self, record: RunRecord) -> bool:
        """Return whether an identical run is being computed, or has ended and is not yet in the catalogue."""
        others = [attempt.record for sweep in self._sweeps for attempt in sweep.attempts.values()]
        others += [other for sweep in self._sweeps for other in sweep.unsaved.values()]
        return any(other.identity == record.identity and other is not record for other in others)
