"""The standard error of the transport of the mean flow."""

import math

import numpy as np

from gyresweep_solver.basin.description import Basin, Fields
from gyresweep_solver.basin.diagnostics.streamfunction import streamfunction
from gyresweep_solver.output.uncertainty import standard_error
from gyresweep_solver.runs import Arrays

_MOST_CELLS_ACROSS = 128


class TransportRecord:
    """The time integral of the streamfunction after each batch of samples.

    The place of the largest transport is known only at the end, so the whole streamfunction is kept. It is smooth, so
    on a large grid only some points are kept.
    """

    def __init__(self, basin: Basin, batches: int, span: float) -> None:
        self._basin, self._span = basin, span
        cells = basin.domain.ny, basin.domain.nx
        self._kept = np.ix_(*(np.linspace(0, n, min(n, _MOST_CELLS_ACROSS) + 1).round().astype(int) for n in cells))
        self._covered = np.zeros(batches)
        self._integrals = np.zeros((batches, self._kept[0].size, self._kept[1].size))

    def is_due(self, covered: float) -> bool:
        """Return whether a batch has ended, now that the samples cover this much time."""
        return (batch := self._last_full(covered)) >= 0 and not self._covered[batch]

    def add(self, covered: float, mean_so_far: Fields) -> None:
        batch = self._last_full(covered)
        psi = streamfunction(self._basin, mean_so_far, around_coasts=False)
        self._covered[batch], self._integrals[batch] = covered, covered * psi[self._kept]

    def state(self) -> Arrays:
        return {"transport_times": self._covered, "transport_integrals": self._integrals}

    def uncertainty(self) -> float:
        """Return the standard error of the mean transport at its peak, from the means of the batches."""
        closed = np.flatnonzero(self._covered)
        if not closed.size:
            return math.nan
        integrals = self._integrals[closed].reshape(closed.size, -1)
        at_peak = integrals[:, np.argmax(np.abs(integrals[-1]))]
        return standard_error(np.diff(at_peak, prepend=0.0) / np.diff(self._covered[closed], prepend=0.0))

    def _last_full(self, covered: float) -> int:
        return int(covered / self._span * len(self._covered) + 1e-9) - 1
