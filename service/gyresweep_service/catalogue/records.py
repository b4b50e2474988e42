"""A sweep and a run, as the catalogue records them."""

import json
import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from gyresweep_service.store.sweep_store import RunLocation
from gyresweep_service.store.variables import Status


@dataclass(frozen=True)
class SweepRecord:
    """A sweep's row in the catalogue, with the number of its runs that have each status."""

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
    """A run's row in the catalogue."""

    sweep: str
    run: int
    place: RunLocation
    cost: float  # planned seconds
    parameters: dict[str, Any]
    status: Status = "queued"
    touched: bool = False  # an attempt may have written to the store
    losses: int = 0  # workers lost in a row with no new checkpoint
    identity: str | None = None  # a hash of all that decides the results
    results: Mapping[str, Any] = field(default_factory=dict)
    undecided: Sequence[str] = ()  # the parameters that a calibration has yet to decide

    @classmethod
    def from_row(cls, row: sqlite3.Row) -> "RunRecord":
        place = RunLocation(row["group"], row["position"])
        state = row["status"], bool(row["touched"]), row["losses"], row["identity"], json.loads(row["results"])
        undecided = json.loads(row["undecided"] or "[]")
        return cls(row["sweep"], row["run"], place, row["cost"], json.loads(row["parameters"]), *state, undecided)
