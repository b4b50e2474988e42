"""The diagnostics of each friction scheme by itself: its power, its maps and its memory."""

from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Fields
from gyresweep_solver.basin.diagnostics.fields import blank_on_land
from gyresweep_solver.basin.dynamics.equations import LayerDynamics, LayerTerms
from gyresweep_solver.basin.dynamics.inviscid import fill_layer
from gyresweep_solver.basin.dynamics.plugin_calls import Call, make_calls
from gyresweep_solver.contract.outputs import power_names, stored_memories
from gyresweep_solver.native.bundles import Bundle, BundleTable, Integers, Numbers
from gyresweep_solver.native.fields import points
from gyresweep_solver.native.lanes import masked
from gyresweep_solver.runs import Arrays

_FIELD_AT = {"centre": "eta", "u": "u", "v": "v"}


class _Band(Bundle):
    """One band, with the calls of a single scheme."""

    terms: LayerTerms
    slot: Integers
    calls: BundleTable[Call]


class FrictionDiagnostics:
    """The powers, maps and memories of the friction schemes of one layer."""

    def __init__(self, layer: LayerDynamics) -> None:
        self._basin, self._instant, self._plugins = layer.mesh.basin, layer.instant, layer.plugins
        self._friction = layer.description.friction
        self._powers = power_names(len(self._friction))
        self._has_maps = any(term.plugin.maps for term in self._friction)
        self._memories = stored_memories([term.plugin.stored_memory for term in self._friction])
        mesh, shared = layer.mesh, {"terms": layer.terms, "slot": self._instant.slots}
        self._passes = [
            mesh.over_bands(_report, _Band, shared | {"calls": mesh.tables(Call, scheme.calls + scheme.map_copies)})
            for scheme in self._plugins.schemes
            if self._powers or self._has_maps
        ]

    def series(self, slot: int, time: float) -> dict[str, float]:
        mass = self._basin.density * self._basin.domain.dx * self._basin.domain.dy
        powers = self._evaluate(slot, time) if self._powers else []
        return {name: mass * power for name, power in zip(self._powers, powers, strict=True)}

    def snapshot(self, slot: int, time: float) -> Arrays:
        found: Arrays = {}
        if self._has_maps:
            self._evaluate(slot, time)
        for term, scheme, memories in zip(self._friction, self._plugins.schemes, self._memories, strict=True):
            maps, kept = scheme.maps() if self._has_maps else {}, scheme.memory()
            for shown in term.plugin.maps:
                total = found.get(shown.stored_name, 0.0) + maps[shown.name]
                found[shown.stored_name] = self._as_stored(total, "centre")
            for name, memory in memories.items():
                found[name] = self._as_stored(kept.get(memory.name, np.array(np.nan)), memory.at)
        return found

    def _evaluate(self, slot: int, time: float) -> list[float]:
        """Call each scheme by itself, and return the powers per unit density and cell area."""
        self._instant.move_to(slot, time)
        self._plugins.reporting[0] = 1.0
        try:
            return [sum(each.run()[:, 0].tolist()) for each in self._passes]
        finally:
            self._plugins.reporting[0] = 0.0

    def _as_stored(self, values: Array, place: str) -> Array:
        """Return `values` with NaN on land, or all NaN if an array scheme keeps another shape under that name."""
        ny, nx = self._basin.domain.ny, self._basin.domain.nx
        fields = {"eta": np.zeros((ny, nx)), "u": np.zeros((ny, nx + 1)), "v": np.zeros((ny + 1, nx))}
        wanted = fields[_FIELD_AT[place]]
        wanted[:] = values if values.shape in (wanted.shape, ()) and values.dtype.kind != "c" else np.nan
        return blank_on_land(self._basin, Fields(**fields))[_FIELD_AT[place]]


def _report(bands: Any, n: int, sums: Numbers) -> None:
    band = bands[n]
    terms, level, power = band.terms, band.terms.levels[band.slot[0]], 0.0
    force, owned = terms.plugins.friction, terms.owned
    fill_layer(terms.layer, terms.grid, level)
    for p in points(terms.grid):
        force.u[p] = force.v[p] = 0.0
    make_calls(band.calls, level.state, 0.0)
    for p in points(terms.grid):
        power += np.float64(masked(owned.u[p], force.u[p] * level.u[p]) + masked(owned.v[p], force.v[p] * level.v[p]))
    sums[0] = power
