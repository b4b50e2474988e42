"""The queries and updates of the catalogue."""

import datetime
import json
import math
import sqlite3
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from gyresweep_service.catalogue.database import Database
from gyresweep_service.catalogue.records import RunRecord, SweepRecord
from gyresweep_service.errors import NotFoundError, shorten
from gyresweep_service.store.variables import STATUSES, Status

_SWEEP_COLUMNS = "id, name, created, store, columns, warnings, cancelled"
_UNDECIDED = "FROM runs INDEXED BY undecided_runs WHERE sweep = ? AND undecided IS NOT NULL AND status = 'queued'"


def _json(values: Mapping[str, Any]) -> str:
    """Encode values as JSON. SQLite's JSON has no NaN, so a number that is not finite is left out and reads as null."""
    return json.dumps({k: v for k, v in values.items() if not isinstance(v, float) or math.isfinite(v)})


def _json_or_null(names: Sequence[str]) -> str | None:
    return json.dumps(names) if names else None


class Catalogue(Database):
    """The sweeps and runs of one data folder. A sweep that is marked as deleted is hidden from the queries."""

    def note_new_store(self, sweep: str, store: str | None) -> None:
        """Note a store before it is written. It counts as deleted until `add_sweep`, so a crash leaves no orphan."""
        statement = (
            "INSERT INTO sweeps (id, store, deleted, name, created, columns, warnings, spec) "
            "VALUES (?, ?, 1, '', '', '[]', '[]', '{}')"
        )
        self._write(lambda db: db.execute(statement, (sweep, store)), may_use_reserve=False)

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
        planned_bytes: int = 0,
    ) -> None:
        """Add a sweep with all its runs queued."""
        created = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        described = json.dumps(columns), json.dumps(warnings), idempotency_key, json.dumps(spec)

        def add(db: sqlite3.Connection) -> None:
            db.execute("DELETE FROM sweeps WHERE id = ? AND deleted", (sweep,))
            db.execute(
                "INSERT INTO sweeps (id, name, created, store, bytes, columns, warnings, idempotency_key, spec) "
                "VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (sweep, name, created, store, float(planned_bytes), *described),
            )
            added = db.executemany(
                'INSERT INTO runs (sweep, run, "group", position, cost, parameters, undecided) '
                "VALUES (?, ?, ?, ?, ?, ?, ?)",
                (
                    (
                        sweep,
                        r.run,
                        r.place.group,
                        r.place.position,
                        r.cost,
                        _json(r.parameters),
                        _json_or_null(r.undecided),
                    )
                    for r in runs
                ),
            ).rowcount
            counts = [(sweep, status, added if status == "queued" else 0) for status in STATUSES]
            db.executemany("INSERT INTO counts VALUES (?, ?, ?)", counts)

        self._write(add, may_use_reserve=False)

    def sweep(self, sweep: str) -> SweepRecord:
        found = self._sweeps("id = ?", sweep)
        if not found:
            raise NotFoundError(f"there is no sweep {shorten(sweep)}")
        return found[0]

    def sweeps(self, limit: int, offset: int) -> tuple[list[SweepRecord], int]:
        """Return a page of the sweeps, newest first, and the number of all sweeps."""
        total = self.rows("SELECT count(*) FROM sweeps WHERE NOT deleted")[0][0]
        return self._sweeps("1 ORDER BY rowid DESC LIMIT ? OFFSET ?", limit, offset), total

    def sweep_with_key(self, idempotency_key: str) -> SweepRecord | None:
        return next(iter(self._sweeps("idempotency_key = ?", idempotency_key)), None)

    def unsynced_sweeps(self) -> list[SweepRecord]:
        """Return the sweeps whose store may lag behind the catalogue. These include all unfinished sweeps."""
        return self._sweeps("unsettled ORDER BY rowid")

    def deleted_sweeps(self) -> list[tuple[str, str | None]]:
        """Return the id and store of each sweep whose deletion or submission was interrupted."""
        return [tuple(row) for row in self.rows("SELECT id, store FROM sweeps WHERE deleted")]

    def run_counts(self) -> dict[Status, int]:
        """Count the runs of all sweeps by status."""
        query = "SELECT status, sum(runs) FROM counts JOIN sweeps ON id = sweep WHERE NOT deleted GROUP BY status"
        return dict.fromkeys(STATUSES, 0) | {row[0]: row[1] for row in self.rows(query)}

    def promised_bytes(self) -> int:
        """Estimate how many bytes the unfinished runs of all sweeps have yet to write."""
        query = (
            "SELECT total(1.0 * bytes * runs / (SELECT sum(runs) FROM counts WHERE sweep = id)) "
            "FROM sweeps JOIN counts ON sweep = id WHERE NOT deleted AND status IN ('queued', 'running')"
        )
        return int(self.rows(query)[0][0])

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
        """Return up to `limit` runs in order, starting with the run numbered `first`."""
        query = "SELECT * FROM runs WHERE sweep = ? AND run >= ? ORDER BY run LIMIT ?"
        return [RunRecord.from_row(row) for row in self.rows(query, sweep, first, limit)]

    def queued_runs(self, sweep: str, limit: int) -> list[RunRecord]:
        """Return runs that can start, the longest first, so that no worker is left with a long run at the end."""
        query = (
            "SELECT * FROM runs INDEXED BY runs_by_status WHERE sweep = ? AND status = 'queued' "
            "AND undecided IS NULL ORDER BY cost DESC, run LIMIT ?"
        )
        return [RunRecord.from_row(row) for row in self.rows(query, sweep, limit)]

    def undecided_runs(self, sweep: str, among: range, limit: int) -> list[RunRecord]:
        """Return the first queued runs in `among` whose parameters a calibration has yet to decide."""
        query = f"SELECT * {_UNDECIDED} AND run >= ? AND run < ? ORDER BY run LIMIT ?"
        return [RunRecord.from_row(row) for row in self.rows(query, sweep, among.start, among.stop, limit)]

    def count_undecided(self, sweep: str) -> int:
        return int(self.rows(f"SELECT count(*) {_UNDECIDED}", sweep)[0][0])

    def decide_runs(self, runs: Collection[RunRecord]) -> None:
        """Save the parameters that a calibration has decided, so that these runs can start."""
        statement = "UPDATE runs SET parameters = ?, undecided = NULL WHERE sweep = ? AND run = ?"
        rows = [(_json(r.parameters), r.sweep, r.run) for r in runs]
        self._write(lambda db: db.executemany(statement, rows))

    def finished_run(self, identity: str) -> RunRecord | None:
        """Return a run of any sweep that is done and has this identity, if there is one."""
        query = (
            "SELECT runs.* FROM runs JOIN sweeps ON id = sweep "
            "WHERE identity = ? AND status = 'done' AND NOT deleted LIMIT 1"
        )
        return next((RunRecord.from_row(row) for row in self.rows(query, identity)), None)

    def mark_touched(self, sweep: str, runs: Iterable[int]) -> None:
        """Note that an attempt may have written to the store. Call this before an attempt at any of `runs` starts."""
        statement = "UPDATE runs SET touched = 1 WHERE sweep = ? AND run IN (SELECT value FROM json_each(?))"
        self._execute(statement, sweep, json.dumps(list(runs)))

    def save_runs(self, runs: Collection[RunRecord]) -> None:
        """Save the status, losses, identity and results of each run."""
        statement = "UPDATE runs SET status = ?, losses = ?, identity = ?, results = ? WHERE sweep = ? AND run = ?"
        rows = [(r.status, r.losses, r.identity, _json(r.results), r.sweep, r.run) for r in runs]
        self._write(lambda db: db.executemany(statement, rows))

    def change_status(
        self, sweep: str, old: Sequence[Status], new: Status, error: str = "", cancelled: bool | None = None
    ) -> None:
        """Give the status `new` to every run with a status in `old`, and reset its results and losses.

        Unless it is None, `cancelled` records whether the user has cancelled the sweep.
        """

        def change(db: sqlite3.Connection) -> None:
            db.execute(
                "UPDATE runs SET status = ?, results = ?, losses = 0 "
                "WHERE sweep = ? AND status IN (SELECT value FROM json_each(?))",
                (new, _json({"error": error} if error else {}), sweep, json.dumps(old)),
            )
            statement = "UPDATE sweeps SET unsettled = 1, cancelled = coalesce(?, cancelled) WHERE id = ?"
            db.execute(statement, (cancelled, sweep))

        self._write(change)

    def mark_synced(self, sweep: str) -> None:
        """Note that the sweep has ended and that its store's run table agrees with the catalogue."""
        self._execute("UPDATE sweeps SET unsettled = 0 WHERE id = ?", sweep)

    def mark_deleted(self, sweep: str) -> None:
        """Hide a sweep until its store has been removed."""
        self._execute("UPDATE sweeps SET deleted = 1, idempotency_key = NULL WHERE id = ?", sweep)

    def remove_sweep(self, sweep: str) -> None:
        """Remove all rows of a sweep."""
        self._execute("DELETE FROM sweeps WHERE id = ?", sweep)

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
