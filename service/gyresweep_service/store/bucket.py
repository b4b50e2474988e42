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

from gyresweep_service.errors import StoreError
from gyresweep_service.store.blobs import WORK, Blobs, RevokedError

_PERMITS = f"{WORK}/permits"
_REQUESTS_AT_ONCE = 16
_RETRIES = 6  # with waits that grow from 0.1 s
_RETRY_TIME = datetime.timedelta(seconds=10)


@functools.lru_cache(maxsize=64)
def _connect(url: str, settings: frozenset[tuple[str, str]]) -> S3Store:
    """obstore reads the AWS_* variables itself. They are passed in so that a change to them takes effect."""
    return S3Store.from_url(url, retry_config={"max_retries": _RETRIES, "retry_timeout": _RETRY_TIME})


class Bucket(Blobs):
    def __init__(self, url: str) -> None:
        self.url = url.rstrip("/")
        if not re.fullmatch(r"s3://[\w.-]+(/[^/?#%]+)*", self.url) or {".", ".."} & {*self.url.split("/")}:
            raise StoreError(f"cannot keep results at {url}: write s3://BUCKET/PREFIX, with no ? # % or .. in it")
        with self._errors():
            self._s3 = _connect(self.url, frozenset(item for item in os.environ.items() if item[0][:4] == "AWS_"))

    def create(self) -> None:
        self.get("zarr.json")  # a prefix needs no making, but its bucket must be there

    def get(self, key: str) -> bytes | None:
        with self._errors():
            try:
                return bytes(self._s3.get(key).bytes())
            except FileNotFoundError as error:
                if "NoSuchBucket" in str(error):
                    raise
                return None

    def put(self, items: Mapping[str, bytes], permit: str | None = None) -> None:
        if not items:
            return
        with self._errors():
            if permit is None:
                _for_each(lambda key: self._s3.put(key, items[key]), items)
                return
            staged = {key: f"{_PERMITS}/{permit}/{secrets.token_hex(8)}" for key in items}
            try:
                _for_each(lambda key: self._s3.put(staged[key], items[key]), items)
                self._require(permit)
                _for_each(lambda key: self._s3.copy(staged[key], key), items)
            except (BaseError, OSError):
                self._require(permit)
                raise
            finally:
                self.remove(list(staged.values()))

    def remove(self, keys: list[str]) -> None:
        with self._errors():
            if keys:
                self._s3.delete(keys)

    def empty(self) -> None:
        for keys in self._pages(""):
            self.remove([key for key in keys if "/" in key and (key.startswith(f"{WORK}/") or key[0] != ".")])

    def remove_tree(self, prefix: str = "") -> None:
        for keys in self._pages(prefix):
            self.remove(keys)

    def walk(self) -> Iterator[str]:
        return (key for keys in self._pages("") for key in keys if "/." not in f"/{key}")

    def free_bytes(self) -> int | None:
        return None

    def grant(self, permit: str) -> None:
        self.put({f"{_PERMITS}/{permit}/granted": b""})

    def claim(self, permit: str) -> bool:
        self._require(permit)
        with self._errors():
            try:
                self._s3.put(f"{_PERMITS}/{permit}/claimed", b"", mode="create")
            except AlreadyExistsError:
                return False
            return True

    def is_granted(self, permit: str) -> bool:
        return self.get(f"{_PERMITS}/{permit}/granted") is not None

    def revoke(self, permit: str | None = None) -> None:
        if permit:
            self.remove([f"{_PERMITS}/{permit}/granted"])
        else:
            self.remove([key for keys in self._pages(_PERMITS) for key in keys if key.endswith("/granted")])
        self.remove_tree(f"{_PERMITS}/{permit}" if permit else _PERMITS)

    def for_zarr(self) -> Any:
        from zarr.storage import ObjectStore

        return ObjectStore(self._s3, read_only=True)

    def _require(self, permit: str) -> None:
        if not self.is_granted(permit):
            raise RevokedError

    def _pages(self, prefix: str) -> Iterator[list[str]]:
        with self._errors():
            for page in self._s3.list(prefix or None, chunk_size=1000):
                yield [found["path"] for found in page]

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (BaseError, OSError, ValueError) as error:
            text = str(error).partition("\n\nDebug source")[0]
            from_s3 = re.search(r"<Message>(.*?)</Message>", text)
            reason = from_s3[1] if from_s3 else " ".join(text.split())[:400]
            raise StoreError(f"cannot use the store at {self.url}: {reason}") from error


def _for_each(request: Callable[[str], object], keys: Iterable[str]) -> None:
    with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
        list(pool.map(request, keys))
