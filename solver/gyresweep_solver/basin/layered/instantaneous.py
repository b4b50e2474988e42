"""The forces on several layers at one instant, in the form that the diagnostics of a single layer read."""

from typing import Any

from gyresweep_solver.basin.dynamics.drag import Drag
from gyresweep_solver.basin.forcing.wind import fill_stress_and_potential
from gyresweep_solver.basin.layered.bands import INTERFACE_DRAG, Band, LayerOnBand, Pair
from gyresweep_solver.basin.layered.components import Component, eastward, northward
from gyresweep_solver.basin.layered.forces import FILM_VISCOSITY, fill_layer_terms, share_of_drag, wind_acceleration
from gyresweep_solver.basin.layered.interface_drag import call_laws, explicit_share, fading
from gyresweep_solver.basin.layered.interface_flux import fill_heights, fill_interface
from gyresweep_solver.basin.layered.thickness import (
    face_thickness,
    fill_column,
    fill_transports_and_pressure,
    mean_of,
)
from gyresweep_solver.native.bundles import Bundle, Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, strides
from gyresweep_solver.native.lanes import in_all_lanes, masked, sum_of_lanes

_THINNEST_FILM = 0.01  # m; the stress of a thinner film would have no bound, although a step stops its flow at once


class OneLayer(Bundle):
    """One layer of a band, and the scratch fields that receive its forces, as thickness times acceleration."""

    band: Band
    number: int
    wind: Pair
    drag: Drag


def fill_forces(states: Any, arguments: Any, dt: float) -> None:
    """Compute the fields of one layer, and the forces of wind, friction and drag on it."""
    a = arguments[0]
    band, layer = a.band, a.band.layers[a.number]
    fill_column(band)
    _fill_held(band)
    fill_stress_and_potential(band.wind, band.grid)
    for above in range(a.number):
        fill_transports_and_pressure(band, band.layers[above])
    fill_layer_terms(band, layer)
    weight_friction(states, arguments, dt)
    rest, rate = layer.drag.rest, a.drag.rate
    for p in strides(band.grid, 1, 0):
        share = share_of_drag(layer.beneath.sums.thickness[p])
        rate[p] = share * layer.drag.rate[p]
        a.drag.rest.xx[p], a.drag.rest.xy[p] = share * rest.xx[p], share * rest.xy[p]
        a.drag.rest.yx[p], a.drag.rest.yy[p] = share * rest.yx[p], share * rest.yy[p]
    x, y, column = eastward(band, layer), northward(band, layer), band.layers[0].sums.thickness
    for p in strides(band.grid, 0, 0):
        a.wind.u[p], a.drag.u[p] = _wind_and_drag(band, layer, x, column, rate, p, p.west)
        a.wind.v[p], a.drag.v[p] = _wind_and_drag(band, layer, y, column, rate, p, p.south)


@inline
def weight_friction(states: Any, arguments: Any, dt: float) -> None:
    """Scale the force of friction from the thickness that the schemes see to the one that carries the flow."""
    band = arguments[0].band
    layer, seen = band.layers[arguments[0].number], band.h_seen
    for p in strides(band.grid, 0, 0):
        band.friction.u[p] *= layer.u.held[p] / mean_of(seen, p, p.west)
        band.friction.v[p] *= layer.v.held[p] / mean_of(seen, p, p.south)


def fill_interface_state(states: Any, arguments: Any, dt: float) -> None:
    """Compute the state that the fluxes under one layer see."""
    fill_heights(arguments[0].band)
    fill_interface(arguments[0].band, arguments[0].number)


def sum_interface_drag(bands: Any, n: int, sums: Numbers) -> None:
    """Sum the power of the drag on all interfaces of one band. It fades out beside an empty layer, as in a step."""
    band = bands[n]
    fill_column(band)
    _fill_held(band)
    power = in_all_lanes(like(band.dt, 0.0))
    for number in range(len(band.layers) - 1):
        call_laws(band, number)
        x, y = eastward(band, band.layers[number]), northward(band, band.layers[number])
        drag = band.interfaces[number].drag
        for p in strides(band.grid, 0, 0):
            power += _interface_power(band.dt, x, band.between.u[p], drag.rate, drag.u, p, p.west)
            power += _interface_power(band.dt, y, band.between.v[p], drag.rate, drag.v, p, p.south)
    sums[INTERFACE_DRAG] = sum_of_lanes(power)


@inline
def _fill_held(band: Band) -> None:
    """Compute the thickness on which drag acts in each layer, for the direction of the present flow."""
    for number in range(len(band.layers) - 1, -1, -1):
        layer = band.layers[number]
        x, y = eastward(band, layer), northward(band, layer)
        for p in strides(band.grid, 0, 0):
            x.faces.held[p] = on_u = face_thickness(band, layer, x.middle[p], p, p.west)
            y.faces.held[p] = on_v = face_thickness(band, layer, y.middle[p], p, p.south)
            x.faces.held_to_bed[p] = x.beneath.held_to_bed[p] + on_u
            y.faces.held_to_bed[p] = y.beneath.held_to_bed[p] + on_v


@inline
def _wind_and_drag(
    band: Band, layer: LayerOnBand, c: Component, column: Field, rate: Field, p: Point, behind: Point
) -> tuple[float, float]:
    """Return the force of the wind, and the part of the drag that `rate` times the velocity does not give."""
    wind = c.faces.held[p] * wind_acceleration(band, layer, column, c.wind, c.inverse_spacing, p, behind)
    share, film = share_of_drag(c.beneath.held_to_bed[p]), FILM_VISCOSITY / max(c.faces.held[p], _THINNEST_FILM)
    resistance = share * mean_of(layer.drag.rate, p, behind) + film - mean_of(rate, p, behind)
    return wind, share * c.cross_drag[p] - resistance * c.middle[p]


@inline
def _interface_power(
    dt: float, c: Component, shear: float, rate: Field, cross: Field, p: Point, behind: Point
) -> float:
    resistance = mean_of(rate, p, behind)
    share = explicit_share(dt * resistance, c.faces.held[p], c.beneath.held[p])
    return masked(c.owned[p], fading(share) * (cross[p] - resistance * shear) * shear)  # type: ignore[no-any-return]
