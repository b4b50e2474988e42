"""What the step needs of a solver, and which one a basin gets."""

from typing import Protocol

import numpy as np

from gyresweep_solver.basin.description import Basin

_DEAREST_TRANSFORM = 100  # its cost goes as the sum of its radices


class Solver(Protocol):
    """`members` are those of the `Task` that solves."""

    members: dict[str, int]

    def prepare(self, c: float) -> None:
        """The result depends on `c` alone, so a run that is taken up again has the same."""


def is_flat_rectangle(basin: Basin) -> bool:
    is_flat = bool(basin.wet.all() and np.ptp(basin.depth) == 0 and not basin.open_boundaries)
    return is_flat and sum(radices(basin.domain.ny)) <= _DEAREST_TRANSFORM


def radices(length: int) -> list[int]:
    found = []
    for radix in (4, *range(2, length + 1)):
        while length % radix == 0:
            found.append(radix)
            length //= radix
        if length == 1:
            break
    return found
