"""The drag between the layers. It is implicit, so at each face the layers form one tridiagonal system.

The stress is equal and opposite on the two layers. An empty layer has no mass, so it passes the stress on, and at the
top or the bottom of the column it exerts none.
"""

from typing import Any

from gyresweep_solver.basin.dynamics.equations import DRAG
from gyresweep_solver.basin.dynamics.plugin_calls import make_calls
from gyresweep_solver.basin.layered.bands import DRAGGED, INTERFACE_DRAG, THIN_FACES, TINY, Band
from gyresweep_solver.basin.layered.components import Component, eastward, northward
from gyresweep_solver.basin.layered.thickness import mean_of
from gyresweep_solver.native.bundles import Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, strides
from gyresweep_solver.native.lanes import in_all_lanes, masked, sum_of_lanes


@inline
def call_laws(band: Band, interface: int) -> None:
    """Call the drag laws of an interface. They see the thinner layer, and the shear in `band.between`."""
    upper, lower = band.layers[interface], band.layers[interface + 1]
    above, below = upper.levels[band.roles[DRAGGED]], lower.levels[band.roles[DRAGGED]]
    for p in strides(band.grid, 1, 1):
        band.between.u[p], band.between.v[p] = above.u[p] - below.u[p], above.v[p] - below.v[p]
        band.h_seen[p] = max(min(upper.fields.h[p], lower.fields.h[p]), upper.floor[p])
    make_calls(band.interfaces[interface].drag_calls, band.interfaces[interface].shear, 0.0)


@inline
def explicit_share(impulse: float, above: float, below: float) -> float:
    """Return the weight of the old shear in the stress: 1/2 for a weak drag, and 0 for a stiff one.

    `impulse` is the resistance times dt. The shear then decays as the velocity does under the bed's drag.
    """
    product = above * below
    return product / (product + product + impulse * (above + below) + TINY)


@inline
def fading(share: float) -> float:
    """Return a factor that is 1 to second order for a weak drag, and 0 for a stiff one, from its `explicit_share`."""
    rest = 1 - share
    return (share + share) * rest / (share * share + rest * rest)


@inline
def couple_layers(band: Band, sums: Numbers) -> None:
    """Add the effect of the interfaces' drag to the new velocity, and its power to `sums`."""
    grid, lowest, zero = band.grid, len(band.layers) - 1, in_all_lanes(like(band.dt, 0.0))
    for p in strides(grid, 0, 0):
        # The mass and the momentum of the layers above, as far as a layer feels them. Friction's scratch is free now.
        band.passed_on.u[p] = band.passed_on.v[p] = band.friction.u[p] = band.friction.v[p] = 0.0
    for n in range(lowest + 1):
        if n < lowest:
            call_laws(band, n)
        layer, lower, drag = band.layers[n], band.layers[min(n + 1, lowest)], band.interfaces[n].drag
        x, y, x_below, y_below = (
            eastward(band, layer),
            northward(band, layer),
            eastward(band, lower),
            northward(band, lower),
        )
        for p in strides(grid, 0, 0):
            _eliminate(band.dt, x, x_below.now, drag.rate, drag.u, band.passed_on.u, band.friction.u, p, p.west)
            _eliminate(band.dt, y, y_below.now, drag.rate, drag.v, band.passed_on.v, band.friction.v, p, p.south)
    for n in range(lowest, -1, -1):
        layer = band.layers[n]
        x, y = eastward(band, layer), northward(band, layer)
        works = zero, zero, zero
        for p in strides(grid, 0, 0):
            works = _substitute(y, layer.fields.h, p, p.south, _substitute(x, layer.fields.h, p, p.west, works))
        sums[INTERFACE_DRAG] += sum_of_lanes(works[0]) / band.dt
        sums[DRAG] += sum_of_lanes(works[1]) / band.dt
        sums[THIN_FACES] += sum_of_lanes(works[2]) / band.dt


@inline
def _eliminate(
    dt: float,
    c: Component,
    below: Field,
    rate: Field,
    cross: Field,
    mass: Field,
    momentum: Field,
    p: Point,
    behind: Point,
) -> None:
    """Express the layer's velocity by that of the layer below, and pass on its `mass` and `momentum`."""
    h, impulse = c.faces.held[p], dt * mean_of(rate, p, behind)
    share = explicit_share(impulse, h, c.beneath.held[p])
    implicit, explicit = impulse * (1 - share), impulse * share * (c.now[p] - below[p]) - dt * cross[p] * fading(share)
    own_mass, own_momentum = mass[p] + h, momentum[p] + h * c.new[p] - explicit
    scale = 1 / (own_mass + implicit + TINY)
    coupling = implicit * scale
    c.faces.offset[p], c.faces.coupling[p] = own_momentum * scale, coupling
    mass[p], momentum[p] = coupling * own_mass, coupling * own_momentum + explicit


@inline
def _substitute(c: Component, thickness: Field, p: Point, behind: Point, works: Any) -> tuple[float, float, float]:
    """Push one face by the stress, and add to `works` that of the stress, of the bed's drag and on the excess.

    The bed and the film resist this push as any other. The velocity without that resistance is left in `offset`.
    """
    c.faces.offset[p] = velocity = c.faces.offset[p] + c.faces.coupling[p] * c.beneath.offset[p]
    h, gain = masked(c.owned[p], c.faces.held[p]), masked(c.owned[p], c.faces.gain[p])
    push = masked(c.owned[p], velocity - c.new[p])
    c.new[p] += gain * push
    work, excess = push * c.middle[p], mean_of(thickness, p, behind) - h
    return works[0] + h * work, works[1] + h * (gain - 1) * work, works[2] + excess * gain * work
