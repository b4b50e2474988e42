"""The weights of the spatial patterns of a forcing, as they vary in time.

Python tabulates the weights for many half steps at once, and a compiled task picks the row for each instant. The task
calls Python when the table ends, and for a time between two half steps. A weight depends only on its time, and not on
where its table began, so a resumed run has the same bits.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.contract.parameters import Values
from gyresweep_solver.forcing.varying import VaryingForcing, ramp_factor
from gyresweep_solver.native.bundles import Bundle, BundleTable, Live, Numbers, numba_type
from gyresweep_solver.native.callbacks import Callback, call_back
from gyresweep_solver.native.team import task_address
from gyresweep_solver.runs import RunFailedError, describe_time

_HALF_STEPS = 2048
_ON_A_HALF_STEP = 1e-6
# The table's epoch and dt, its range of half steps, and the half step that is asked for (NaN between two).
_EPOCH, _DT, _FIRST, _END, _ASKED = _EXTENT = range(5)

Load = Callable[[Sequence[Values]], None]


class TimeSource(NamedTuple):
    """Views of the run's time, each an array of one number.

    Steps of `dt` are counted from `epoch`, which is NaN outside a step.
    """

    time: Array
    epoch: Array
    dt: Array


class _Row(Bundle):
    """What the compiled task needs to update the weights of one forcing."""

    time: Live
    epoch: Live
    dt: Live
    count: int
    values: Numbers
    table: Numbers
    extent: Numbers
    refill: int


class PatternWeights:
    """The weights of one forcing. `values` holds those of the present time, and `load` receives new patterns."""

    def __init__(
        self, key: str, field: VaryingForcing, count: int, ramp: float, time_source: TimeSource, load: Load
    ) -> None:
        self._key, self._field, self._ramp, self._time_source, self._load = key, field, ramp, time_source, load
        self.values, self._table = np.zeros(count), np.zeros((_HALF_STEPS, count))
        self._extent = np.zeros(len(_EXTENT))
        self._loaded: object = None

    def row(self) -> dict[str, Any]:
        arrays = {"values": self.values, "table": self._table, "extent": self._extent}
        return self._time_source._asdict() | arrays | {"count": len(self.values), "refill": Callback.of(self._refill)}

    @np.errstate(all="ignore")
    def _refill(self) -> None:
        """Compute the weights for the time that is asked for, and tabulate those of the next half steps."""
        (time, epoch, dt), asked = (float(number[0]) for number in self._time_source), self._extent[_ASKED]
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
        weights = (span.weights(times) * ramp_factor(times, self._ramp)).T
        finite_rows = int(np.logical_and.accumulate(np.isfinite(weights).all(axis=1)).sum())
        if not finite_rows:
            raise not_finite(self._key, time)
        self.values[:] = weights[0]
        if not is_between:
            self._table[:finite_rows], self._extent[:_ASKED] = (
                weights[:finite_rows],
                (epoch, dt, asked, asked + finite_rows),
            )


def not_finite(key: str, time: float) -> RunFailedError:
    return RunFailedError(f"{key} is not a finite number at {describe_time(time)}; mend its formula or its file")


def task_of(weights: Sequence[PatternWeights]) -> dict[str, int]:
    """Return the members of the `Task` that updates all of `weights`."""
    rows: BundleTable[_Row] = BundleTable(numba_type(_Row, "float64"), [each.row() for each in weights])
    return {"kernel": task_address(_update, rows), "rows": rows.row_addresses()[0]}


def _update(rows: Any, unused_n: int, unused_sums: Numbers) -> None:
    """Copy the present weights of each forcing from its table, or call Python if the table does not have them."""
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
