"""The interface to a store's bytes, and the permits with which an attempt at a run may write them.

A permit is a fencing token. The coordinator grants one under the id of each attempt, and one worker claims it. Once it
is revoked, no write of that attempt reaches the store, so one that was cancelled or replaced cannot spoil the results.
"""

import abc
from collections.abc import Iterator, Mapping
from typing import Any

# Checkpoints and permits are kept under this key while a sweep is unfinished. It is no part of the results.
WORK_PREFIX = ".work"


class RevokedError(Exception):
    """This attempt was cancelled or replaced, and may write no more."""


class Blobs(abc.ABC):
    """The bytes under one URL, by key.

    Every method may raise StoreError, and may be called again after an OutageError.
    """

    url: str

    @abc.abstractmethod
    def create(self) -> None:
        """Make the store's location, if it does not exist."""

    @abc.abstractmethod
    def get(self, key: str) -> bytes | None:
        """Return the bytes at `key`, or None if there are none."""

    @abc.abstractmethod
    def put(self, items: Mapping[str, bytes], attempt_id: str | None = None) -> None:
        """Write each item whole and durably, in any order. Raises RevokedError if the attempt has no permit."""

    @abc.abstractmethod
    def remove(self, keys: list[str]) -> None:
        """Delete those of `keys` that exist."""

    @abc.abstractmethod
    def empty(self) -> None:
        """Delete every array, group and checkpoint, and leave the keys at the top."""

    @abc.abstractmethod
    def remove_tree(self, prefix: str = "") -> None:
        """Delete every key under `prefix`; by default, the whole store."""

    @abc.abstractmethod
    def walk(self) -> Iterator[str]:
        """Yield every key of the results. Hidden keys, such as checkpoints, are left out."""

    @abc.abstractmethod
    def free_bytes(self) -> int | None:
        """Return the free space, or None if no limit is known."""

    @abc.abstractmethod
    def grant(self, attempt_id: str) -> None:
        """Give an attempt its permit."""

    @abc.abstractmethod
    def claim(self, attempt_id: str, claimant: str) -> bool:
        """Return True for the first claimant only, however often it asks. Raises RevokedError for no such permit."""

    @abc.abstractmethod
    def is_granted(self, attempt_id: str) -> bool:
        """Return whether the attempt has a permit that is not revoked."""

    @abc.abstractmethod
    def revoke(self, attempt_id: str | None = None) -> None:
        """Revoke one permit; or all, on taking a store over, and then also drop what a crash left half written."""

    @abc.abstractmethod
    def for_zarr(self) -> Any:
        """Return what `xarray.open_zarr` takes to read this store."""
