"""The forces on one of several layers: the plugins that it calls, and its shares of the wind and of the bed's drag."""

from gyresweep_solver.basin.dynamics.plugin_calls import make_calls
from gyresweep_solver.basin.layered.bands import DRAGGED, SEEN, TINY, Band, LayerOnBand
from gyresweep_solver.basin.layered.thickness import fill_corners, fill_transports_and_pressure, mean_of
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, strides

WIND_DEPTH = 20.0  # m; the wind acts on the water above this depth
WIND_FADING_DEPTH = 0.1  # m; over a shore, the stress falls as the square of a depth below this
DRAG_HEIGHT = 10.0  # m; a layer feels the bed if less water than this lies under it
FILM_VISCOSITY = 3e-6  # m2/s; a layer of thickness h slows at this rate over h^2, as a laminar film does


@inline
def fill_layer_terms(band: Band, layer: LayerOnBand) -> None:
    """Compute the inviscid terms of a layer and call its plugins. Call it from the top down, after `fill_column`."""
    grid, reach = band.grid, layer.fields.reach
    fill_transports_and_pressure(band, layer)
    for p in strides(grid, reach + 1, reach):
        band.h_seen[p] = max(layer.fields.h[p], layer.floor[p])
    make_calls(layer.drag_calls, layer.levels[band.roles[DRAGGED]].state, 0.0)
    if layer.friction_floor > layer.least_floor:
        for p in strides(grid, reach + 1, reach):
            band.h_seen[p] = max(band.h_seen[p], layer.friction_floor)
    fill_corners(band, layer)
    for p in strides(grid, 0, 0):
        band.friction.u[p] = band.friction.v[p] = 0.0
    make_calls(layer.friction_calls, layer.levels[band.roles[SEEN]].state, 0.0)


@inline
def wind_acceleration(
    band: Band, layer: LayerOnBand, column: Field, stress: Field, inverse_spacing: float, p: Point, behind: Point
) -> float:
    """Return the acceleration of a layer by the wind and by `equilibrium_eta`. `column` is the whole thickness."""
    h, whole = mean_of(layer.fields.h, p, behind), mean_of(column, p, behind)
    above = whole - mean_of(layer.sums.thickness, p, behind)
    reached = min(h, max(WIND_DEPTH - above, like(h, 0.0)))
    acceleration = stress[p] * reached / (h * min(whole, WIND_DEPTH) + TINY)
    if band.has_shore:
        share = min(like(h, 1 / WIND_FADING_DEPTH) * h, like(h, 1.0))
        acceleration *= share * share
    if band.wind.equilibrium.count:
        acceleration += (band.wind.potential[p] - band.wind.potential[behind]) * inverse_spacing
    return acceleration


@inline
def share_of_drag(beneath: float) -> float:
    """Return the share of the bed's drag that a layer feels, when this thickness of water lies under it."""
    return max(1 - like(beneath, 1 / DRAG_HEIGHT) * beneath, like(beneath, 0.0))
