"""Read the records that a run spans, a block at a time, as its sweep is planned."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gyresweep_service.errors import Problem
from gyresweep_service.inputs.problems import file_warning
from gyresweep_service.inputs.regridding.targets import targets_of
from gyresweep_service.inputs.request import Reading, Request
from gyresweep_service.inputs.time_series import blocks
from gyresweep_service.inputs.time_series.schedule import Numbers, Schedule, schedule_of
from gyresweep_service.inputs.time_series.timeline import Timeline
from gyresweep_service.limits import Limits
from gyresweep_service.spec.values.file_fields import Mask
from gyresweep_solver.basin.description import Array

_MAX_REGRIDDED_AT_ONCE = 4096
_ABSURD = 1e100


@dataclass(frozen=True)
class Gathered:
    """`summary` tells of all the records at once. Its values are a time at which each point has none, or NaN.

    `zero` is the file's time at which the run starts.
    """

    index: dict[str, Array]
    summary: Reading
    zero: float


@dataclass(frozen=True)
class _Block:
    """`empty` marks the records with no value at all. What the others lack is in `maps`, which is on disk too."""

    name: str
    empty: Mask
    maps: str
    shortfall: str
    warnings: tuple[Problem, ...]
    turned: bool


class Gatherer:
    def __init__(self, read: Callable[[Request], Reading], limits: Limits) -> None:
        self.spool, self._maps = blocks.Spool(), blocks.Spool()
        self._read, self._limits = read, limits
        self._blocks: dict[Request, _Block] = {}

    def gather(self, request: Request, timeline: Timeline, duration: float) -> Gathered:
        """Raises ValueError."""
        schedule = schedule_of(timeline, request.field, duration)
        numbers, rows = np.unique(schedule.numbers, return_inverse=True)
        per_block, read = self._in_blocks(dataclasses.replace(request, fill_gaps=True), numbers, timeline.is_uniform)
        empty = np.concatenate([block.empty for block in read])[rows]
        _require_values(request, timeline, schedule, empty)
        warnings = [*schedule.warnings, *self._on_closing(request, schedule)]
        summary = self._summary(read)
        lacking = np.where(summary.values < 0, np.nan, timeline.times[summary.values.astype(np.intp)] - schedule.zero)
        index = blocks.index_of(
            request.place,
            times=schedule.times[~empty],
            rows=rows[~empty],
            blocks=[block.name for block in read],
            per_block=per_block,
            lacking=lacking,
        )
        summary = dataclasses.replace(summary, values=lacking, warnings=(*summary.warnings, *warnings))
        return Gathered(index, summary, schedule.zero)

    def _in_blocks(self, request: Request, numbers: Numbers, is_uniform: bool) -> tuple[int, list[_Block]]:
        size = 8 if is_uniform else 8 * math.prod(at.points.size for at in targets_of(request.frame, request.place))
        per_block = max(1, min(blocks.BLOCK_BYTES // size, numbers.size if is_uniform else _MAX_REGRIDDED_AT_ONCE))
        parts = [
            dataclasses.replace(request, records=tuple(numbers[first : first + per_block].tolist()))
            for first in range(0, numbers.size, per_block)
        ]
        total = self.spool.bytes + sum(size * len(part.records or ()) for part in parts if part not in self._blocks)
        if total > self._limits.record_bytes:
            raise ValueError(
                f"with its {numbers.size:,} records, the files that vary in time take {total:,} bytes on the grid: "
                f"{self._limits.describe('record_bytes')}; use fewer records, a shorter run or a coarser grid"
            )
        return per_block, [self._block(part) for part in parts]

    def _block(self, request: Request) -> _Block:
        if request not in self._blocks:
            reading = self._read(request)
            unknown = ~(np.abs(reading.values) < _ABSURD)
            empty = np.asarray(unknown.all(axis=(1, 2)))
            lacks = unknown & ~empty[:, np.newaxis, np.newaxis]
            first = np.where(lacks.any(axis=0), np.array(request.records)[lacks.argmax(axis=0)], -1)
            name = self.spool.add(np.where(unknown, 0.0, reading.values))
            maps = self._maps.add(np.array(np.broadcast_arrays(first, reading.gaps, reading.beyond), dtype=np.float32))
            self._blocks[request] = _Block(name, empty, maps, reading.shortfall, reading.warnings, reading.turned)
        return self._blocks[request]

    def _summary(self, read: list[_Block]) -> Reading:
        """Its values are the number of a record in which each point has no value, or -1."""
        first, gaps, beyond = np.full((1, 1), -1.0), *np.zeros((2, 1, 1), dtype=bool)
        for name in dict.fromkeys(block.maps for block in read):
            maps = blocks.decoded(self._maps.get(name))
            first, gaps, beyond = np.where(first < 0, maps[0], first), gaps | (maps[1] > 0), beyond | (maps[2] > 0)
        warnings = tuple(dict.fromkeys(warning for block in read for warning in block.warnings))
        shortfall = next((block.shortfall for block in read if block.shortfall), "")
        return Reading(
            first if (first >= 0).any() else first[:1, :1], gaps, beyond, shortfall, warnings, read[0].turned
        )

    def _on_closing(self, request: Request, schedule: Schedule) -> list[Problem]:
        if schedule.closing is None:
            return []
        first, last = np.nan_to_num(self._read(dataclasses.replace(request, records=(0, schedule.closing))).values)
        if np.abs(last - first).max() <= 1e-6 * np.abs(first).max() + 1e-12:
            return []
        message = (
            "its last record is one cycle after its first, which takes its place though they differ; "
            "to use both, lengthen cycle by the time between records"
        )
        return [file_warning("cycle-drops-last-record", message)]


def _require_values(request: Request, timeline: Timeline, schedule: Schedule, empty: Mask) -> None:
    """Raises ValueError unless the spec says to pass over the records with no value at all."""
    if empty.all():
        raise ValueError(
            "it has only missing values in the basin during the run; check start, and where the basin lies"
        )
    if empty.any() and request.field.fill != "nearest":
        numbers = np.unique(schedule.numbers[empty])
        more = f" and in {numbers.size - 1:,} more records" * (numbers.size > 1)
        raise ValueError(
            f"it has a gap, with no value at {timeline.label(timeline.times[numbers[0]])}{more}; "
            "add fill: nearest to go linearly between the records around it, or fill: a value"
        )
