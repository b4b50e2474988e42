"""The Helmholtz solver for any coast and any bed.

SuperLU factorises the matrix as L D L^T, and the compiled loop does the substitutions, in float64.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gyresweep_solver.basin.forcing.boundary_cells import BoundaryCells
from gyresweep_solver.basin.grid.layout import SPARE_ROWS, Padded
from gyresweep_solver.basin.grid.mesh import Mesh
from gyresweep_solver.basin.stepping.open_cells import CLAMPED
from gyresweep_solver.native.bundles import Bundle, BundleTable, Integers, Numbers, SmallIntegers, numba_type
from gyresweep_solver.native.fields import Field, point_at
from gyresweep_solver.native.team import task_address


class _Problem(Bundle):
    """The factors of the matrix, and the field to solve for."""

    values: Field
    size: int
    places: Integers  # of each unknown in `values`
    unknowns: Numbers
    inverse_pivots: Numbers
    # L below its diagonal, by columns.
    starts: SmallIntegers
    rows: SmallIntegers
    entries: Numbers


class FactorisedSolver:
    """The solver that uses a sparse factorisation. It solves in place on `whole`."""

    def __init__(self, mesh: Mesh, whole: Padded, open_cells: BoundaryCells) -> None:
        layout = mesh.layout
        wet = layout.interior(mesh.geometry.wet)
        j, i = np.nonzero(wet)
        self._places, self._values = j * layout.row + i + layout.halo, whole[SPARE_ROWS:]
        self._operator = _minus_divergence_of_gradient(mesh, wet)
        self._water_share, self._radiation_rate = np.ones(len(j)), np.zeros(len(j))
        if open_cells.numbers is not None:
            numbers = layout.interior(open_cells.numbers)[j, i]
            is_open, numbers = numbers >= 0, numbers[numbers >= 0]
            self._water_share[is_open] = np.where(open_cells.radiation_rate, open_cells.water_share, CLAMPED)[numbers]
            self._radiation_rate[is_open] = open_cells.radiation_rate[numbers] / np.sqrt(
                mesh.basin.surface_gravity
            )  # c is g (theta dt)^2
        row_type = numba_type(_Problem, mesh.precision)
        self._problems: BundleTable[_Problem] = BundleTable(row_type, [dict.fromkeys(row_type.members) | {"size": 0}])
        self.members = {"kernel": task_address(_solve, self._problems), "rows": self._problems.address}

    def prepare(self, c: float) -> None:
        size = len(self._places)
        matrix = sparse.csc_array(
            sparse.diags_array(self._water_share + np.sqrt(c) * self._radiation_rate) + c * self._operator
        )
        factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        lower, pivots, order = factors.L, factors.U.diagonal(), np.argsort(factors.perm_c)
        del factors
        lower.setdiag(0)
        lower.eliminate_zeros()
        members = {"values": self._values, "size": size, "places": self._places[order].astype(np.int64)}
        members |= {"unknowns": np.zeros(size), "inverse_pivots": 1 / pivots, "entries": lower.data}
        self._problems.fill([members | {"starts": np.uint32(lower.indptr), "rows": np.uint32(lower.indices)}])


def _minus_divergence_of_gradient(mesh: Mesh, wet: Any) -> Any:
    """Return the sparse matrix of -div(depth grad x) on the wet cells."""
    geometry, domain, interior = mesh.geometry, mesh.basin.domain, mesh.layout.interior
    numbers, size = np.cumsum(wet).reshape(wet.shape) - 1, int(wet.sum())
    operator = sparse.csc_array((size, size))
    for axis, spacing, depth in zip((1, 0), (domain.dx, domain.dy), map(interior, geometry.face_depths()), strict=True):
        is_open = depth > 0
        cells = np.column_stack([numbers[is_open], np.roll(numbers, 1, axis)[is_open]])
        faces = np.repeat(np.arange(len(cells)), 2)
        signs = np.tile([1 / spacing, -1 / spacing], len(cells))
        gradient = sparse.csr_array((signs, (faces, cells.ravel())), shape=(len(cells), size))
        operator += gradient.T @ sparse.diags_array(depth[is_open]) @ gradient
    return operator


def _solve(problems: Any, n: int, unused_sums: Numbers) -> None:
    problem = problems[n]
    x, starts, rows, entries = problem.unknowns, problem.starts, problem.rows, problem.entries
    for column in range(problem.size):
        x[column] = problem.values[point_at(problem.places[column], 0)]
    for column in range(problem.size):
        known = x[column]
        for k in range(starts[column], starts[column + 1]):
            x[rows[k]] -= entries[k] * known
    for column in range(problem.size - 1, -1, -1):
        value = x[column] * problem.inverse_pivots[column]
        for k in range(starts[column], starts[column + 1]):
            value -= entries[k] * x[rows[k]]
        x[column] = problem.values[point_at(problem.places[column], 0)] = value
