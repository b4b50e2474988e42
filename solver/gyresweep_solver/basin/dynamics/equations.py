"""The equations of one basin, assembled for the time schemes, the budgets and the steady solver."""

from typing import Any

from gyresweep_solver.basin.description import Basin, Layer, Precision
from gyresweep_solver.basin.dynamics.instant import COMING_TIME, DT, FORCING_TIME, CurrentInstant
from gyresweep_solver.basin.dynamics.inviscid import LayerFields, fill_layer, layer_members
from gyresweep_solver.basin.dynamics.plugin_calls import PluginCalls, Plugins, call_plugins
from gyresweep_solver.basin.forcing.open_boundaries import Boundary, OpenBoundaries
from gyresweep_solver.basin.forcing.weights import task_of
from gyresweep_solver.basin.forcing.wind import SurfaceForcing, Wind, fill_wind
from gyresweep_solver.basin.grid.mesh import Mesh, Owned, PerBand
from gyresweep_solver.basin.grid.time_levels import TimeLevel, TimeLevels
from gyresweep_solver.contract.bundles import Grid, State
from gyresweep_solver.native.bundles import Bundle, BundleTable
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Point, strides
from gyresweep_solver.native.lanes import masked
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


class Dynamics:
    """The equations of one basin: the grid and the forcing, and the layer that they drive."""

    def __init__(self, basin: Basin, precision: Precision, time_levels: int, band_rows: int | None = None) -> None:
        self.basin = basin
        self.mesh = mesh = Mesh(basin, precision, band_rows)
        self.instant = instant = CurrentInstant(mesh)
        present, coming = map(instant.time_source, (FORCING_TIME, COMING_TIME))
        wind = SurfaceForcing(mesh, present)
        self.open_boundaries = boundaries = OpenBoundaries(mesh, present, coming)
        forcing = {"wind": wind.members, "boundary": boundaries.members}
        self.layer = layer = LayerDynamics(basin.layer, mesh, instant, forcing, time_levels)
        weights = [*wind.weights, *boundaries.weights]
        forcing_tasks = [task_of(weights), *boundaries.tasks] if weights else []
        if basin.open_boundaries:
            instant.set_tasks(forcing_tasks, [])
            instant.move_to(0, 0.0)
            boundaries.clamp(layer.levels[0][0])
        instant.set_tasks([*forcing_tasks, *layer.plugins.preparations], layer.plugins.completions)

    def set_step(self, dt: float, rate_cap: float) -> None:
        """Tell the plugins the time step, and the damping rate left for schemes that cap their own viscosity."""
        self.instant.numbers[DT] = dt
        self.layer.plugins.set_rate_cap(rate_cap)


class LayerDynamics:
    """The state and the plugins of one layer. `terms` holds the members of `LayerTerms`, which the kernels read."""

    def __init__(
        self, layer: Layer, mesh: Mesh, instant: CurrentInstant, forcing: dict[str, Any], time_levels: int
    ) -> None:
        self.description, self.mesh, self.instant = layer, mesh, instant
        fields = layer_members(mesh, layer)
        self.levels = TimeLevels(mesh, layer, time_levels)
        self.plugins = PluginCalls(layer, mesh, self.levels, instant)
        self._state = fields | self.plugins.state
        rows = [dict(zip(("eta", "u", "v"), map(mesh.views, level), strict=True)) for level in self.levels]
        self.terms: dict[str, Any] = {
            "grid": mesh.grid_of(layer),
            "owned": mesh.owned,
            "levels": mesh.tables(TimeLevel, [*map(self.level_members, rows)]),
            "layer": fields,
            "plugins": self.plugins.members,
            **forcing,
        }

    def level_members(self, fields: dict[str, Any]) -> dict[str, Any]:
        """Return the members of a `TimeLevel` with the given eta, u and v."""
        return fields | {"state": PerBand(self.mesh.table(State, self._state | fields).row_addresses())}


@inline
def fill_terms(terms: LayerTerms, level: TimeLevel) -> None:
    """Compute every scratch field of the band, for the state at one time level."""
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
