"""The equations of one basin, assembled for the time schemes, the budgets and the steady solver."""

from collections.abc import Mapping
from typing import Any

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Fields, Layer, Precision
from gyresweep_solver.basin.dynamics.array_calls import ArrayPlugins
from gyresweep_solver.basin.dynamics.instant import COMING_TIME, DT, FORCING_TIME, CurrentInstant
from gyresweep_solver.basin.dynamics.inviscid import LayerFields, fill_layer, layer_members
from gyresweep_solver.basin.dynamics.plugin_calls import Call, DragCalls, Plugins, SchemeCalls, call_plugins, make_calls
from gyresweep_solver.basin.forcing.open_boundaries import Boundary, OpenBoundaries
from gyresweep_solver.basin.forcing.weights import task_of
from gyresweep_solver.basin.forcing.wind import SurfaceForcing, Wind, fill_wind
from gyresweep_solver.basin.grid.mesh import Mesh, Owned, PerBand, Scratch
from gyresweep_solver.basin.grid.time_levels import TimeLevel, TimeLevels
from gyresweep_solver.contract.bundles import Force, Grid, State
from gyresweep_solver.native.bundles import Bundle, BundleTable
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Point, strides
from gyresweep_solver.native.lanes import masked
from gyresweep_solver.runs import Arrays
from gyresweep_solver.stencils import mean_at_u, mean_at_v

# The time integrals that every step adds to, per unit density and cell area. KINETIC is the kinetic energy, and the
# others are powers. WAVE_DAMPING is that of a time scheme which damps gravity waves by design.
WIND, FRICTION, DRAG, KINETIC, WAVE_DAMPING, BOUNDARY = INTEGRALS = range(6)


class LayerTerms(Bundle):
    """The terms of one layer on one band. A loop that needs more declares a bundle that contains this one."""

    grid: Grid
    owned: Owned
    levels: BundleTable[TimeLevel]
    layer: LayerFields
    wind: Wind
    boundary: Boundary
    plugins: Plugins
    among_layers: BundleTable[Call]  # where there are several layers, the call that does the work of `fill_terms`


class Dynamics:
    """The equations of a basin with one layer: the grid and the forcing, and the layer that they drive.

    `schemes` holds every group of plugins that may have a memory, by the label of that memory in a checkpoint.
    """

    integral_count = len(INTEGRALS)

    def __init__(self, basin: Basin, precision: Precision, time_levels: int, band_rows: int | None = None) -> None:
        self.basin = basin
        self.mesh = mesh = Mesh(basin, precision, band_rows)
        self.instant = instant = CurrentInstant(mesh)
        present, coming = map(instant.time_source, (FORCING_TIME, COMING_TIME))
        self.wind = SurfaceForcing(mesh, present)
        self.open_boundaries = boundaries = OpenBoundaries(mesh, present, coming)
        self.levels = [TimeLevels(mesh, layer, time_levels) for layer in basin.layers]
        self.array_plugins = ArrayPlugins(mesh, self.levels, instant)
        self.layers: list[LayerDynamics] = []
        self.schemes: dict[str, SchemeCalls] = {}
        self.add_layers()
        weights = [*self.wind.weights, *boundaries.weights]
        forcing_tasks = [task_of(weights), *boundaries.tasks] if weights else []
        if basin.open_boundaries:
            instant.set_tasks(forcing_tasks, [])
            instant.move_to(0, 0.0)
            boundaries.clamp(self.levels[0][0][0])
        preparations = [task for schemes in self.schemes.values() for task in schemes.preparations]
        completions = [task for schemes in self.schemes.values() for task in schemes.completions]
        instant.set_tasks([*forcing_tasks, *preparations], completions)

    def add_layers(self) -> None:
        """Fill `layers` and `schemes`."""
        self.layers.append(LayerDynamics(self, self.basin.layer, layer_members(self.mesh, self.basin.layer)))
        self.schemes["memory"] = self.layers[0].friction

    def set_step(self, dt: float, rate_cap: float) -> None:
        """Tell the plugins the time step, and the damping rate left for schemes that cap their own viscosity."""
        self.instant.numbers[DT] = dt
        for layer in self.layers:
            layer.friction.set_rate_cap(rate_cap)

    def read(self, slot: int) -> Fields:
        """Return the state in `slot`, zero on land. It is valid until the slot is next written."""
        return self.basin.stacked_fields([levels.read(slot) for levels in self.levels])

    def memory(self) -> Arrays:
        """Return the prognostic fields of all schemes, in the form that `restore_memory` takes."""
        return {name: kept for label, schemes in self.schemes.items() for name, kept in schemes.memory(label).items()}

    def restore_memory(self, arrays: Mapping[str, Array]) -> None:
        for label, schemes in self.schemes.items():
            schemes.restore(label, arrays)


