"""A store under a prefix in an S3 bucket.

An attempt uploads each object under its permit, sees that the permit still stands, and has S3 copy the object
into place. Revoking deletes the permit and then its uploads, so a copy that comes late finds nothing to copy.
"""

import contextlib
import datetime
import functools
import os
import re
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from obstore.exceptions import AlreadyExistsError, BaseError
from obstore.store import S3Store

from gyresweep_service.errors import OutageError, StoreError
from gyresweep_service.store.blobs import WORK_PREFIX, Blobs, RevokedError
from gyresweep_service.store.bucket_errors import store_error_from

_PERMITS = f"{WORK_PREFIX}/permits"
_REQUESTS_AT_ONCE = 16
_RETRY_TIME = datetime.timedelta(seconds=10)
_RETRIES = 4  # within about a second; a caller that can wait for longer uses PatientBlobs
_RETRIES_FOR_ZARR = 10
_without_bulk_delete: set[frozenset[tuple[str, str]]] = set()  # the settings of providers that have refused it


@functools.lru_cache(maxsize=64)
def _connect(url: str, settings: frozenset[tuple[str, str]], retries: int = _RETRIES, **options: Any) -> S3Store:
    """Return a cached S3 client. obstore reads the AWS_* variables itself, so `settings` only keys the cache."""
    return S3Store.from_url(url, retry_config={"max_retries": retries, "retry_timeout": _RETRY_TIME}, **options)


class S3Blobs(Blobs):
    """The objects under an s3:// URL."""

    def __init__(self, url: str) -> None:
        self.url = url.rstrip("/")
        if not re.fullmatch(r"s3://[\w.-]+(/[^/?#%]+)*", self.url) or {".", ".."} & {*self.url.split("/")}:
            raise StoreError(f"cannot keep results at {url}: write s3://BUCKET/PREFIX, with no ? # % or .. in it")
        self._settings = frozenset(item for item in os.environ.items() if item[0].startswith("AWS_"))
        self._staged: list[str] = []
        with self._errors():
            self._s3 = _connect(self.url, self._settings)

    def create(self) -> None:
        self.get("zarr.json")  # a prefix needs no making, but its bucket must be there

    def get(self, key: str) -> bytes | None:
        with self._errors(), _ignoring_missing_key():
            return bytes(self._s3.get(key).bytes())
        return None

    def put(self, items: Mapping[str, bytes], attempt_id: str | None = None) -> None:
        if not items:
            return
        if attempt_id is None:
            with self._errors():
                _for_each(lambda key: self._s3.put(key, items[key]), items)
            return
        # An outage may have left uploads. If S3 copied one of them late, it would undo this write.
        self._remove_staged()
        staged = {key: f"{_PERMITS}/{attempt_id}/{secrets.token_hex(8)}" for key in items}
        self._staged = list(staged.values())
        try:
            with self._errors():
                _for_each(lambda key: self._s3.put(staged[key], items[key]), items)
                self._require_permit(attempt_id)
                _for_each(lambda key: self._s3.copy(staged[key], key), items)
        except OutageError:
            raise
        except (StoreError, RevokedError):
            with contextlib.suppress(StoreError):
                self._remove_staged()
            self._require_permit(attempt_id)
            raise
        self._remove_staged()

    def remove(self, keys: list[str]) -> None:
        if keys and self._settings not in _without_bulk_delete:
            try:
                with self._errors():
                    self._s3.delete(keys)
            except OutageError:
                raise
            except StoreError:  # providers refuse a bulk delete in many ways; any other fault shows again
                self._remove_singly(keys)
                _without_bulk_delete.add(self._settings)
        elif keys:
            self._remove_singly(keys)

    def empty(self) -> None:
        for keys in self._pages(""):
            self.remove([key for key in keys if "/" in key and (key.startswith(f"{WORK_PREFIX}/") or key[0] != ".")])

    def remove_tree(self, prefix: str = "") -> None:
        for keys in self._pages(prefix):
            self.remove(keys)

    def walk(self) -> Iterator[str]:
        # A console makes an empty object for each "folder". No key of the results is empty.
        return (key for keys in self._pages("", least_bytes=1) for key in keys if "/." not in f"/{key}")

    def free_bytes(self) -> int | None:
        return None

    def grant(self, attempt_id: str) -> None:
        self.put({f"{_PERMITS}/{attempt_id}/granted": b""})

    def claim(self, attempt_id: str, claimant: str) -> bool:
        self._require_permit(attempt_id)
        key = f"{_PERMITS}/{attempt_id}/claimed"
        with self._errors(), contextlib.suppress(AlreadyExistsError):
            self._s3.put(key, claimant.encode(), mode="create")
            return True
        # It may be this claimant's own, from a try whose answer was lost.
        if (holder := self.get(key)) is None:
            raise OutageError(f"cannot use the store at {self.url}: two requests for one key got in each other's way")
        return holder == claimant.encode()

    def is_granted(self, attempt_id: str) -> bool:
        return self.get(f"{_PERMITS}/{attempt_id}/granted") is not None

    def revoke(self, attempt_id: str | None = None) -> None:
        if attempt_id:
            self.remove([f"{_PERMITS}/{attempt_id}/granted"])
        else:
            self.remove([key for keys in self._pages(_PERMITS) for key in keys if key.endswith("/granted")])
        self.remove_tree(f"{_PERMITS}/{attempt_id}" if attempt_id else _PERMITS)

    def for_zarr(self) -> Any:
        from zarr.storage import ObjectStore

        return ObjectStore(_connect(self.url, self._settings, _RETRIES_FOR_ZARR), read_only=True)

    def _require_permit(self, attempt_id: str) -> None:
        if not self.is_granted(attempt_id):
            raise RevokedError

    def _remove_staged(self) -> None:
        self.remove(self._staged)
        self._staged = []

    def _remove_singly(self, keys: list[str]) -> None:
        def remove(key: str) -> None:
            with _ignoring_missing_key():
                s3.delete(key)

        with self._errors():
            s3 = _connect(self.url, self._settings, disable_bulk_delete=True)
            _for_each(remove, keys)

    def _pages(self, prefix: str, least_bytes: int = 0) -> Iterator[list[str]]:
        """Yield the keys under `prefix`, up to a thousand at a time."""
        with self._errors():
            for page in self._s3.list(prefix or None, chunk_size=1000):
                yield [found["path"] for found in page if found["path"] and found["size"] >= least_bytes]

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (BaseError, OSError, ValueError) as error:
            raise store_error_from(self.url, error) from error


@contextlib.contextmanager
def _ignoring_missing_key() -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        if "NoSuchBucket" in str(error):
            raise


def _for_each(request: Callable[[str], object], keys: Iterable[str]) -> None:
    """Make a request for each key, several at once."""
    with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
        list(pool.map(request, keys))
