"""The equations of a basin with several layers or with a shore, assembled for the time schemes and the diagnostics."""

from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Layer, Precision
from gyresweep_solver.basin.dynamics.drag import MATRIX
from gyresweep_solver.basin.dynamics.equations import Dynamics, LayerDynamics
from gyresweep_solver.basin.dynamics.instant import DT
from gyresweep_solver.basin.dynamics.inviscid import SCRATCH, layer_members
from gyresweep_solver.basin.dynamics.plugin_calls import Call, DragCalls, SchemeCalls
from gyresweep_solver.basin.dynamics.scheme_calls import call_of
from gyresweep_solver.basin.dynamics.thin_layers import LEAST_SHARE, compiled_floor
from gyresweep_solver.basin.dynamics.transports import StepTransports
from gyresweep_solver.basin.grid.mesh import PerBand
from gyresweep_solver.basin.layered import instantaneous
from gyresweep_solver.basin.layered.bands import (
    INTERFACE_DRAG,
    INTERFACE_FLUX,
    LAYER_KINETIC,
    OF_INTERFACES,
    OF_SURFACE,
    WEIGHT_COUNT,
    Band,
    Faces,
    InterfaceOnBand,
    LayerOnBand,
    StateAddress,
    SumsToBed,
)
from gyresweep_solver.basin.layered.flooding import FloodRecord
from gyresweep_solver.basin.layered.interface_flux import add_interface_fluxes
from gyresweep_solver.contract.bundles import Force, InterfaceState, State
from gyresweep_solver.contract.parameters import Values

_LEAST_ON_A_SHORE = 1e-3  # m, the least thickness that a drag law sees there
_LAND_FACTOR = 1e3  # plugins see land as so many mean depths thick, so that it is never the thinnest cell at a corner


def dynamics_of(basin: Basin, precision: Precision, time_levels: int, band_rows: int | None = None) -> Dynamics:
    """Return the equations of a basin, which differ if a layer may vanish."""
    return (LayeredDynamics if basin.may_vanish else Dynamics)(basin, precision, time_levels, band_rows)