class LayerDynamics:
    """The state and the plugins of one layer. `terms` holds the members of `LayerTerms`, which the kernels read.

    `fields` are the members of its `LayerFields`. Its plugins see `h_seen` in place of the thickness, if that is given.
    """

    def __init__(self, dynamics: Dynamics, layer: Layer, fields: dict[str, Any], h_seen: Scratch | None = None) -> None:
        mesh, instant, basin = dynamics.mesh, dynamics.instant, dynamics.basin
        self.description, self.mesh, self.instant, self.levels = layer, mesh, instant, dynamics.levels[layer.number]
        force = mesh.shared_scratch(Force, "u", "v", "capped")
        self.friction = SchemeCalls(basin.layer.friction, layer, mesh, instant, dynamics.array_plugins, force)
        self.drag = DragCalls(basin.drag, layer, mesh, instant)
        self.state = fields | instant.state_members | {"layer": layer.number, "h": h_seen or fields["h"]}
        rows = [dict(zip(("eta", "u", "v"), map(mesh.views, level), strict=True)) for level in self.levels]
        calls = mesh.tables(Call, self.friction.calls + self.drag.calls)
        self.terms: dict[str, Any] = {
            "grid": mesh.grid_of(layer),
            "owned": mesh.owned,
            "levels": mesh.tables(TimeLevel, [*map(self.level_members, rows)]),
            "layer": fields,
            "plugins": {"calls": calls, "friction": force, "drag": self.drag.members},
            "wind": dynamics.wind.members,
            "boundary": dynamics.open_boundaries.members,
            "among_layers": mesh.tables(Call, []),
        }

    def level_members(self, fields: dict[str, Any]) -> dict[str, Any]:
        """Return the members of a `TimeLevel` with the given eta, u and v."""
        return fields | {"state": PerBand(self.mesh.table(State, self.state | fields).row_addresses())}


@inline
def fill_terms(terms: LayerTerms, level: TimeLevel) -> None:
    """Compute every scratch field of the band, for the state at one time level."""
    if len(terms.among_layers):
        make_calls(terms.among_layers, level.state, 0.0)
    else:
        fill_layer(terms.layer, terms.grid, level)
        fill_plugins(terms, level)


@inline
def fill_plugins(terms: LayerTerms, level: TimeLevel) -> None:
    """Compute the wind, friction and drag. The layer's own fields must be computed first."""
    fill_wind(terms.wind, terms.grid, terms.layer.h)
    for p in strides(terms.grid, 0, 0):
        terms.plugins.friction.u[p] = terms.plugins.friction.v[p] = 0.0
    call_plugins(terms.plugins, level.state, 0.0)


@inline
def forces_at_u(terms: LayerTerms, level: TimeLevel, p: Point) -> tuple[float, float, float]:
    """Return wind, friction and drag as thickness times acceleration, after `fill_terms`; zero where not owned."""
    plugins, owned = terms.plugins, terms.owned.u[p]
    drag = plugins.drag.u[p] - mean_at_u(plugins.drag.rate, p) * level.u[p]
    return masked(owned, terms.wind.u[p]), masked(owned, plugins.friction.u[p]), masked(owned, drag)


@inline
def forces_at_v(terms: LayerTerms, level: TimeLevel, p: Point) -> tuple[float, float, float]:
    """Return what `forces_at_u` does, at a v face."""
    plugins, owned = terms.plugins, terms.owned.v[p]
    drag = plugins.drag.v[p] - mean_at_v(plugins.drag.rate, p) * level.v[p]
    return masked(owned, terms.wind.v[p]), masked(owned, plugins.friction.v[p]), masked(owned, drag)
