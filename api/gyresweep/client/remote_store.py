"""A sweep's store read through the client's connection, so that tokens and errors work as for any other call."""

import asyncio
import copy
import weakref
from collections.abc import AsyncIterator, Iterable
from typing import Any, NoReturn

from zarr.abc.store import ByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype, default_buffer_prototype
from zarr.storage import MemoryStore

from gyresweep.client.connection import Connection, ServiceError


class RemoteStore(Store):
    """A read-only Zarr store whose keys are fetched from the route `path`."""

    supports_writes = supports_deletes = supports_listing = False

    def __init__(self, connection: Connection, path: str) -> None:
        super().__init__(read_only=True)
        # Its own connection, since a lazy Dataset may outlive the client that opened it.
        self._connection = copy.copy(connection)
        self._path = path
        weakref.finalize(self, self._connection.close)

    def __reduce__(self) -> tuple[Any, ...]:
        return RemoteStore, (self._connection, self._path)

    def __repr__(self) -> str:
        return f"{self._connection.url}/v1{self._path}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RemoteStore) and repr(other) == repr(self)

    async def get(self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None) -> Buffer | None:
        try:
            response = await asyncio.to_thread(self._connection.request, "GET", f"{self._path}/{key}")
        except ServiceError as error:
            if error.status == 404 and key != "zarr.json":
                return None  # a chunk that is not written yet
            raise
        # Chunks are never sharded, so a range is rare, and is cut from the whole.
        return await MemoryStore({key: prototype.buffer.from_bytes(response.content)}).get(key, prototype, byte_range)

    async def get_partial_values(
        self, prototype: BufferPrototype, key_ranges: Iterable[tuple[str, ByteRequest | None]]
    ) -> list[Buffer | None]:
        return [await self.get(key, prototype, byte_range) for key, byte_range in key_ranges]

    async def exists(self, key: str) -> bool:
        return await self.get(key, default_buffer_prototype()) is not None

    async def set(self, key: str, value: Buffer) -> None:
        self._check_writable()

    async def delete(self, key: str) -> None:
        self._check_writable()

    def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        _refuse_listing()

    def list_dir(self, prefix: str) -> AsyncIterator[str]:
        _refuse_listing()

    def list(self) -> AsyncIterator[str]:
        _refuse_listing()


def _refuse_listing() -> NoReturn:
    raise NotImplementedError("the service lists no keys; the store's consolidated metadata names its arrays")
