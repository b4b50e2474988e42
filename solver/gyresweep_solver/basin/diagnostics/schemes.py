"""The diagnostics of each friction scheme and interface flux by itself: its power, its maps and its memory."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import of_layer
from gyresweep_solver.basin.diagnostics.fields import blank_at
from gyresweep_solver.basin.dynamics.array_calls import ArrayCalls
from gyresweep_solver.basin.dynamics.equations import Dynamics, LayerTerms
from gyresweep_solver.basin.dynamics.inviscid import fill_layer
from gyresweep_solver.basin.dynamics.plugin_calls import Call, make_calls
from gyresweep_solver.basin.dynamics.scheme_calls import CompiledCalls
from gyresweep_solver.basin.layered.bands import StateAddress
from gyresweep_solver.basin.layered.equations import LayeredDynamics
from gyresweep_solver.basin.layered.instantaneous import fill_interface_state, weight_friction
from gyresweep_solver.contract.outputs import power_names, stored_memories
from gyresweep_solver.native.bundles import Bundle, BundleTable, Integers, Numbers
from gyresweep_solver.native.fields import points
from gyresweep_solver.native.lanes import masked
from gyresweep_solver.native.team import SharedPass
from gyresweep_solver.runs import Arrays

InLayers = dict[int, ArrayCalls | CompiledCalls]  # one scheme, in each layer where it acts


class _FrictionBand(Bundle):
    """One band of a layer, with the calls of a single friction scheme."""

    terms: LayerTerms
    slot: Integers
    calls: BundleTable[Call]


class _FluxBand(Bundle):
    """One band of an interface, with the calls of a single flux."""

    states: BundleTable[StateAddress]
    slot: Integers
    calls: BundleTable[Call]


def schemes_in_layers(dynamics: Dynamics) -> list[InLayers]:
    """Return the calls of each friction scheme, and then those of each interface flux."""
    basin, fluxes = dynamics.basin, dynamics.fluxes if isinstance(dynamics, LayeredDynamics) else []
    kinds = (basin.layer.friction, [layer.friction for layer in dynamics.layers]), (basin.interface_flux, fluxes)
    return [
        {n: calls.schemes[position] for n, calls in enumerate(of_layers) if position in calls.schemes}
        for terms, of_layers in kinds
        for position in range(len(terms))
    ]


class SchemeDiagnostics:
    """The powers of the friction schemes, and the maps and memories of those and of the interface fluxes."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._basin = basin = dynamics.basin
        self._instant, self._schemes = dynamics.instant, schemes_in_layers(dynamics)
        self._plugins = [term.plugin for term in (*basin.layer.friction, *basin.interface_flux)]
        self._powers = power_names(len(basin.layer.friction))
        self._has_maps = any(plugin.maps for plugin in self._plugins)
        self.memories = stored_memories([plugin.stored_memory for plugin in self._plugins])
        self._passes = [
            [*_passes_of(dynamics, scheme, plugin.kind == "friction")] if self._powers or plugin.maps else []
            for scheme, plugin in zip(self._schemes, self._plugins, strict=True)
        ]

    def series(self, slot: int, time: float) -> dict[str, float]:
        mass = self._basin.density * self._basin.domain.dx * self._basin.domain.dy
        powers = self._evaluate(slot, time) if self._powers else []
        return {name: mass * power for name, power in zip(self._powers, powers, strict=False)}

    def snapshot(self, slot: int, time: float) -> Arrays:
        if self._has_maps:
            self._evaluate(slot, time)
        fields: dict[tuple[str, str], dict[int, Array]] = {}  # by name and place, and then by layer
        for plugin, in_layers, memories in zip(self._plugins, self._schemes, self.memories, strict=True):
            for shown in plugin.maps:
                totals = fields.setdefault((shown.stored_name, "centre"), {})
                for n, scheme in in_layers.items():
                    totals[n] = np.asarray(totals.get(n, 0.0) + of_layer(scheme.maps()[shown.name], n))
            for name, memory in memories.items():
                kept = {n: scheme.memory().get(memory.name, np.nan) for n, scheme in in_layers.items()}
                fields[name, memory.at] = {n: np.asarray(of_layer(values, n)) for n, values in kept.items()}
        return {name: self._as_stored(of_layers, place) for (name, place), of_layers in fields.items()}

    def _evaluate(self, slot: int, time: float) -> list[float]:
        """Call each scheme by itself, and return the powers per unit density and cell area."""
        self._instant.move_to(slot, time)
        self._instant.reporting[0] = 1.0
        try:
            return [sum(sum(each.run()[:, 0].tolist()) for each in passes) for passes in self._passes]
        finally:
            self._instant.reporting[0] = 0.0

    def _as_stored(self, of_layers: dict[int, Array], place: str) -> Array:
        """Return a field with NaN on land, and in a layer that lacks it or keeps another shape under its name."""
        basin, domain = self._basin, self._basin.domain
        stored = np.full((len(basin.layers), domain.ny + (place == "v"), domain.nx + (place == "u")), np.nan)
        for n, values in of_layers.items():
            if values.shape in (stored.shape[1:], ()) and values.dtype.kind != "c":
                stored[n] = values
        return blank_at(basin, stored if basin.interfaces else stored[0], place)


def _passes_of(dynamics: Dynamics, in_layers: InLayers, is_friction: bool) -> Iterator[SharedPass]:
    """Yield, for each layer, the pass that calls one scheme by itself and keeps its maps."""
    mesh = dynamics.mesh
    for n, scheme in in_layers.items():
        calls = scheme.calls + scheme.map_copies
        members: dict[str, Any] = {"slot": dynamics.instant.slots}
        if is_friction:
            if isinstance(dynamics, LayeredDynamics):
                calls.append(dynamics.call_in_layer(weight_friction, n))
            members |= {"terms": dynamics.layers[n].terms, "calls": mesh.tables(Call, calls)}
            yield mesh.over_bands(_report_friction, _FrictionBand, members)
        elif isinstance(dynamics, LayeredDynamics):
            calls.insert(0, dynamics.call_in_layer(fill_interface_state, n))
            members |= {"states": dynamics.interfaces[n]["states"], "calls": mesh.tables(Call, calls)}
            yield mesh.over_bands(_report_flux, _FluxBand, members)


def _report_friction(bands: Any, n: int, sums: Numbers) -> None:
    band = bands[n]
    terms, level, power = band.terms, band.terms.levels[band.slot[0]], 0.0
    force, owned = terms.plugins.friction, terms.owned
    if len(terms.among_layers):
        make_calls(terms.among_layers, level.state, 0.0)
    else:
        fill_layer(terms.layer, terms.grid, level)
    for p in points(terms.grid):
        force.u[p] = force.v[p] = 0.0
    make_calls(band.calls, level.state, 0.0)
    for p in points(terms.grid):
        power += np.float64(masked(owned.u[p], force.u[p] * level.u[p]) + masked(owned.v[p], force.v[p] * level.v[p]))
    sums[0] = power


def _report_flux(bands: Any, n: int, unused_sums: Numbers) -> None:
    make_calls(bands[n].calls, bands[n].states[bands[n].slot[0]].state, 0.0)
