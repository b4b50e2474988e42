"""A store that waits for an outage to end. Every method of a store may be repeated, so it simply tries again."""

import logging
import random
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from gyresweep_service.errors import OutageError, StoreError
from gyresweep_service.store.blobs import Blobs

logger = logging.getLogger(__name__)

T = TypeVar("T")

_FIRST_WAIT_SECONDS = 0.25
_LONGEST_WAIT_SECONDS = 8.0
_POLL_SECONDS = 0.1
_SLOW_SECONDS = 3.0
_JITTER = random.SystemRandom()  # forked workers must not all come back at the same moment


class PatientBlobs(Blobs):
    """A wrapper that repeats each request through an outage, for up to `seconds`.

    It often calls `while_waiting`, which may raise to end the wait. One thread at a time may use it, and any thread
    may read `waiting_for`.
    """

    def __init__(self, blobs: Blobs, seconds: float, while_waiting: Callable[[], None] = lambda: None) -> None:
        self.url = blobs.url
        self._blobs = blobs
        self._seconds = seconds
        self._while_waiting = while_waiting
        self._asked_at: float | None = None
        self._fault: str | None = None

    @property
    def busy_seconds(self) -> float:
        """How long the present request has taken, or 0 if there is none."""
        asked_at = self._asked_at
        return 0.0 if asked_at is None else time.monotonic() - asked_at

    @property
    def failing_seconds(self) -> float:
        """How long the present request has taken if it has met a fault, or else 0."""
        return self.busy_seconds if self._fault else 0.0

    @property
    def waiting_for(self) -> str | None:
        """The reason why the present request is delayed, as a message for users; or None."""
        if fault := self._fault:
            return f"{fault}; trying again"
        return f"the store at {self.url} is slow to answer" if self.busy_seconds > _SLOW_SECONDS else None

    def create(self) -> None:
        self._retry(self._blobs.create)

    def get(self, key: str) -> bytes | None:
        return self._retry(lambda: self._blobs.get(key))

    def put(self, items: Mapping[str, bytes], attempt_id: str | None = None) -> None:
        self._retry(lambda: self._blobs.put(items, attempt_id))

    def remove(self, keys: list[str]) -> None:
        self._retry(lambda: self._blobs.remove(keys))

    def empty(self) -> None:
        self._retry(self._blobs.empty)

    def remove_tree(self, prefix: str = "") -> None:
        self._retry(lambda: self._blobs.remove_tree(prefix))

    def walk(self) -> Iterator[str]:
        seen: set[str] = set()
        keys: Iterator[str] | None = None

        def next_key() -> str | None:
            nonlocal keys
            listing, keys = keys or self._blobs.walk(), None  # after a fault, the listing starts again
            key = next((key for key in listing if key not in seen), None)
            keys = listing
            return key

        while (key := self._retry(next_key)) is not None:
            seen.add(key)
            yield key

    def free_bytes(self) -> int | None:
        return self._retry(self._blobs.free_bytes)

    def grant(self, attempt_id: str) -> None:
        self._retry(lambda: self._blobs.grant(attempt_id))

    def claim(self, attempt_id: str, claimant: str) -> bool:
        return self._retry(lambda: self._blobs.claim(attempt_id, claimant))

    def is_granted(self, attempt_id: str) -> bool:
        return self._retry(lambda: self._blobs.is_granted(attempt_id))

    def revoke(self, attempt_id: str | None = None) -> None:
        self._retry(lambda: self._blobs.revoke(attempt_id))

    def for_zarr(self) -> Any:
        return self._blobs.for_zarr()

    def _retry(self, request: Callable[[], T]) -> T:
        """Make a request until it succeeds, with waits that grow exponentially."""
        self._asked_at, wait = time.monotonic(), _FIRST_WAIT_SECONDS
        try:
            while True:
                try:
                    return request()
                except OutageError as error:
                    if self.busy_seconds >= self._seconds:
                        raise StoreError(f"{error}, and it stayed so for {self.busy_seconds:.0f} s") from error
                    if not self._fault:
                        logger.warning("%s; trying again for up to %s s", error, self._seconds)
                    self._fault = str(error)
                self._sleep(min(wait * _JITTER.uniform(0.5, 1), self._seconds - self.busy_seconds))
                wait = min(2 * wait, _LONGEST_WAIT_SECONDS)
        finally:
            self._asked_at = self._fault = None

    def _sleep(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while time.monotonic() < until:
            time.sleep(_POLL_SECONDS)
            self._while_waiting()
