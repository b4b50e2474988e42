"""The Helmholtz solver for a flat rectangle, with walls or periodic.

A transform along y leaves one tridiagonal system along x for each mode.
"""

from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.grid.layout import SPARE_ROWS, Padded
from gyresweep_solver.basin.grid.mesh import Mesh
from gyresweep_solver.basin.stepping.semi_implicit.helmholtz.fourier import (
    Strip,
    eigenvalues,
    strip_members,
    transform_strip,
)
from gyresweep_solver.contract.bundles import Grid
from gyresweep_solver.native.bundles import Bundle, BundleTable, Integers, Live, Numbers, numba_type
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, like, point_at
from gyresweep_solver.native.team import Pass, run_pass, task_address


class _Modes(Bundle):
    """A band of rows, each of which is one mode. Fields start at the first cell."""

    grid: Grid
    cells: int
    periodic: int
    coupling: Live
    values: Field
    inverse_pivots: Field
    closing: Field  # the correction to the solution between walls, for a unit jump across a periodic edge


class _Problem(Bundle):
    """The arguments of one solve."""

    transform: Pass
    modes: Pass
    is_inverse: Integers
    overhang: Field  # where the last strip reaches, past the last row
    halo: int


class FlatSolver:
    """The solver that uses a fast transform along y. It solves in place on `whole`."""

    def __init__(self, mesh: Mesh, whole: Padded) -> None:
        self._mesh, layout, domain = mesh, mesh.layout, mesh.basin.domain
        self._coupling, is_inverse = np.zeros(1), np.zeros(1, dtype=np.int64)
        self._inverse_pivots, self._closing = layout.allocate(), layout.allocate()
        fields = {"values": whole, "inverse_pivots": self._inverse_pivots, "closing": self._closing}
        modes = {name: mesh.views(field[:, layout.halo :]) for name, field in fields.items()}
        sizes = {"grid": mesh.grid, "cells": domain.nx, "periodic": domain.periodic[0], "coupling": self._coupling}
        strips = strip_members(mesh, whole) | {"is_inverse": is_inverse}
        problem = {
            "transform": mesh.over_bands(transform_strip, Strip, strips, len(strips["real"])).members,
            "modes": mesh.over_bands(_solve_modes, _Modes, modes | sizes).members,
            "is_inverse": is_inverse,
            "overhang": whole[SPARE_ROWS + domain.ny],
            "halo": layout.halo,
        }
        problems: BundleTable[_Problem] = BundleTable(numba_type(_Problem, mesh.precision), [problem])
        self.members = {"kernel": task_address(_solve, problems), "rows": problems.row_addresses()[0]}

    def prepare(self, c: float) -> None:
        basin, domain, interior = self._mesh.basin, self._mesh.basin.domain, self._mesh.layout.interior
        self._coupling[0] = coupling = c * basin.mean_depth / domain.dx**2
        own = 1 + c * basin.mean_depth / domain.dy**2 * eigenvalues(domain.ny, domain.periodic[1])
        inverse_pivots, surplus = np.empty((domain.nx, domain.ny)), own
        for i in range(domain.nx):  # the excess of a pivot over the coupling is found without cancellation
            inverse_pivots[i] = 1 / (surplus + coupling * (i < domain.nx - 1))
            surplus = own + coupling * surplus * inverse_pivots[i]
        interior(self._inverse_pivots)[:] = inverse_pivots.T
        if domain.periodic[0]:
            interior(self._closing)[:] = _closing(inverse_pivots, coupling).T


def _closing(inverse_pivots: Array, coupling: float) -> Array:
    """Return the correction for a periodic edge, by the Sherman-Morrison formula for a change of rank one."""
    z = np.zeros_like(inverse_pivots)
    z[0] += coupling
    z[-1] -= coupling
    for i in range(len(z)):
        z[i] = (z[i] + (coupling * z[i - 1] if i else 0)) * inverse_pivots[i]
    for i in reversed(range(len(z) - 1)):
        z[i] += coupling * inverse_pivots[i] * z[i + 1]
    return np.asarray(z / (1 + z[0] - z[-1]))


def _solve(problems: Any, n: int, unused_sums: Numbers) -> None:
    problem = problems[n]
    for i in range(problem.halo):  # what the last solve left there would change the rounding of this one
        problem.overhang[point_at(i, 0)] = 0.0
    for stage in range(3):
        problem.is_inverse[0] = stage == 2
        run_pass(problem.modes if stage == 1 else problem.transform)


def _solve_modes(bands: Any, n: int, unused_sums: Numbers) -> None:
    """Solve the tridiagonal systems of one band.

    Four systems are solved together, since each cell must wait for the one before it. If the band's rows are not a
    multiple of four, its last row is repeated.
    """
    modes = bands[n]
    row, last, zero = modes.grid._row, modes.grid._count - modes.grid._row, like(modes.coupling, 0.0)
    for start in range(0, modes.grid._count, 4 * row):
        starts = start, min(start + row, last), min(start + 2 * row, last), min(start + 3 * row, last)
        found = zero, zero, zero, zero
        for i in range(modes.cells):
            found = _advance_four(modes, starts, i, found, True)
        for i in range(modes.cells - 2, -1, -1):
            found = _advance_four(modes, starts, i, found, False)
    if modes.periodic:
        for start in range(0, modes.grid._count, row):
            jump = modes.values[point_at(start, 0)] - modes.values[point_at(start + modes.cells - 1, 0)]
            for index in range(start, start + modes.cells):
                modes.values[point_at(index, 0)] -= jump * modes.closing[point_at(index, 0)]


@inline
def _advance_four(modes: _Modes, starts: Any, i: int, last: Any, is_eliminating: bool) -> Any:
    a, b = _next(modes, starts[0] + i, last[0], is_eliminating), _next(modes, starts[1] + i, last[1], is_eliminating)
    c, d = _next(modes, starts[2] + i, last[2], is_eliminating), _next(modes, starts[3] + i, last[3], is_eliminating)
    modes.values[point_at(starts[0] + i, 0)], modes.values[point_at(starts[1] + i, 0)] = a, b
    modes.values[point_at(starts[2] + i, 0)], modes.values[point_at(starts[3] + i, 0)] = c, d
    return a, b, c, d


@inline
def _next(modes: _Modes, index: int, last: float, is_eliminating: bool) -> float:
    value, inverse_pivot = modes.values[point_at(index, 0)], modes.inverse_pivots[point_at(index, 0)]
    if is_eliminating:
        return (value + modes.coupling * last) * inverse_pivot
    return value + modes.coupling * inverse_pivot * last
