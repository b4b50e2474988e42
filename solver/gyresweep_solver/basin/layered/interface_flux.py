"""The volume fluxes that plugins pass under the interfaces.

The flux under an interface is added to the transport of the layer below it, and taken from that of the layer above. So
no flux changes the volume of a layer or the height of the surface.
"""

from typing import Any

from gyresweep_solver.basin.dynamics.plugin_calls import make_calls
from gyresweep_solver.basin.layered.bands import INTERFACE_FLUX, SEEN, Band, Faces, LayerOnBand
from gyresweep_solver.basin.layered.thickness import fill_thickness, kinetic_energy
from gyresweep_solver.native.bundles import Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, strides
from gyresweep_solver.native.lanes import in_all_lanes, masked, sum_of_lanes

_MOST_PER_FACE = 0.2  # the share of a cell's water that a flux may take through one face in one step


def add_interface_fluxes(bands: Any, n: int, sums: Numbers) -> None:
    """Add the flux under each interface to the transports of one band, and sum its power."""
    band = bands[n]
    fill_heights(band)
    for p in strides(band.grid, 0, 0):
        band.passed_on.u[p] = band.passed_on.v[p] = 0.0  # the flux under the next interface down
    sums[INTERFACE_FLUX] = 0.0
    for number in range(len(band.layers) - 2, -1, -1):
        interface = band.interfaces[number]
        fill_interface(band, number)
        make_calls(interface.flux_calls, interface.states[band.roles[SEEN]].state, 0.0)
        sums[INTERFACE_FLUX] += _add_limited(band, band.layers[number], band.layers[number + 1])


@inline
def fill_heights(band: Band) -> None:
    """Compute the thickness of every layer, and the height of its top in the state that plugins see."""
    for number in range(len(band.layers) - 1, -1, -1):
        layer = band.layers[number]
        reach, eta, below = layer.fields.reach, layer.levels[band.roles[SEEN]].eta, layer.beneath.sums
        fill_thickness(band, layer, reach + 1, reach)
        for p in strides(band.grid, reach + 1, reach):
            layer.sums.height[p] = below.height[p] + eta[p]
            layer.sums.thickness[p] = below.thickness[p] + layer.donor[p]


@inline
def fill_interface(band: Band, interface: int) -> None:
    """Compute the state that the plugins of an interface see, and clear the flux, which is `band.between`."""
    upper, lower = band.layers[interface], band.layers[interface + 1]
    for p in strides(band.grid, upper.fields.reach + 1, upper.fields.reach):
        band.spare[p] = lower.bed_above_top[p] + lower.sums.height[p]
        band.h_seen[p], band.h_seen_below[p] = (
            max(upper.fields.h[p], upper.floor[p]),
            max(lower.fields.h[p], lower.floor[p]),
        )
        band.between.u[p] = band.between.v[p] = 0.0


@inline
def _add_limited(band: Band, upper: LayerOnBand, lower: LayerOnBand) -> float:
    """Limit the flux under one interface, and add it to the transports of the two layers. Returns its power."""
    grid, column, head, above = band.grid, band.layers[0].sums.thickness, band.spare, band.h_seen
    level_above, level_below = upper.levels[band.roles[SEEN]], lower.levels[band.roles[SEEN]]
    for p in strides(grid, 1, 0):
        kinetic = kinetic_energy(band, level_below, p) - kinetic_energy(band, level_above, p)
        head[p], above[p] = lower.fields.gravity * head[p] + kinetic, column[p] - lower.sums.thickness[p]
    across, along = _MOST_PER_FACE * grid.dx / band.dt, _MOST_PER_FACE * grid.dy / band.dt
    power = in_all_lanes(like(grid.dx, 0.0))
    for p in strides(grid, 0, 0):
        u = masked(
            band.owned.u[p], _limited(band.between.u[p], band.passed_on.u[p], across, above, lower.donor, p, p.west)
        )
        v = masked(
            band.owned.v[p], _limited(band.between.v[p], band.passed_on.v[p], along, above, lower.donor, p, p.south)
        )
        band.passed_on.u[p], band.passed_on.v[p] = u, v
        _exchange(upper.u, lower.u, u, p)
        _exchange(upper.v, lower.v, v, p)
        power += masked(band.owned.u[p], u * (head[p] - head[p.west]) * grid.inv_dx)
        power += masked(band.owned.v[p], v * (head[p] - head[p.south]) * grid.inv_dy)
    return sum_of_lanes(power)  # type: ignore[no-any-return]


@inline
def _limited(flux: float, beneath: float, speed: float, above: Field, h: Field, p: Point, behind: Point) -> float:
    """Return `flux` within what the water `above` can return, and what the layer of thickness `h` under it can carry.

    That layer carries the difference from the flux `beneath`, under the next interface. A NaN stays, and fails the run.
    """
    flux = max(min(flux, speed * above[p]), -speed * above[behind])
    return max(min(flux, beneath + speed * h[behind]), beneath - speed * h[p])


@inline
def _exchange(upper: Faces, lower: Faces, flux: float, p: Point) -> None:
    upper.transport[p] -= flux
    lower.transport[p] += flux
