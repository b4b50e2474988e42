"""The plugins of one layer: their arguments, and how compiled code calls them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Layer, Term
from gyresweep_solver.basin.dynamics.array_calls import ArrayCalls, ArrayPlugins
from gyresweep_solver.basin.dynamics.drag import MATRIX, Drag
from gyresweep_solver.basin.dynamics.instant import CurrentInstant
from gyresweep_solver.basin.dynamics.scheme_calls import CompiledCalls, plugin_calls
from gyresweep_solver.basin.grid.mesh import Mesh
from gyresweep_solver.contract.array_schemes import ArrayPlugin
from gyresweep_solver.contract.bundles import Force
from gyresweep_solver.contract.plugins import DragLaw
from gyresweep_solver.native.bundles import Bundle, BundleTable
from gyresweep_solver.native.compiler import call_kernel
from gyresweep_solver.native.extending import inline
from gyresweep_solver.runs import Arrays


class Call(Bundle):
    """The addresses of a compiled kernel and of its arguments."""

    kernel: int
    arguments: int


class Plugins(Bundle):
    """The calls to a layer's plugins on one band, and their results."""

    calls: BundleTable[Call]
    # Scratch.
    friction: Force
    drag: Drag


class SchemeCalls:
    """The friction schemes of one layer, or the fluxes under it. Their `calls` add to the fields in `total`.

    `terms` and `schemes` are by the position of each term in the basin's list.
    """

    def __init__(
        self,
        terms: Sequence[Term[Any]],
        layer: Layer,
        mesh: Mesh,
        instant: CurrentInstant,
        arrays: ArrayPlugins,
        total: dict[str, Any],
    ) -> None:
        self.terms, self._rate_cap = mesh.basin.terms_in(layer.number, terms), np.array([math.inf])
        self.schemes: dict[int, ArrayCalls | CompiledCalls] = {
            position: arrays.calls(position, term, layer, total)
            if isinstance(term.plugin, ArrayPlugin)
            else CompiledCalls(term, layer, mesh, instant, total, self._rate_cap)
            for position, term in self.terms.items()
        }
        self.calls = [call for scheme in self.schemes.values() for call in scheme.calls]
        self.preparations = [task for scheme in self.schemes.values() for task in scheme.preparations]
        self.completions = [task for scheme in self.schemes.values() for task in scheme.completions]

    def set_rate_cap(self, rate: float) -> None:
        """Share this damping rate equally among the schemes that cap their own viscosity."""
        self._rate_cap[0] = rate / max(1, sum(term.plugin.capped for term in self.terms.values()))

    def memory(self, label: str) -> Arrays:
        """Return the prognostic fields of all schemes, under names that begin with `label`."""
        kept = {n: scheme.memory() for n, scheme in self.schemes.items() if scheme.is_owner}
        return {f"{label} {n} {name}": values for n, memory in kept.items() for name, values in memory.items()}

    def restore(self, label: str, arrays: Mapping[str, Array]) -> None:
        for n, scheme in self.schemes.items():
            if scheme.is_owner:
                prefix = f"{label} {n} "
                scheme.restore({key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)})


class DragCalls:
    """The drag laws at the bed or the interface under one layer. Their `calls` fill `members`, those of a `Drag`."""

    def __init__(self, laws: Sequence[Term[DragLaw]], layer: Layer, mesh: Mesh, instant: CurrentInstant) -> None:
        self.members: dict[str, Any] = dict.fromkeys(("rate", "u", "v"), zeros := mesh.layout.scratch())
        self.members["rest"] = dict.fromkeys(MATRIX, zeros)
        self.calls: list[dict[str, Any]] = []
        for law in mesh.basin.terms_in(layer.number, laws).values():
            self.calls += plugin_calls(law, layer, mesh, instant, self._arguments(law, mesh))

    def _arguments(self, term: Term[DragLaw], mesh: Mesh) -> dict[str, Any]:
        """Return the arguments of one drag law, which adds its drag to that of the laws before it."""
        params: dict[str, Any] = dict(term.values)
        for parameter in term.plugin.kernel_parameters:
            if parameter.field:
                params[parameter.name] = mesh.tiles(mesh.geometry.at_centres(term.values[parameter.name]))
        # Each law writes the running total to fields of its own, so that none needs clearing between steps.
        earlier = self.members
        self.members = earlier | mesh.scratch("rate")
        if term.plugin.tensor:
            self.members |= mesh.scratch("u", "v") | {"rest": mesh.scratch(*MATRIX)}
        return {"params": params, "earlier_laws": earlier, "total": self.members}


@inline
def make_calls(calls: BundleTable[Call], state: int, dt: float) -> None:
    for n in range(len(calls)):
        call_kernel(calls[n].kernel, state, calls[n].arguments, dt)


@inline
def call_plugins(plugins: Plugins, state: int, dt: float) -> None:
    """Add to `plugins.friction` and fill `plugins.drag`. A `dt` of zero asks for the instantaneous drag."""
    make_calls(plugins.calls, state, dt)
