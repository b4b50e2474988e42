"""The total energy of a state, at a small part of the cost of all the budgets."""

from typing import Any

import numpy as np

from gyresweep_solver.basin.dynamics.equations import LayerDynamics, LayerTerms
from gyresweep_solver.native.bundles import Bundle, Integers, Numbers
from gyresweep_solver.native.fields import points
from gyresweep_solver.native.lanes import masked
from gyresweep_solver.stencils import mean_at_u, mean_at_v


class _Band(Bundle):
    """One band of the sum."""

    terms: LayerTerms
    slot: Integers


class TotalEnergy:
    """The sum of the kinetic and the potential energy of one layer."""

    def __init__(self, layer: LayerDynamics) -> None:
        self._slot = np.zeros(1, dtype=np.int64)
        self._sum_up = layer.mesh.over_bands(_sum_energy, _Band, {"terms": layer.terms, "slot": self._slot})

    def measure(self, slot: int) -> float:
        """Return the energy of the state in `slot`, per unit density and cell area."""
        self._slot[0] = slot
        return 0.5 * float(sum(self._sum_up.run()[:, 0].tolist()))


def _sum_energy(bands: Any, n: int, sums: Numbers) -> None:
    terms = bands[n].terms
    layer, owned, level = terms.layer, terms.owned, terms.levels[bands[n].slot[0]]
    total = 0.0
    for p in points(terms.grid):
        eta = np.float64(masked(owned.centre[p], level.eta[p]))
        u, v = np.float64(owned.u[p] * level.u[p]), np.float64(owned.v[p] * level.v[p])
        h_u = mean_at_u(layer.h_rest, p) + layer.nonlinear * mean_at_u(level.eta, p)
        h_v = mean_at_v(layer.h_rest, p) + layer.nonlinear * mean_at_v(level.eta, p)
        total += layer.gravity * eta * eta + h_u * u * u + h_v * v * v
    sums[0] = total
