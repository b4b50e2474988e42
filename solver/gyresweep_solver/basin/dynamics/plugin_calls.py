"""The plugins of one run: what each is given, and how compiled code calls them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gyresweep_solver.basin.description import Array, Term
from gyresweep_solver.basin.dynamics.array_calls import ArrayCalls
from gyresweep_solver.basin.dynamics.drag import MATRIX, Drag
from gyresweep_solver.basin.dynamics.instant import DT, TIME, Instants
from gyresweep_solver.basin.dynamics.scheme_calls import CompiledCalls, plugin_calls
from gyresweep_solver.basin.grid.levels import Levels
from gyresweep_solver.basin.grid.mesh import Mesh
from gyresweep_solver.contract.array_schemes import ArrayScheme
from gyresweep_solver.contract.bundles import Force
from gyresweep_solver.contract.plugins import DragLaw
from gyresweep_solver.native.bundles import Bundle, Table
from gyresweep_solver.native.compiler import call_kernel
from gyresweep_solver.native.extending import inline
from gyresweep_solver.runs import Arrays


class Call(Bundle):
    kernel: int
    arguments: int


class Plugins(Bundle):
    calls: Table[Call]
    # Scratch.
    friction: Force
    drag: Drag


class PluginCalls:
    """`members` are those of `Plugins`, and `state` those of `State` that are the same at every level."""

    def __init__(self, mesh: Mesh, levels: Levels, instants: Instants) -> None:
        self._mesh, basin = mesh, mesh.basin
        self._rate_cap, self.reporting = np.array([math.inf]), np.zeros(1)
        f, numbers = mesh.tiles(mesh.layout.pad(basin.coriolis("centre"))), instants.numbers
        self.state = {"f": f, "time": numbers[TIME:], "dt": numbers[DT:], "reporting": self.reporting}
        force = mesh.scratch("u", "v", "capped")
        self.schemes: list[ArrayCalls | CompiledCalls] = [
            ArrayCalls(term, mesh, levels, instants, force)
            if isinstance(term.plugin, ArrayScheme)
            else CompiledCalls(term, mesh, instants, force, self._rate_cap)
            for term in basin.friction
        ]
        wet = {"centre": basin.wet, "u": basin.wet_u, "v": basin.wet_v}
        for term, scheme in zip(basin.friction, self.schemes, strict=True):
            if given := [memory for memory in term.plugin.memory if memory.name in term.first_memory]:
                scheme.restore(scheme.memory() | {m.name: term.first_memory[m.name] * wet[m.at] for m in given})
        self.preparations = [task for scheme in self.schemes for task in scheme.preparations]
        self.completions = [task for scheme in self.schemes for task in scheme.completions]
        self._drag: dict[str, Any] = dict.fromkeys(("rate", "u", "v"), zeros := mesh.layout.scratch())
        self._drag["rest"] = dict.fromkeys(MATRIX, zeros)
        calls = [call for scheme in self.schemes for call in scheme.calls]
        calls += [call for term in basin.drag for call in plugin_calls(term, mesh, instants, self._drag_members(term))]
        self.members = {"calls": mesh.tables(Call, calls), "friction": force, "drag": self._drag}

    def set_rate_cap(self, rate: float) -> None:
        """The damping rate that the schemes which cap their own viscosity may share."""
        self._rate_cap[0] = rate / max(1, sum(term.plugin.capped for term in self._mesh.basin.friction))

    def memory(self) -> Arrays:
        """Of all schemes, for `restore`."""
        kept = enumerate(scheme.memory() for scheme in self.schemes)
        return {f"memory {n} {name}": values for n, memory in kept for name, values in memory.items()}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        for n, scheme in enumerate(self.schemes):
            prefix = f"memory {n} "
            scheme.restore({key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)})

    def _drag_members(self, term: Term[DragLaw]) -> dict[str, Any]:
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
def make_calls(calls: Table[Call], state: int, dt: float) -> None:
    for n in range(len(calls)):
        call_kernel(calls[n].kernel, state, calls[n].arguments, dt)


@inline
def call_plugins(plugins: Plugins, state: int, dt: float) -> None:
    """Add to `plugins.friction` and fill `plugins.drag`. A `dt` of zero asks for the drag of this very instant."""
    make_calls(plugins.calls, state, dt)
