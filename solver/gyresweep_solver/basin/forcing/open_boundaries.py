"""The levels that open boundaries are given, and what every time scheme does with them in a band."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gyresweep_solver.basin.description import Array
from gyresweep_solver.basin.forcing.boundary_cells import BoundaryCells, Group
from gyresweep_solver.basin.forcing.weights import Dial, Weights, not_finite
from gyresweep_solver.basin.grid.layout import SPARE_ROWS, Padded
from gyresweep_solver.basin.grid.mesh import Mesh, PerBand
from gyresweep_solver.contract.parameters import Values
from gyresweep_solver.forcing.varying import Varying, as_varying, is_zero
from gyresweep_solver.native.bundles import Bundle, Integers, Numbers, Table, numba_type
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.team import task_address


class Boundary(Bundle):
    """The open cells of a band, and then those of its halo and of the row to its south."""

    own_count: int
    count: int
    places: Integers
    numbers: Integers
    # By number.
    given: Numbers  # the level of a held cell in the state that is being made; or the incoming wave
    inertia: Numbers
    leak: Numbers


class _Part(Bundle):
    """A sum of patterns, which is all or some of what is given to a stretch of cells."""

    given: Numbers
    cells: int
    is_first: int
    count: int
    weights: Numbers
    patterns: Numbers


class OpenBoundaries:
    """`members` are those of `Boundary`. Once the `weights` are up with the time, the `tasks` make `given` so too."""

    def __init__(self, mesh: Mesh, present: Dial, coming: Dial) -> None:
        self.cells = cells = BoundaryCells(mesh)
        self.given = np.zeros(cells.count)
        self.weights: list[Weights] = []
        parts = []
        for group in cells.groups:
            fields = [(key, as_varying(field)) for key, field in group.boundary.forcing.items() if not is_zero(field)]
            for n, (key, field) in enumerate(fields):
                parts.append(self._part(mesh, group, key, field, present if group.radiates else coming, n == 0))
        self.tasks = []
        if parts:
            rows: Table[_Part] = Table(numba_type(_Part, "float64"), parts)
            self.tasks.append({"kernel": task_address(_add_up, rows), "rows": rows.row_addresses()[0]})
        of_bands = zip(*(_of_band(mesh, cells.numbers, band) for band in mesh.layout.bands), strict=True)
        self.members: dict[str, Any] = {"given": self.given, "inertia": cells.inertia, "leak": cells.leak}
        self.members |= zip(("own_count", "count", "places", "numbers"), map(PerBand, of_bands), strict=True)

    def hold(self, eta: Padded) -> None:
        """Put the given level in the cells that are held."""
        if (numbers := self.cells.numbers) is not None:
            is_held = (numbers >= 0) & (self.cells.leak[numbers] == 0)
            eta[is_held] = self.given[numbers[is_held]]

    def _part(self, mesh: Mesh, group: Group, key: str, field: Varying, dial: Dial, is_first: bool) -> dict[str, Any]:
        shape, first = (mesh.basin.domain.ny, mesh.basin.domain.nx), field.span(0.0).patterns()
        patterns: Array = np.zeros((len(first), len(group.j)))

        def load(fields: Sequence[Values]) -> None:
            patterns[:] = [np.broadcast_to(values, shape)[group.j, group.i] for values in fields]
            if not np.isfinite(patterns).all():
                raise not_finite(key, float(dial.time[0]))

        load(first)
        self.weights.append(weights := Weights(key, field, len(first), mesh.basin.ramp, dial, load))
        sizes = {"cells": len(group.j), "count": len(first), "is_first": is_first}
        return sizes | {"given": self.given[group.first :], "weights": weights.values, "patterns": patterns}


def _of_band(mesh: Mesh, numbers: Padded | None, band: range) -> tuple[int, int, Any, Any]:
    if numbers is None:
        return 0, 0, None, None
    row, rows = mesh.layout.row, slice(SPARE_ROWS + band.start - 1, SPARE_ROWS + band.stop)
    places = np.flatnonzero(numbers[rows] >= 0)
    is_own = mesh.geometry.owned[rows].take(places) & (places >= row)
    places = places[np.argsort(~is_own, kind="stable")]
    return int(is_own.sum()), len(places), (places - row).astype(np.int64), numbers[rows].take(places).astype(np.int64)


def _add_up(parts: Any, unused_n: int, unused_sums: Numbers) -> None:
    for n in range(len(parts)):
        part = parts[n]
        for cell in range(part.cells if part.is_first else 0):
            part.given[cell] = 0.0
        for k in range(part.count):
            weight = part.weights[k]
            for cell in range(part.cells):
                part.given[cell] += weight * part.patterns[k * part.cells + cell]


@inline
def radiating_rise(boundary: Boundary, k: int, eta: float, convergence: float) -> float:
    """How fast the surface of a radiating cell rises."""
    return (convergence - boundary.leak[k] * (eta - 2 * boundary.given[k])) / boundary.inertia[k]
