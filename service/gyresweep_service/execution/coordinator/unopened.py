"""A sweep whose store must be opened before the sweep can run, or before its run table can be updated."""

import logging
import time
from concurrent.futures import Future
from dataclasses import dataclass

from gyresweep_service.catalogue import Catalogue, SweepRecord
from gyresweep_service.errors import UserError
from gyresweep_service.execution.coordinator.active import ActiveSweep
from gyresweep_service.execution.coordinator.store_queue import StoreQueue
from gyresweep_service.execution.coordinator.sweep_writer import SweepWriter

logger = logging.getLogger(__name__)

_LONGEST_WAIT_SECONDS = 30.0


@dataclass
class UnopenedSweep:
    """A sweep that waits for its store to open.

    `problem` is a lasting fault of the store. The `store_queue` waits out temporary faults by itself.
    """

    id: str
    store_queue: StoreQueue
    is_new: bool = False
    problem: str | None = None
    _opening: Future[ActiveSweep] | None = None
    _due_at: float = 0.0
    _wait: float = 0.5

    @property
    def is_due(self) -> bool:
        """Whether it is time to try to open the store."""
        return not self._opening and time.monotonic() >= self._due_at

    @property
    def is_being_opened(self) -> bool:
        return bool(self._opening) and not self.store_queue.waiting_for

    def open(self, record: SweepRecord, catalogue: Catalogue) -> None:
        """Start to open the store in the background."""
        self._opening = self.store_queue.submit(
            lambda blobs: ActiveSweep(
                record, catalogue, SweepWriter(record, catalogue, self.store_queue, blobs, self.is_new)
            )
        )

    def opened(self) -> ActiveSweep | None:
        """Return the active sweep once its store is open. After each failure, the next try is delayed for longer."""
        if not (self._opening and self._opening.done()):
            return None
        opening, self._opening = self._opening, None
        if (error := opening.exception()) is None:
            return opening.result()
        if not self.problem:
            trace = None if isinstance(error, UserError) else error
            logger.warning("sweep=%s waits for its store: %s", self.id, error, exc_info=trace)
        self.problem, self._wait = str(error) or repr(error), min(2 * self._wait, _LONGEST_WAIT_SECONDS)
        self._due_at = time.monotonic() + self._wait
        return None
