"""The plugins of one layer: their arguments, and how compiled code calls them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Layer, Term
from gyresweep_solver.basin.dynamics.array_calls import ArrayCalls
from gyresweep_solver.basin.dynamics.drag import MATRIX, Drag
from gyresweep_solver.basin.dynamics.instant import DT, TIME, CurrentInstant
from gyresweep_solver.basin.dynamics.scheme_calls import CompiledCalls, plugin_calls
from gyresweep_solver.basin.grid.mesh import Mesh
from gyresweep_solver.basin.grid.time_levels import TimeLevels
from gyresweep_solver.contract.array_schemes import ArrayScheme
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


class PluginCalls:
    """The friction schemes and drag laws of one layer.

    `members` holds the members of `Plugins`, and `state` the members of `State` that are the same at every time level.
    """

    def __init__(self, layer: Layer, mesh: Mesh, levels: TimeLevels, instant: CurrentInstant) -> None:
        self._mesh, self._friction, basin = mesh, layer.friction, mesh.basin
        self._rate_cap, self.reporting = np.array([math.inf]), np.zeros(1)
        f, numbers = mesh.tiles(mesh.layout.pad(basin.coriolis("centre"))), instant.numbers
        self.state = {
            "f": f,
            "time": numbers[TIME:],
            "dt": numbers[DT:],
            "reporting": self.reporting,
            "layer": layer.number,
        }
        force = mesh.scratch("u", "v", "capped")
        self.schemes: list[ArrayCalls | CompiledCalls] = [
            ArrayCalls(term, layer, mesh, levels, instant, force)
            if isinstance(term.plugin, ArrayScheme)
            else CompiledCalls(term, layer, mesh, instant, force, self._rate_cap)
            for term in layer.friction
        ]
        wet = {"centre": basin.wet, "u": basin.wet_u, "v": basin.wet_v}
        for term, scheme in zip(layer.friction, self.schemes, strict=True):
            if given := [memory for memory in term.plugin.memory if memory.name in term.first_memory]:
                scheme.restore(scheme.memory() | {m.name: term.first_memory[m.name] * wet[m.at] for m in given})
        self.preparations = [task for scheme in self.schemes for task in scheme.preparations]
        self.completions = [task for scheme in self.schemes for task in scheme.completions]
        self._drag: dict[str, Any] = dict.fromkeys(("rate", "u", "v"), zeros := mesh.layout.scratch())
        self._drag["rest"] = dict.fromkeys(MATRIX, zeros)
        calls = [call for scheme in self.schemes for call in scheme.calls]
        for law in basin.drag:
            calls += plugin_calls(law, layer, mesh, instant, self._drag_members(law))
        self.members = {"calls": mesh.tables(Call, calls), "friction": force, "drag": self._drag}

    def set_rate_cap(self, rate: float) -> None:
        """Share this damping rate equally among the schemes that cap their own viscosity."""
        self._rate_cap[0] = rate / max(1, sum(term.plugin.capped for term in self._friction))

    def memory(self) -> Arrays:
        """Return the prognostic fields of all schemes, in the form that `restore` takes."""
        kept = enumerate(scheme.memory() for scheme in self.schemes)
        return {f"memory {n} {name}": values for n, memory in kept for name, values in memory.items()}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        for n, scheme in enumerate(self.schemes):
            prefix = f"memory {n} "
            scheme.restore({key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)})

    def _drag_members(self, term: Term[DragLaw]) -> dict[str, Any]:
        """Return the arguments of one drag law, which adds its drag to that of the laws before it."""
        mesh = self._mesh
        params: dict[str, Any] = dict(term.values)
        for parameter in term.plugin.kernel_parameters:
            if parameter.field:
                params[parameter.name] = mesh.tiles(mesh.geometry.at_centres(term.values[parameter.name]))
        # Each law writes the running total to fields of its own, so that none needs clearing between steps.
        earlier = self._drag
        self._drag = earlier | mesh.scratch("rate")
        if term.plugin.tensor:
            self._drag |= mesh.scratch("u", "v") | {"rest": mesh.scratch(*MATRIX)}
        return {"params": params, "earlier_laws": earlier, "total": self._drag}


@inline
def make_calls(calls: BundleTable[Call], state: int, dt: float) -> None:
    for n in range(len(calls)):
        call_kernel(calls[n].kernel, state, calls[n].arguments, dt)


@inline
def call_plugins(plugins: Plugins, state: int, dt: float) -> None:
    """Add to `plugins.friction` and fill `plugins.drag`. A `dt` of zero asks for the instantaneous drag."""
    make_calls(plugins.calls, state, dt)
