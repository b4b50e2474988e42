"""The record of every sweep and run, in SQLite. It is the authority; a store's run table is a copy of it."""

import contextlib
import datetime
import json
import math
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gyresweep_service.errors import ConflictError, NotFoundError, shorten
from gyresweep_service.store.sweep_store import Place
from gyresweep_service.store.variables import STATUSES, Status

# Script n takes a catalogue from format version n to n + 1. Released scripts never change.
_MIGRATIONS = [
    """
    CREATE TABLE sweeps (
        id TEXT PRIMARY KEY,
        name TEXT NOT NULL,
        created TEXT NOT NULL,
        store TEXT,                         -- a URL, or NULL for the sweep's own folder in the data folder
        columns TEXT NOT NULL,              -- JSON: name, dtype, unit, meaning and role of each column
        warnings TEXT NOT NULL,
        idempotency_key TEXT UNIQUE,
        cancelled INTEGER NOT NULL DEFAULT 0,
        unsettled INTEGER NOT NULL DEFAULT 1, -- the store's run table may lag behind this catalogue
        deleted INTEGER NOT NULL DEFAULT 0,
        spec TEXT NOT NULL
    );
    CREATE TABLE runs (
        sweep TEXT NOT NULL REFERENCES sweeps ON DELETE CASCADE,
        run INTEGER NOT NULL,
        status TEXT NOT NULL DEFAULT 'queued',
        "group" TEXT NOT NULL,
        position INTEGER NOT NULL,
        cost REAL NOT NULL,                 -- planned seconds
        attempts INTEGER NOT NULL DEFAULT 0,
        losses INTEGER NOT NULL DEFAULT 0,  -- workers lost in a row with no progress
        identity TEXT,
        parameters TEXT NOT NULL,
        results TEXT NOT NULL DEFAULT '{}', -- JSON: error, reused, dt, steps, wall_time and the metrics
        PRIMARY KEY (sweep, run)
    ) WITHOUT ROWID;
    CREATE INDEX runs_by_status ON runs (sweep, status, cost DESC, run);
    CREATE INDEX finished_runs ON runs (identity) WHERE status = 'done';
    CREATE TABLE counts (
        sweep TEXT NOT NULL REFERENCES sweeps ON DELETE CASCADE,
        status TEXT NOT NULL,
        runs INTEGER NOT NULL,
        PRIMARY KEY (sweep, status)
    ) WITHOUT ROWID;
    CREATE TRIGGER keep_counts AFTER UPDATE OF status ON runs WHEN old.status != new.status BEGIN
        UPDATE counts SET runs = runs - 1 WHERE sweep = old.sweep AND status = old.status;
        UPDATE counts SET runs = runs + 1 WHERE sweep = new.sweep AND status = new.status;
    END;
    """,
]
FORMAT_VERSION = len(_MIGRATIONS)
_SWEEP_COLUMNS = "id, name, created, store, columns, warnings, cancelled"


@dataclass(frozen=True)
class SweepRecord:
    id: str
    name: str
    created: str
    store: str | None
    columns: list[dict[str, str]]
    warnings: list[str]
    cancelled: bool
    counts: dict[Status, int]

    @property
    def runs(self) -> int:
        return sum(self.counts.values())

    @property
    def status(self) -> Status:
        if self.counts["queued"] == self.runs:
            return "queued"
        if self.counts["queued"] or self.counts["running"]:
            return "running"
        if self.cancelled and self.counts["cancelled"]:
            return "cancelled"
        return "done" if self.counts["done"] == self.runs else "failed"


@dataclass
class RunRecord:
    sweep: str
    run: int
    place: Place
    cost: float
    parameters: dict[str, Any]
    status: Status = "queued"
    attempts: int = 0
    losses: int = 0
    identity: str | None = None
    results: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def from_row(cls, row: sqlite3.Row) -> "RunRecord":
        place = Place(row["group"], row["position"])
        state = row["status"], row["attempts"], row["losses"], row["identity"], json.loads(row["results"])
        return cls(row["sweep"], row["run"], place, row["cost"], json.loads(row["parameters"]), *state)


def _json(values: Mapping[str, Any]) -> str:
    """SQLite's JSON has no NaN, so a number that is not finite is left out and reads as null."""
    return json.dumps({k: v for k, v in values.items() if not isinstance(v, float) or math.isfinite(v)})


