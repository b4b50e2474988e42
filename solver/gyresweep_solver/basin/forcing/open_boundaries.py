"""The sea level that is given at open boundaries, and the cells of those boundaries in each band."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.forcing.boundary_cells import BoundaryCells, CellGroup
from gyresweep_solver.basin.forcing.weights import PatternWeights, TimeSource, not_finite
from gyresweep_solver.basin.grid.layout import SPARE_ROWS, Padded
from gyresweep_solver.basin.grid.mesh import Mesh, PerBand
from gyresweep_solver.contract.parameters import Values
from gyresweep_solver.forcing.varying import VaryingForcing, as_varying, is_zero
from gyresweep_solver.native.bundles import Bundle, BundleTable, Integers, Numbers, numba_type
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.team import task_address


class Boundary(Bundle):
    """The open-boundary cells of a band, followed by those of its halo and of the row to its south."""

    own_count: int
    count: int
    places: Integers
    numbers: Integers
    # These are indexed by the number of the cell.
    given: Numbers  # the sea level of a clamped cell in the new state, or the incoming wave of a radiating cell
    water_share: Numbers
    radiation_rate: Numbers


class _Part(Bundle):
    """A weighted sum of patterns, which is all or part of the sea level that is given to a group of cells."""

    given: Numbers
    cells: int
    is_first: int
    count: int
    weights: Numbers
    patterns: Numbers


class OpenBoundaries:
    """The open boundaries of a run. `members` holds the members of `Boundary`.

    After the `weights` are updated to the present time, the `tasks` update the sea level in `given`.
    """

    def __init__(self, mesh: Mesh, present: TimeSource, coming: TimeSource) -> None:
        self.cells = cells = BoundaryCells(mesh)
        self.given = np.zeros(cells.count)
        self._lowest = -mesh.geometry.at_centres(mesh.basin.depth) if mesh.basin.drying else -np.inf
        self.weights: list[PatternWeights] = []
        parts = []
        for group in cells.groups:
            fields = [(key, as_varying(field)) for key, field in group.boundary.forcing.items() if not is_zero(field)]
            for n, (key, field) in enumerate(fields):
                parts.append(self._part(mesh, group, key, field, present if group.radiates else coming, n == 0))
        self.tasks = []
        if parts:
            rows: BundleTable[_Part] = BundleTable(numba_type(_Part, "float64"), parts)
            self.tasks.append({"kernel": task_address(_add_up, rows), "rows": rows.row_addresses()[0]})
        of_bands = zip(*(_of_band(mesh, cells.numbers, band) for band in mesh.layout.bands), strict=True)
        self.members: dict[str, Any] = {
            "given": self.given,
            "water_share": cells.water_share,
            "radiation_rate": cells.radiation_rate,
        }
        self.members |= zip(("own_count", "count", "places", "numbers"), map(PerBand, of_bands), strict=True)

    def clamp(self, eta: Padded) -> None:
        """Set `eta` to the given sea level in the clamped cells, but on a beach not to below the bed."""
        if (numbers := self.cells.numbers) is not None:
            is_clamped = (numbers >= 0) & (self.cells.radiation_rate[numbers] == 0)
            eta[is_clamped] = np.maximum(self.given[numbers], self._lowest)[is_clamped]

    def _part(
        self, mesh: Mesh, group: CellGroup, key: str, field: VaryingForcing, time_source: TimeSource, is_first: bool
    ) -> dict[str, Any]:
        shape, first = (mesh.basin.domain.ny, mesh.basin.domain.nx), field.span(0.0).patterns()
        patterns: Array = np.zeros((len(first), len(group.j)))

        def load(fields: Sequence[Values]) -> None:
            patterns[:] = [np.broadcast_to(values, shape)[group.j, group.i] for values in fields]
            if not np.isfinite(patterns).all():
                raise not_finite(key, float(time_source.time[0]))

        load(first)
        self.weights.append(weights := PatternWeights(key, field, len(first), mesh.basin.ramp, time_source, load))
        sizes = {"cells": len(group.j), "count": len(first), "is_first": is_first}
        return sizes | {"given": self.given[group.first :], "weights": weights.values, "patterns": patterns}


def _of_band(mesh: Mesh, numbers: Padded | None, band: range) -> tuple[int, int, Any, Any]:
    """Return the first four members of `Boundary` for one band."""
    if numbers is None:
        return 0, 0, None, None
    row, rows = mesh.layout.row, slice(SPARE_ROWS + band.start - 1, SPARE_ROWS + band.stop)
    places = np.flatnonzero(numbers[rows] >= 0)
    is_own = mesh.geometry.owned[rows].take(places) & (places >= row)
    places = places[np.argsort(~is_own, kind="stable")]
    return int(is_own.sum()), len(places), (places - row).astype(np.int64), numbers[rows].take(places).astype(np.int64)


def _add_up(parts: Any, unused_n: int, unused_sums: Numbers) -> None:
    """Sum the parts of the given sea level."""
    for n in range(len(parts)):
        part = parts[n]
        for cell in range(part.cells if part.is_first else 0):
            part.given[cell] = 0.0
        for k in range(part.count):
            weight = part.weights[k]
            for cell in range(part.cells):
                part.given[cell] += weight * part.patterns[k * part.cells + cell]


@inline
def radiating_tendency(boundary: Boundary, k: int, eta: float, convergence: float) -> float:
    """Return d(eta)/dt in the radiating cell with number `k`."""
    return (convergence - boundary.radiation_rate[k] * (eta - 2 * boundary.given[k])) / boundary.water_share[k]


@inline
def centred_level(boundary: Boundary, k: int, now: float, uncorrected: float, dt: float) -> float:
    """Return the new surface of a cell, which the step has moved from `now` to `uncorrected`. Radiation is centred."""
    if not boundary.radiation_rate[k]:
        return boundary.given[k]
    rise = radiating_tendency(boundary, k, now, (uncorrected - now) / dt)
    return now + dt * rise / (1 + 0.5 * dt * boundary.radiation_rate[k] / boundary.water_share[k])