class LayeredDynamics(Dynamics):
    """The equations of a basin whose layers may vanish.

    `rows` and `interfaces` hold the members of each `LayerOnBand` and `InterfaceOnBand`. `fluxes` are the plugins under
    each layer, and `moved` the transports that its tracers follow. `flood` is the record of a shore, if there is one.
    """

    def add_layers(self) -> None:
        basin, mesh = self.basin, self.mesh
        self.integral_count = LAYER_KINETIC + len(basin.layers)
        self.moved = [StepTransports(mesh, always=False) for _ in basin.layers]
        self._zeros = mesh.layout.scratch()
        self._scratch: dict[str, Any] = {"between": mesh.scratch("u", "v"), "passed_on": mesh.scratch("u", "v")}
        self._scratch |= mesh.scratch("h_seen", "h_seen_below", "spare")
        self.rows: list[dict[str, Any]] = []
        for description in basin.layers:
            self._add_layer(description)
        self.fluxes: list[SchemeCalls] = []
        self.interfaces = [self._interface_under(layer) for layer in self.layers]
        for n, layer in enumerate(self.layers):
            self.schemes |= {f"layer {n} memory": layer.friction, f"interface {n} memory": self.fluxes[n]}
        self._prepare_diagnostics()
        self.flood = FloodRecord(self.layers[0]) if basin.drying else None

    def band_members(self, weights: Array, dt: Array, keeps_gain: bool = False) -> dict[str, Any]:
        """Return the members of a `Band`. With `keeps_gain`, `Faces.gain` outlasts the pass that computes it."""
        basin, mesh, rows = self.basin, self.mesh, self.rows
        if keeps_gain:
            rows = [row | {c: row[c] | {"gain": mesh.views(mesh.layout.allocate())} for c in "uv"} for row in rows]
        nothing = dict.fromkeys(Faces.__annotations__, self._zeros)
        beneath = [
            *rows[1:],
            {"sums": dict.fromkeys(SumsToBed.__annotations__, self._zeros), "u": nothing, "v": nothing},
        ]
        return self._scratch | {
            "grid": mesh.grid,
            "owned": mesh.owned,
            "wind": self.wind.members,
            "layers": mesh.tables(
                LayerOnBand, [row | {"beneath": below} for row, below in zip(rows, beneath, strict=True)]
            ),
            "interfaces": mesh.tables(InterfaceOnBand, self.interfaces),
            "boundary": self.open_boundaries.members,
            "is_linear": not basin.nonlinear,
            "has_shore": basin.drying,
            "advects_by_transports": basin.drying,
            "has_interface_drag": bool(basin.interface_drag),
            "has_tensor_drag": any(term.plugin.tensor for term in basin.drag),
            "surface_floor": mesh.tiles(mesh.geometry.surface_floor()),
            "roles": self.instant.roles,
            "weights": weights,
            "dt": dt,
            "friction": mesh.shared_scratch(Force, "u", "v", "capped"),
        }

    def interface_powers(self, slot: int, time: float) -> tuple[float, float]:
        """Return the powers of the interfaces' drag and flux in the state `slot`, per unit density and cell area."""
        self.instant.move_to(slot, time)
        drag, flux = (sum(each.run()[:, index].tolist()) if each else 0.0 for index, each in self._powers.items())
        return drag, flux

    def call_in_layer(self, kernel: Any, layer: int) -> dict[str, Any]:
        """Return the members of a `Call` of one of the kernels that take a `OneLayer`."""
        arguments = self.mesh.table(instantaneous.OneLayer, self._one_layer | {"number": layer})
        return call_of(kernel, arguments, self.mesh.precision)

    def _add_layer(self, layer: Layer) -> None:
        basin, mesh = self.basin, self.mesh
        fields = layer_members(mesh, layer) | mesh.shared_scratch(LayerOnBand, *SCRATCH) | mesh.scratch("h")
        fields["h_rest"] = self._on_water(layer.h_rest, 0.0)
        self.layers.append(made := LayerDynamics(self, layer, fields, self._scratch["h_seen"]))
        least, sums = LEAST_SHARE * basin.mean_depths[layer.number], mesh.scratch(*SumsToBed.__annotations__)
        least = min(least, _LEAST_ON_A_SHORE) if basin.drying else least
        row = {
            "levels": made.terms["levels"],
            "fields": fields,
            "bed_above_top": self._on_water(layer.bed_above_top, 0.0),
            "floor": self._on_water(least, _LAND_FACTOR * basin.mean_depth),
            "least_floor": least,
            "friction_floor": compiled_floor(basin, layer),
            "friction_calls": mesh.tables(Call, made.friction.calls),
            "drag_calls": mesh.tables(Call, made.drag.calls),
            "drag": made.drag.members,
            "moved": self.moved[layer.number].members,
            "sums": sums,
            "top": sums["height" if layer.number else "surface"],
            "pressure_above": self.rows[-1]["pressure"] if self.rows else self._zeros,
            **mesh.scratch("donor", "pressure"),
            **{
                c: mesh.scratch(*Faces.__annotations__) | {"transport": mesh.views(mesh.layout.allocate())}
                for c in "uv"
            },
        }
        self.rows.append(row)

    def _interface_under(self, upper: LayerDynamics) -> dict[str, Any]:
        """Return the members of the `InterfaceOnBand` under a layer. That under the lowest layer has no plugins."""
        basin, mesh, scratch, layer = self.basin, self.mesh, self._scratch, upper.description
        is_bed = layer.number == len(basin.interfaces)
        drag = DragCalls(() if is_bed else basin.interface_drag, layer, mesh, self.instant)
        terms = () if is_bed else basin.interface_flux
        self.fluxes.append(
            flux := SchemeCalls(terms, layer, mesh, self.instant, self.array_plugins, scratch["between"])
        )
        states: list[Any] = []
        if flux.calls:
            shared = self.instant.state_members | {"interface": layer.number, "z": scratch["spare"]}
            shared |= {"gravity": basin.interfaces[layer.number].gravity}
            shared |= {"h_above": scratch["h_seen"], "h_below": scratch["h_seen_below"]}
            for above, below in zip(upper.levels, self.levels[layer.number + 1], strict=True):
                flows = zip(("u_above", "v_above", "u_below", "v_below"), (*above[1:], *below[1:]), strict=True)
                states.append(self._address(InterfaceState, shared | {name: mesh.views(a) for name, a in flows}))
        return {
            "drag_calls": mesh.tables(Call, drag.calls),
            "drag": drag.members,
            "shear": self._address(State, upper.state | scratch["between"]),
            "flux_calls": mesh.tables(Call, flux.calls),
            "states": mesh.tables(StateAddress, [{"state": state} for state in states or [0] * len(upper.levels)]),
        }

    def _prepare_diagnostics(self) -> None:
        """Make each layer's `terms` give its forces among the other layers."""
        basin, mesh, weights = self.basin, self.mesh, np.zeros(WEIGHT_COUNT)
        weights[[OF_INTERFACES, OF_SURFACE]] = 1.0
        band, wind = self.band_members(weights, self.instant.numbers[DT:]), mesh.scratch("u", "v")
        band["advects_by_transports"] = False  # the diagnostics read the Bernoulli function and the vorticity's flux
        drag = mesh.scratch("rate", "u", "v") | {"rest": mesh.scratch(*MATRIX)}
        self._one_layer = {"band": band, "wind": wind, "drag": drag}
        for n, layer in enumerate(self.layers):
            layer.terms["wind"] = layer.terms["wind"] | wind
            layer.terms["plugins"]["drag"] = drag
            layer.terms["among_layers"] = mesh.tables(Call, [self.call_in_layer(instantaneous.fill_forces, n)])
        self._powers = {
            INTERFACE_DRAG: basin.interface_drag and mesh.over_bands(instantaneous.sum_interface_drag, Band, band),
            INTERFACE_FLUX: basin.interface_flux and mesh.over_bands(add_interface_fluxes, Band, band),
        }

    def _address(self, bundle: type, members: dict[str, Any]) -> PerBand:
        return PerBand(self.mesh.table(bundle, members).row_addresses())

    def _on_water(self, values: Values, on_land: float) -> PerBand:
        mesh = self.mesh
        return mesh.tiles(np.where(mesh.geometry.wet, mesh.layout.pad(values), on_land))
