"""Reading the records that a run spans, a block at a time, while its sweep is planned."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gyresweep_service.errors import Problem
from gyresweep_service.inputs.problems import file_warning
from gyresweep_service.inputs.regridding.model_axes import model_axes_of
from gyresweep_service.inputs.request import NOWHERE, FieldRequest, RegriddedField
from gyresweep_service.inputs.time_series import blocks
from gyresweep_service.inputs.time_series.schedule import Numbers, RecordSchedule, schedule_of
from gyresweep_service.inputs.time_series.timeline import Timeline
from gyresweep_service.limits import Limits
from gyresweep_service.spec.values.file_fields import Mask
from gyresweep_solver.arrays import Array

_MAX_REGRIDDED_AT_ONCE = 4096
_MISSING_FROM = 1e100  # a value this large counts as missing


@dataclass(frozen=True)
class RegriddedRecords:
    """The records of one field for one run: their index in the store, and a summary of them all.

    The values of `summary` are, for each point, a time at which it has no value, or NaN. `start` is the file's time at
    which the run starts.
    """

    index: dict[str, Array]
    summary: RegriddedField
    start: float


@dataclass(frozen=True)
class _Block:
    """What is remembered of a block of records that has been written to disk.

    `empty` marks the records with no value at all. `maps` names a block of three maps: the first of the other records
    that lacks each point, the gaps, and the uncovered points.
    """

    name: str
    empty: Mask
    maps: str
    coverage_error: str
    warnings: tuple[Problem, ...]
    used_context: bool


class RecordReader:
    """A reader of the fields that vary in time. It reads each block of records once, and keeps it on disk."""

    def __init__(self, read_field: Callable[[FieldRequest], RegriddedField], limits: Limits) -> None:
        self.block_file, self._maps = blocks.BlockFile(), blocks.BlockFile()
        self._read_field, self._limits = read_field, limits
        self._blocks: dict[FieldRequest, _Block] = {}

    def read(self, request: FieldRequest, timeline: Timeline, duration: float) -> RegriddedRecords:
        """Read the records that a run of this duration needs. Raises ValueError."""
        schedule = schedule_of(timeline, request.field, duration)
        numbers, rows = np.unique(schedule.numbers, return_inverse=True)
        with_gaps_filled = dataclasses.replace(request, fill_gaps=True)
        per_block, all_blocks = self._read_blocks(with_gaps_filled, numbers, timeline.is_uniform)
        empty = np.concatenate([block.empty for block in all_blocks])[rows]
        _require_values(request, timeline, schedule, empty)
        warnings = [*schedule.warnings, *self._dropped_record_warnings(request, schedule)]
        summary = self._summary(all_blocks)
        lacking = np.where(summary.values < 0, np.nan, timeline.times[summary.values.astype(np.intp)] - schedule.start)
        index = blocks.index_of(
            request.place,
            times=schedule.times[~empty],
            rows=rows[~empty],
            blocks=[block.name for block in all_blocks],
            per_block=per_block,
            lacking=lacking,
        )
        summary = dataclasses.replace(summary, values=lacking, warnings=(*summary.warnings, *warnings))
        return RegriddedRecords(index, summary, schedule.start)

    def _read_blocks(self, request: FieldRequest, numbers: Numbers, is_uniform: bool) -> tuple[int, list[_Block]]:
        """Read these records within the limit on bytes, and return the number per block and the blocks."""
        axes = [] if is_uniform else model_axes_of(request.frame, request.place)
        size = 8 * math.prod(axis.points.size for axis in axes)  # the bytes of one record
        per_block = max(1, min(blocks.BLOCK_BYTES // size, numbers.size if is_uniform else _MAX_REGRIDDED_AT_ONCE))
        parts = [
            dataclasses.replace(request, records=tuple(numbers[first : first + per_block].tolist()))
            for first in range(0, numbers.size, per_block)
        ]
        unread = sum(len(part.records or ()) for part in parts if part not in self._blocks)
        total = self.block_file.bytes + size * unread
        if total > self._limits.record_bytes:
            raise ValueError(
                f"with its {numbers.size:,} records, the files that vary in time take {total:,} bytes on the grid: "
                f"{self._limits.describe('record_bytes')}; use fewer records, a shorter run or a coarser grid"
            )
        return per_block, [self._read_block(part) for part in parts]

    def _read_block(self, request: FieldRequest) -> _Block:
        """Read and save one block of records, unless that has been done."""
        if request not in self._blocks:
            reading = self._read_field(request)
            unknown = ~(np.abs(reading.values) < _MISSING_FROM)
            empty = np.asarray(unknown.all(axis=(1, 2)))
            lacks = unknown & ~empty[:, np.newaxis, np.newaxis]
            first = np.where(lacks.any(axis=0), np.array(request.records)[lacks.argmax(axis=0)], -1)
            name = self.block_file.add(np.where(unknown, 0.0, reading.values))
            stacked = np.array(np.broadcast_arrays(first, reading.gaps, reading.uncovered), dtype=np.float32)
            maps = self._maps.add(stacked)
            self._blocks[request] = _Block(
                name, empty, maps, reading.coverage_error, reading.warnings, reading.used_context
            )
        return self._blocks[request]

    def _summary(self, all_blocks: list[_Block]) -> RegriddedField:
        """Combine the blocks' gaps and warnings. Each value is the number of a record that lacks the point, or -1."""
        first = np.full((1, 1), -1.0)
        gaps = uncovered = NOWHERE
        for name in dict.fromkeys(block.maps for block in all_blocks):
            maps = blocks.decode_block(self._maps.get(name))
            first = np.where(first < 0, maps[0], first)
            gaps, uncovered = gaps | (maps[1] > 0), uncovered | (maps[2] > 0)
        warnings = tuple(dict.fromkeys(warning for block in all_blocks for warning in block.warnings))
        coverage_error = next((block.coverage_error for block in all_blocks if block.coverage_error), "")
        values = first if (first >= 0).any() else first[:1, :1]
        return RegriddedField(values, gaps, uncovered, coverage_error, warnings, all_blocks[0].used_context)

    def _dropped_record_warnings(self, request: FieldRequest, schedule: RecordSchedule) -> list[Problem]:
        """Return a warning if the cycle drops a last record that differs from the first."""
        if schedule.dropped_record is None:
            return []
        both_ends = dataclasses.replace(request, records=(0, schedule.dropped_record))
        first, last = np.nan_to_num(self._read_field(both_ends).values)
        if np.abs(last - first).max() <= 1e-6 * np.abs(first).max() + 1e-12:
            return []
        message = (
            "its last record is one cycle after its first, which takes its place though they differ; "
            "to use both, lengthen cycle by the time between records"
        )
        return [file_warning("cycle-drops-last-record", message)]


def _require_values(request: FieldRequest, timeline: Timeline, schedule: RecordSchedule, empty: Mask) -> None:
    """Raise ValueError for records with no value at all, unless the spec says to pass over them."""
    if empty.all():
        raise ValueError(
            "it has only missing values in the basin during the run; check start, and where the basin lies"
        )
    if empty.any() and request.field.fill != "nearest":
        numbers = np.unique(schedule.numbers[empty])
        more = f" and in {numbers.size - 1:,} more records" if numbers.size > 1 else ""
        raise ValueError(
            f"it has a gap, with no value at {timeline.label(timeline.times[numbers[0]])}{more}; "
            "add fill: nearest to go linearly between the records around it, or fill: a value"
        )