class Catalogue:
    """Safe to share between threads: each call borrows a connection."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._idle: list[sqlite3.Connection] = []
        self._writing = threading.Lock()
        with self.connection() as db:
            found = db.execute("PRAGMA user_version").fetchone()[0]
            if found <= FORMAT_VERSION:
                db.execute("PRAGMA journal_mode = WAL")
            for version, script in enumerate(_MIGRATIONS[found:], start=found + 1):
                db.executescript(f"BEGIN; {script} PRAGMA user_version = {version}; COMMIT;")
        if found > FORMAT_VERSION:
            self.close()
            raise ConflictError(f"{path} has format {found}, from a later gyresweep; upgrade to use it")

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

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._writing, self.connection() as db, db:
            yield db

    def add_sweep(
        self,
        sweep: str,
        name: str,
        spec: Mapping[str, Any],
        store: str | None,
        columns: list[dict[str, str]],
        warnings: list[str],
        runs: Iterable[RunRecord],
        idempotency_key: str | None = None,
    ) -> None:
        created = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        described = json.dumps(columns), json.dumps(warnings), idempotency_key, json.dumps(spec)
        with self._transaction() as db:
            db.execute(
                "INSERT INTO sweeps (id, name, created, store, columns, warnings, idempotency_key, spec) "
                "VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                (sweep, name, created, store, *described),
            )
            added = db.executemany(
                'INSERT INTO runs (sweep, run, "group", position, cost, parameters) VALUES (?, ?, ?, ?, ?, ?)',
                ((sweep, r.run, r.place.group, r.place.position, r.cost, _json(r.parameters)) for r in runs),
            ).rowcount
            counts = [(sweep, status, added if status == "queued" else 0) for status in STATUSES]
            db.executemany("INSERT INTO counts VALUES (?, ?, ?)", counts)

    def sweep(self, sweep: str) -> SweepRecord:
        found = self._sweeps("id = ?", sweep)
        if not found:
            raise NotFoundError(f"there is no sweep {shorten(sweep)}")
        return found[0]

    def sweeps(self, limit: int, offset: int) -> tuple[list[SweepRecord], int]:
        """A page of the sweeps, newest first, and how many there are."""
        total = self.rows("SELECT count(*) FROM sweeps WHERE NOT deleted")[0][0]
        return self._sweeps("1 ORDER BY rowid DESC LIMIT ? OFFSET ?", limit, offset), total

    def sweep_with_key(self, idempotency_key: str) -> SweepRecord | None:
        return next(iter(self._sweeps("idempotency_key = ?", idempotency_key)), None)

    def unsettled_sweeps(self) -> list[SweepRecord]:
        return self._sweeps("unsettled ORDER BY rowid")

    def deleted_sweeps(self) -> list[tuple[str, str | None]]:
        """The id and store of each sweep whose deletion was cut short."""
        return [tuple(row) for row in self.rows("SELECT id, store FROM sweeps WHERE deleted")]

    def spec(self, sweep: str) -> dict[str, Any]:
        found = self.rows("SELECT spec FROM sweeps WHERE id = ? AND NOT deleted", sweep)
        if not found:
            raise NotFoundError(f"there is no sweep {shorten(sweep)}")
        return dict(json.loads(found[0][0]))

    def run(self, sweep: str, run: int) -> RunRecord:
        runs = self.sweep(sweep).runs
        found = self.rows("SELECT * FROM runs WHERE sweep = ? AND run = ?", sweep, run) if 0 <= run < runs else []
        if not found:
            raise NotFoundError(f"sweep {sweep} has runs 0 to {runs - 1}, and no run {shorten(run)}")
        return RunRecord.from_row(found[0])

    def runs_from(self, sweep: str, first: int, limit: int) -> list[RunRecord]:
        query = "SELECT * FROM runs WHERE sweep = ? AND run >= ? ORDER BY run LIMIT ?"
        return [RunRecord.from_row(row) for row in self.rows(query, sweep, first, limit)]

    def queued_runs(self, sweep: str, limit: int) -> list[RunRecord]:
        """The longest first, so that no worker is left with a long run at the end."""
        query = (
            "SELECT * FROM runs INDEXED BY runs_by_status WHERE sweep = ? AND status = 'queued' "
            "ORDER BY cost DESC, run LIMIT ?"
        )
        return [RunRecord.from_row(row) for row in self.rows(query, sweep, limit)]

    def finished_twin(self, identity: str) -> RunRecord | None:
        query = (
            "SELECT runs.* FROM runs JOIN sweeps ON id = sweep "
            "WHERE identity = ? AND status = 'done' AND NOT deleted LIMIT 1"
        )
        return next((RunRecord.from_row(row) for row in self.rows(query, identity)), None)

    def save_runs(self, runs: Iterable[RunRecord]) -> None:
        with self._transaction() as db:
            db.executemany(
                "UPDATE runs SET status = ?, attempts = ?, losses = ?, identity = ?, results = ? "
                "WHERE sweep = ? AND run = ?",
                ((r.status, r.attempts, r.losses, r.identity, _json(r.results), r.sweep, r.run) for r in runs),
            )

    def move_runs(
        self, sweep: str, old: Sequence[Status], new: Status, error: str = "", cancelled: bool | None = None
    ) -> None:
        """Give every run in one of the `old` states a new one. Any of them may have written something."""
        with self._transaction() as db:
            db.execute(
                "UPDATE runs SET status = ?, results = ?, losses = 0, attempts = attempts + (status = 'running') "
                "WHERE sweep = ? AND status IN (SELECT value FROM json_each(?))",
                (new, _json({"error": error} if error else {}), sweep, json.dumps(old)),
            )
            query = "UPDATE sweeps SET unsettled = 1, cancelled = coalesce(?, cancelled) WHERE id = ?"
            db.execute(query, (cancelled, sweep))

    def mark_settled(self, sweep: str) -> None:
        with self._transaction() as db:
            db.execute("UPDATE sweeps SET unsettled = 0 WHERE id = ?", (sweep,))

    def mark_deleted(self, sweep: str) -> None:
        with self._transaction() as db:
            db.execute("UPDATE sweeps SET deleted = 1, idempotency_key = NULL WHERE id = ?", (sweep,))

    def forget(self, sweep: str) -> None:
        with self._transaction() as db:
            db.execute("DELETE FROM sweeps WHERE id = ?", (sweep,))

    def _sweeps(self, condition: str, *values: Any) -> list[SweepRecord]:
        counts = "(SELECT json_group_object(status, runs) FROM counts WHERE sweep = id)"
        query = f"SELECT {_SWEEP_COLUMNS}, {counts} FROM sweeps WHERE NOT deleted AND {condition}"
        records = []
        for sweep, name, created, store, columns, warnings, cancelled, by_status in self.rows(query, *values):
            found = json.loads(by_status)
            lists = json.loads(columns), json.loads(warnings)
            in_order = {status: found[status] for status in STATUSES}
            records.append(SweepRecord(sweep, name, created, store, *lists, bool(cancelled), in_order))
        return records
