"""The equations of one basin, put together: what every time scheme, the budgets and the steady solver share."""

from typing import Any

from gyresweep_solver.basin.description import Basin, Precision
from gyresweep_solver.basin.dynamics.instant import COMING_TIME, FORCING_TIME, Instants
from gyresweep_solver.basin.dynamics.inviscid import Layer, fill_layer, layer_members
from gyresweep_solver.basin.dynamics.plugin_calls import PluginCalls, Plugins, call_plugins
from gyresweep_solver.basin.forcing.open_boundaries import Boundary, OpenBoundaries
from gyresweep_solver.basin.forcing.weights import task_of
from gyresweep_solver.basin.forcing.wind import SurfaceForcing, Wind, fill_wind
from gyresweep_solver.basin.grid.levels import Level, Levels
from gyresweep_solver.basin.grid.mesh import Mesh, Owned, PerBand
from gyresweep_solver.contract.bundles import Grid, State
from gyresweep_solver.native.bundles import Bundle, Table
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Point, strides
from gyresweep_solver.native.lanes import masked
from gyresweep_solver.stencils import mean_at_u, mean_at_v

# Time integrals that every step adds to, per unit density and cell area: three powers, the kinetic energy, the
# power with which the time scheme itself damps fast waves, where that is by design, and that of open boundaries.
WIND, FRICTION, DRAG, KINETIC, WAVE_DAMPING, BOUNDARY = INTEGRALS = range(6)


class Terms(Bundle):
    """One band. A loop that needs more, such as scratch of its own, declares a bundle that holds this one."""

    grid: Grid
    owned: Owned
    levels: Table[Level]
    layer: Layer
    wind: Wind
    boundary: Boundary
    plugins: Plugins


class Dynamics:
    """`terms` are the members of that bundle."""

    def __init__(self, basin: Basin, precision: Precision, levels: int, band_rows: int | None = None) -> None:
        self.basin = basin
        self.mesh = mesh = Mesh(basin, precision, band_rows)
        self.instants = Instants(mesh)
        present, coming = map(self.instants.dial, (FORCING_TIME, COMING_TIME))
        layer, wind = layer_members(mesh), SurfaceForcing(mesh, present)
        self.open_boundaries = boundaries = OpenBoundaries(mesh, present, coming)
        weights = [*wind.weights, *boundaries.weights]
        forcing_tasks = [task_of(weights), *boundaries.tasks] if weights else []
        self.levels = Levels(mesh, levels)
        if basin.open_boundaries:
            self.instants.set_tasks(forcing_tasks, [])
            self.instants.look_at(0, 0.0)
            boundaries.hold(self.levels[0][0])
        self.plugins = PluginCalls(mesh, self.levels, self.instants)
        self.instants.set_tasks([*forcing_tasks, *self.plugins.preparations], self.plugins.completions)
        self._state = layer | self.plugins.state
        rows = [dict(zip(("eta", "u", "v"), map(mesh.views, level), strict=True)) for level in self.levels]
        self.terms: dict[str, Any] = {
            "grid": mesh.grid,
            "owned": mesh.owned,
            "levels": mesh.tables(Level, [*map(self.level_members, rows)]),
            "layer": layer,
            "wind": wind.members,
            "boundary": boundaries.members,
            "plugins": self.plugins.members,
        }

    def level_members(self, fields: dict[str, Any]) -> dict[str, Any]:
        """The members of a `Level` with this eta, u and v."""
        return fields | {"state": PerBand(self.mesh.table(State, self._state | fields).row_addresses())}


@inline
def fill_terms(terms: Terms, level: Level) -> None:
    """Every scratch field of the band, for the state at one level."""
    fill_layer(terms.layer, terms.grid, level)
    fill_plugins(terms, level)


@inline
def fill_plugins(terms: Terms, level: Level) -> None:
    """The wind, friction and drag, once the layer is filled."""
    fill_wind(terms.wind, terms.grid, terms.layer.h)
    for p in strides(terms.grid, 0, 0):
        terms.plugins.friction.u[p] = terms.plugins.friction.v[p] = 0.0
    call_plugins(terms.plugins, level.state, 0.0)


@inline
def forces_at_u(terms: Terms, level: Level, p: Point) -> tuple[float, float, float]:
    """Wind, friction and drag after `fill_terms`, as thickness times acceleration; zero where not owned."""
    plugins, owned = terms.plugins, terms.owned.u[p]
    drag = plugins.drag.u[p] - mean_at_u(plugins.drag.rate, p) * level.u[p]
    return masked(owned, terms.wind.u[p]), masked(owned, plugins.friction.u[p]), masked(owned, drag)


@inline
def forces_at_v(terms: Terms, level: Level, p: Point) -> tuple[float, float, float]:
    plugins, owned = terms.plugins, terms.owned.v[p]
    drag = plugins.drag.v[p] - mean_at_v(plugins.drag.rate, p) * level.v[p]
    return masked(owned, terms.wind.v[p]), masked(owned, plugins.friction.v[p]), masked(owned, drag)
