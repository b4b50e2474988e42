"""The plugins of one run: what each is given, and how compiled code calls them."""

import math
from typing import Any

import numpy as np

from gyresweep_solver.basin.description import Term
from gyresweep_solver.basin.dynamics.drag import MATRIX, Drag
from gyresweep_solver.basin.dynamics.plugin_kernels import argument_type, compile_plugin
from gyresweep_solver.basin.grid.mesh import Mesh, PerBand
from gyresweep_solver.contract.bundles import Force
from gyresweep_solver.contract.plugins import DragLaw, FrictionScheme
from gyresweep_solver.native.bundles import Bundle, Table
from gyresweep_solver.native.compiler import address_of, call_kernel
from gyresweep_solver.native.extending import inline


class Call(Bundle):
    kernel: int
    arguments: int


class Plugins(Bundle):
    calls: Table[Call]
    # Scratch.
    friction: Force
    drag: Drag


class PluginCalls:
    """`members` are those of `Plugins`."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh, basin = mesh, mesh.basin
        self._rate_cap = np.array([math.inf])
        self._friction = mesh.scratch("u", "v", "capped")
        self._drag: dict[str, Any] = dict.fromkeys(("rate", "u", "v"), zeros := mesh.layout.scratch())
        self._drag["rest"] = dict.fromkeys(MATRIX, zeros)
        tables = [*map(self._friction_arguments, basin.friction), *map(self._drag_arguments, basin.drag)]
        terms: list[Term[Any]] = [*basin.friction, *basin.drag]
        calls = [
            {
                "kernel": address_of(compile_plugin(term.name, term.plugin, mesh.precision)),
                "arguments": PerBand(arguments.row_addresses()),
            }
            for term, arguments in zip(terms, tables, strict=True)
        ]
        self.members = {
            "calls": mesh.tables(Call, calls),
            "friction": self._friction,
            "drag": self._drag,
        }

    def set_rate_cap(self, rate: float) -> None:
        """The damping rate that the schemes which cap their own viscosity may share."""
        self._rate_cap[0] = rate / max(1, sum(term.plugin.capped for term in self._mesh.basin.friction))

    def _friction_arguments(self, term: Term[FrictionScheme]) -> Table[Any]:
        mesh = self._mesh
        params: dict[str, Any] = {"rate_cap": self._rate_cap, **term.values}
        for parameter in term.plugin.kernel_parameters:
            if parameter.field:
                places = mesh.geometry.staggered(term.values[parameter.name], term.plugin.is_viscosity(parameter.name))
                tiles = {id(values): mesh.tiles(values) for values in {id(v): v for v in places.values()}.values()}
                params[parameter.name] = {place: tiles[id(values)] for place, values in places.items()}
        work = mesh.scratch(*term.plugin.work)
        members = {"grid": mesh.grid, "params": params, "work": work, "force": self._friction}
        return mesh.table(argument_type(term.plugin, mesh.precision), members)

    def _drag_arguments(self, term: Term[DragLaw]) -> Table[Any]:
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
        f = mesh.tiles(mesh.layout.pad(mesh.basin.coriolis("centre")))
        members = {"grid": mesh.grid, "params": params, "f": f, "earlier_laws": earlier, "total": self._drag}
        return mesh.table(argument_type(term.plugin, mesh.precision), members)


@inline
def call_plugins(plugins: Plugins, state: int, dt: float) -> None:
    """Add to `plugins.friction` and fill `plugins.drag`. A `dt` of zero asks for the drag of this very instant."""
    for n in range(len(plugins.calls)):
        call = plugins.calls[n]
        call_kernel(call.kernel, state, call.arguments, dt)
