"""The weights of the patterns of a forcing, kept up with the time.

Python tabulates them for many half steps at once, and a compiled task picks the row for each instant. It calls back
when the table runs out, and for a time between half steps. A weight depends on its time alone, not on where its table
began, so a run that is taken up again has the same bits.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gyresweep_solver.basin.description import Array
from gyresweep_solver.contract.parameters import Values
from gyresweep_solver.forcing.varying import Varying, ramp_share
from gyresweep_solver.native.bundles import Bundle, Live, Numbers, Table, numba_type
from gyresweep_solver.native.callbacks import Callback, call_back
from gyresweep_solver.native.team import task_address
from gyresweep_solver.runs import RunFailedError, describe_time

_HALF_STEPS = 2048
_ON_A_HALF_STEP = 1e-6
# What the table is for, the half steps that it covers, and the one that is asked for: NaN for a time between two.
_EPOCH, _DT, _FIRST, _END, _ASKED = _EXTENT = range(5)

Load = Callable[[Sequence[Values]], None]


class Dial(NamedTuple):
    """Where a time is read: arrays of one number. Steps of `dt` are counted from `epoch`, which is NaN outside one."""

    time: Array
    epoch: Array
    dt: Array


class _Row(Bundle):
    time: Live
    epoch: Live
    dt: Live
    count: int
    values: Numbers
    table: Numbers
    extent: Numbers
    refill: int


class Weights:
    """`values` are those for the time on the dial. `load` is given the patterns whenever they change."""

    def __init__(self, key: str, field: Varying, count: int, ramp: float, dial: Dial, load: Load) -> None:
        self._key, self._field, self._ramp, self._dial, self._load = key, field, ramp, dial, load
        self.values, self._table = np.zeros(count), np.zeros((_HALF_STEPS, count))
        self._extent = np.zeros(len(_EXTENT))
        self._loaded: object = None

    def row(self) -> dict[str, Any]:
        arrays = {"values": self.values, "table": self._table, "extent": self._extent}
        return self._dial._asdict() | arrays | {"count": len(self.values), "refill": Callback.of(self._refill)}

    @np.errstate(all="ignore")
    def _refill(self) -> None:
        (time, epoch, dt), asked = (float(number[0]) for number in self._dial), self._extent[_ASKED]
        is_between = math.isnan(asked)
        time = time if is_between else epoch + asked * (dt / 2)
        span = self._field.span(time)
        if span.key != self._loaded:
            self._extent[_END], self._loaded = -math.inf, span.key
            self._load(span.patterns())
        times = np.array([time])
        if not is_between and span.end > time:
            times = epoch + (asked + np.arange(_HALF_STEPS)) * (dt / 2)
            times = times[: max(1, np.searchsorted(times, span.end - _ON_A_HALF_STEP * dt))]
        weights = (span.weights(times) * ramp_share(times, self._ramp)).T
        sound = int(np.logical_and.accumulate(np.isfinite(weights).all(axis=1)).sum())
        if not sound:
            raise not_finite(self._key, time)
        self.values[:] = weights[0]
        if not is_between:
            self._table[:sound], self._extent[:_ASKED] = weights[:sound], (epoch, dt, asked, asked + sound)


def not_finite(key: str, time: float) -> RunFailedError:
    return RunFailedError(f"{key} is not a finite number at {describe_time(time)}; mend its formula or its file")


def task_of(weights: Sequence[Weights]) -> dict[str, int]:
    """The members of the task that brings them all up to date."""
    rows: Table[_Row] = Table(numba_type(_Row, "float64"), [each.row() for each in weights])
    return {"kernel": task_address(_update, rows), "rows": rows.row_addresses()[0]}


def _update(rows: Any, unused_n: int, unused_sums: Numbers) -> None:
    for n in range(len(rows)):
        row = rows[n]
        extent, half_steps = row.extent, 2 * (row.time - row.epoch) / row.dt
        asked = np.rint(half_steps)
        if not abs(half_steps - asked) < _ON_A_HALF_STEP:
            asked = math.nan
        if extent[_EPOCH] == row.epoch and extent[_DT] == row.dt and extent[_FIRST] <= asked < extent[_END]:
            for k in range(row.count):
                row.values[k] = row.table[int(asked - extent[_FIRST]) * row.count + k]
        else:
            extent[_ASKED] = asked
            call_back(row.refill)
