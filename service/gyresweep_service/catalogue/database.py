"""The catalogue's file: connections, transactions, upgrades, and space to write on a full disk."""

import contextlib
import os
import shutil
import sqlite3
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from gyresweep_service.catalogue.schema import FORMAT_VERSION, MIGRATIONS
from gyresweep_service.errors import ConflictError, StoreError

_RESERVE_BYTES = 8 << 20


class Database:
    """An SQLite file in the latest format. Threads may share it, since each call borrows a connection."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._reserve = path.with_suffix(".reserve")
        self._idle: list[sqlite3.Connection] = []
        self._writing = threading.Lock()
        try:
            self._write(self._upgrade)
        except ConflictError:
            self.close()
            raise
        except sqlite3.DatabaseError as error:
            self.close()
            raise StoreError(f"cannot open {path}: {error}. Check its disk, or restore it from a backup") from None

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    @contextlib.contextmanager
    def connection(self) -> Iterator[sqlite3.Connection]:
        try:
            db = self._idle.pop()
        except IndexError:
            db = sqlite3.connect(self._path, timeout=30, check_same_thread=False)
            db.row_factory = sqlite3.Row
            db.execute("PRAGMA foreign_keys = ON")
        try:
            yield db
        finally:
            self._idle.append(db)

    def rows(self, query: str, *values: Any) -> list[sqlite3.Row]:
        with self.connection() as db:
            return db.execute(query, values).fetchall()

    def keep_reserve(self) -> None:
        """Reserve some disk space in a file, so that on a full disk a sweep can still be marked failed or deleted."""
        with self._writing, contextlib.suppress(OSError):
            if not self._reserve.exists() and shutil.disk_usage(self._path.parent).free > 2 * _RESERVE_BYTES:
                self._reserve.write_bytes(os.urandom(_RESERVE_BYTES))  # zeros would be compressed away

    def _execute(self, statement: str, *values: Any) -> None:
        self._write(lambda db: db.execute(statement, values))

    def _write(self, change: Callable[[sqlite3.Connection], object], *, may_use_reserve: bool = True) -> None:
        """Run `change` as one transaction. If the disk is full, delete the reserve file and run it again."""
        with self._writing:
            while True:
                try:
                    with self.connection() as db, db:
                        change(db)
                    return
                except sqlite3.OperationalError as error:
                    is_full = error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)
                    if not (is_full and may_use_reserve and self._reserve.exists()):
                        raise
                    self._reserve.unlink()

    def _upgrade(self, db: sqlite3.Connection) -> None:
        """Apply the migrations that the file lacks. Raises ConflictError for a file of a later format."""
        found = db.execute("PRAGMA user_version").fetchone()[0]
        if found > FORMAT_VERSION:
            raise ConflictError(f"{self._path} has format {found}, from a later gyresweep; upgrade to use it")
        db.execute("PRAGMA journal_mode = WAL")
        for version, script in enumerate(MIGRATIONS[found:], start=found + 1):
            db.executescript(f"BEGIN; {script} PRAGMA user_version = {version}; COMMIT;")
