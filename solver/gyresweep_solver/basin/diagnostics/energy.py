"""The total energy of a state, at a small part of the cost of all the budgets."""

from typing import Any

import numpy as np

from gyresweep_solver.basin.description import Basin, Fields
from gyresweep_solver.basin.diagnostics.fields import face_thickness
from gyresweep_solver.basin.dynamics.equations import Dynamics, LayerTerms
from gyresweep_solver.native.bundles import Bundle, Integers, Numbers
from gyresweep_solver.native.fields import points
from gyresweep_solver.native.lanes import masked
from gyresweep_solver.stencils import mean_at_u, mean_at_v


class _Band(Bundle):
    """One band of the sum."""

    terms: LayerTerms
    slot: Integers


class TotalEnergy:
    """The sum of the kinetic and the potential energy."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics, self._slot = dynamics, np.zeros(1, dtype=np.int64)
        members = {"terms": dynamics.layers[0].terms, "slot": self._slot}
        self._sum_up = None if dynamics.basin.may_vanish else dynamics.mesh.over_bands(_sum_energy, _Band, members)

    def measure(self, slot: int) -> float:
        """Return the energy of the state in `slot`, per unit density and cell area."""
        if self._sum_up:
            self._slot[0] = slot
            return 0.5 * float(sum(self._sum_up.run()[:, 0].tolist()))
        basin, state = self._dynamics.basin, self._dynamics.read(slot)
        h_u, h_v = face_thickness(basin, state.eta)
        with np.errstate(all="ignore"):  # a blow-up is reported elsewhere
            twice_kinetic = np.sum((h_u * state.u**2)[..., :-1]) + np.sum((h_v * state.v**2)[..., :-1, :])
            return 0.5 * float(twice_kinetic) + potential_energy_of_layers(basin, state)


def potential_energy_of_layers(basin: Basin, state: Fields) -> float:
    """Return the potential energy of layers that may vanish, above that at rest, per density and cell area."""
    if basin.drying:  # on a beach, the surface at rest is the bed
        at_rest = np.where(basin.wet, np.minimum(np.asarray(basin.depth, dtype=state.eta.dtype), 0), 0).astype(float)
        return 0.5 * basin.surface_gravity * float(np.sum((state.eta - at_rest) * (state.eta + at_rest)))
    lifts = np.cumsum(state.eta[::-1], axis=0, dtype=float)[::-1]  # of the top of each layer
    return sum(
        0.5 * layer.gravity * float(np.sum(lift * (lift + 2 * np.where(basin.wet, layer.bed_above_top, 0.0))))
        for layer, lift in zip(basin.layers, lifts, strict=True)
    )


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
