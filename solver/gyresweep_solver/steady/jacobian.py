"""The sparse Jacobian of the steady equations, by finite differences that perturb many distant points at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gyresweep_solver.arrays import Array
from gyresweep_solver.steady.equations import SteadyEquations, Unknowns


def _colours(cells: int, radius: int, periodic: bool) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Colour the cells of an axis so that cells of one colour are more than 2 `radius` apart.

    Returns the colour of each cell and, for each colour and cell, the cell of that colour within `radius`, or -1.
    """
    width, index = 2 * radius + 1, np.arange(cells)
    whole = cells - cells % width if periodic else cells
    # The cells left over at a periodic seam lie too near those at the start, so each has a colour to itself.
    colour = np.where(index < whole, index % width, index - whole + min(width, whole))
    nearby = np.full((colour.max() + 1, cells), -1)
    for offset in range(-radius, radius + 1):
        other = (index + offset) % cells if periodic else index + offset
        inside = (other >= 0) & (other < cells)
        nearby[colour[other[inside]], index[inside]] = other[inside]
    return colour, nearby


def jacobian(equations: SteadyEquations, function: Callable[[Array], Array], x: Array, increments: Array) -> Any:
    """Return the Jacobian of `function` by central differences, which are exact for the quadratic terms."""
    basin = equations.basin
    domain, reach = basin.domain, basin.reach
    j, i = (np.concatenate([getattr(unknowns, axis) for unknowns in equations.unknowns]) for axis in "ji")
    entries = []

    def add_columns(unknowns: Unknowns, radius: int) -> None:
        colour_x, nearby_x = _colours(domain.nx, radius, domain.periodic[0])
        colour_y, nearby_y = _colours(domain.ny, radius, domain.periodic[1])
        colour = colour_y[unknowns.j] * len(nearby_x) + colour_x[unknowns.i]
        for chosen in np.unique(colour).tolist():
            step = np.zeros_like(x)
            step[unknowns.part] = np.where(colour == chosen, increments[unknowns.part], 0.0)
            change = function(x + step) - function(x - step)
            rows = np.flatnonzero(change)
            source_j, source_i = nearby_y[chosen // len(nearby_x), j[rows]], nearby_x[chosen % len(nearby_x), i[rows]]
            columns = np.where((source_j < 0) | (source_i < 0), -1, unknowns.numbers[source_j, source_i])
            rows, columns = rows[columns >= 0], columns[columns >= 0]
            entries.append((change[rows] / (2 * increments[columns]), rows, columns))

    add_columns(equations.eta, reach if basin.nonlinear else 1)
    add_columns(equations.u, reach)
    add_columns(equations.v, reach)
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return sparse.coo_array((values, (rows, columns)), shape=(x.size, x.size))
