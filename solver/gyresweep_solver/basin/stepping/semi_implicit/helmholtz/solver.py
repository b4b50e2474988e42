"""The interface of a Helmholtz solver, and the rule that chooses one for a basin."""

from typing import Protocol

import numpy as np

from gyresweep_solver.basin.description import Basin

_MOST_TRANSFORM_COST = 100  # the cost of a transform is proportional to the sum of its radices


class HelmholtzSolver(Protocol):
    """A solver of the Helmholtz problem. `members` holds the members of the `Task` that solves it."""

    members: dict[str, int]

    def prepare(self, c: float) -> None:
        """Prepare to solve for this `c`. The result depends only on `c`, so a resumed run has the same bits."""


def is_flat_rectangle(basin: Basin) -> bool:
    """Return whether the basin suits the fast solver: a flat bed, no land, and an ny with small prime factors."""
    is_flat = bool(basin.wet.all() and np.ptp(basin.depth) == 0 and not basin.open_boundaries)
    return is_flat and sum(radices(basin.domain.ny)) <= _MOST_TRANSFORM_COST


def radices(length: int) -> list[int]:
    """Return the factors of `length` that a fast Fourier transform uses, with fours first."""
    found = []
    for radix in (4, *range(2, length + 1)):
        while length % radix == 0:
            found.append(radix)
            length //= radix
        if length == 1:
            break
    return found
