"""The step of the velocity in every layer.

From the top down, each layer is pushed by pressure, advection, rotation, wind and friction. From the bed upwards, the
bed's drag and the laminar film resist the result. These act on the thickness that the new flow would have, so a face
that would drain an empty cell stands still. The drag between the layers comes last.
"""

from typing import Any

from gyresweep_solver.basin.dynamics.equations import DRAG, FRICTION, KINETIC, WIND
from gyresweep_solver.basin.dynamics.inviscid import inviscid_u_tendency, inviscid_v_tendency
from gyresweep_solver.basin.dynamics.tendencies import Powers, zero_powers
from gyresweep_solver.basin.forcing.wind import fill_stress_and_potential
from gyresweep_solver.basin.layered.advection import advection_of_u, advection_of_v
from gyresweep_solver.basin.layered.bands import INTERFACE_DRAG, LAYER_KINETIC, THIN_FACES, Band, LayerOnBand
from gyresweep_solver.basin.layered.components import Component, eastward, northward
from gyresweep_solver.basin.layered.forces import FILM_VISCOSITY, fill_layer_terms, share_of_drag, wind_acceleration
from gyresweep_solver.basin.layered.interface_drag import couple_layers
from gyresweep_solver.basin.layered.thickness import face_thickness, fill_column, mean_of
from gyresweep_solver.native.bundles import Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, strides
from gyresweep_solver.native.lanes import in_all_lanes, masked, sum_of_lanes


def step_velocity(bands: Any, n: int, sums: Numbers) -> None:
    """Compute the new velocity of all layers on one band, and the powers and kinetic energies of the step."""
    fill_new_velocity(bands[n], sums)


@inline
def fill_new_velocity(band: Band, sums: Numbers) -> None:
    fill_column(band)
    fill_stress_and_potential(band.wind, band.grid)
    sums[WIND] = sums[FRICTION] = sums[DRAG] = sums[KINETIC] = sums[INTERFACE_DRAG] = sums[THIN_FACES] = 0.0
    for n in range(len(band.layers)):
        fill_layer_terms(band, band.layers[n])
        wind, friction, of_excess, energy = _push_layer(band, band.layers[n])
        sums[WIND] += sum_of_lanes(wind)
        sums[FRICTION] += sum_of_lanes(friction)
        sums[THIN_FACES] += sum_of_lanes(of_excess)
        sums[LAYER_KINETIC + n] = 0.5 * sum_of_lanes(energy)
        sums[KINETIC] += sums[LAYER_KINETIC + n]
    for n in range(len(band.layers) - 1, -1, -1):
        _resist_layer(band, band.layers[n], sums)
    if band.has_interface_drag:
        couple_layers(band, sums)


@inline
def _push_layer(band: Band, layer: LayerOnBand) -> Powers:
    """Leave the change of velocity without drag in the new time level. Returns the powers and twice the energy."""
    grid, fields, column = band.grid, layer.fields, band.layers[0].sums.thickness
    x, y, powers = eastward(band, layer), northward(band, layer), zero_powers(grid)
    zero = powers[0]
    for p in strides(grid, 0, 0):
        advection = advection_of_u(band, layer, x.middle, p) if band.advects_by_transports else zero
        powers = _push(band, layer, x, column, inviscid_u_tendency(fields, grid, p), advection, p, p.west, powers)
    for p in strides(grid, 0, 0):
        advection = advection_of_v(band, layer, y.middle, p) if band.advects_by_transports else zero
        powers = _push(band, layer, y, column, inviscid_v_tendency(fields, grid, p), advection, p, p.south, powers)
    return powers


@inline
def _push(
    band: Band,
    layer: LayerOnBand,
    c: Component,
    column: Field,
    inviscid: float,
    advection: float,
    p: Point,
    behind: Point,
    powers: Powers,
) -> Powers:
    owned, u = c.owned[p], c.middle[p]
    wind = masked(owned, wind_acceleration(band, layer, column, c.wind, c.inverse_spacing, p, behind))
    friction = masked(owned, c.friction[p] / mean_of(band.h_seen, p, behind))
    c.new[p] = push = masked(owned, band.dt * (inviscid + wind + friction + advection))
    c.faces.held[p] = face_thickness(band, layer, c.now[p] + push, p, behind)
    momentum, transport = masked(owned, mean_of(layer.fields.h, p, behind) * u), masked(owned, c.transport[p])
    of_excess = (momentum - transport) * masked(owned, inviscid + wind + friction)
    return (
        powers[0] + transport * wind,
        powers[1] + transport * friction,
        powers[2] + of_excess,
        powers[3] + momentum * u,
    )


@inline
def _resist_layer(band: Band, layer: LayerOnBand, sums: Numbers) -> None:
    """Turn the push in the new time level into the new velocity, and add the power of the drag and the film."""
    x, y, zero = eastward(band, layer), northward(band, layer), in_all_lanes(like(band.dt, 0.0))
    works = zero, zero
    for p in strides(band.grid, 0, 0):
        works = _resist(band, layer, y, p, p.south, _resist(band, layer, x, p, p.west, works))
    sums[DRAG] += sum_of_lanes(works[0]) / band.dt
    sums[THIN_FACES] += sum_of_lanes(works[1]) / band.dt


@inline
def _resist(band: Band, layer: LayerOnBand, c: Component, p: Point, behind: Point, works: Any) -> tuple[float, float]:
    """Compute the new velocity at one face, and add the drag's work on the transport and on the excess to `works`.

    With x the rate of drag times dt, the old velocity decays by 1 / (1 + x + x^2 / 2). That is second order, stable for
    any x, and gives the exact steady balance. It is written with a = h^2 and b = (1 + x) h^2, so that h may be zero.
    """
    h, now, push, beneath = c.faces.held[p], c.now[p], c.new[p], c.beneath.held_to_bed[p]
    share = share_of_drag(beneath)
    a = h * h
    b = a + band.dt * (share * mean_of(layer.drag.rate, p, behind) * h + FILM_VISCOSITY)
    scale = 1 / (a * a + b * b)
    gain = a * (a + b) * scale
    new = (a + a) * a * scale * now + gain * push
    if band.has_tensor_drag:  # its cross terms are explicit, so they must fade where the drag is stiff
        new += band.dt * share * c.cross_drag[p] * h * (a + b) * scale * ((a + a) * b * scale)
    c.new[p] = new = masked(c.owned[p], new)
    c.faces.gain[p], c.faces.held_to_bed[p] = gain, beneath + h
    work = masked(c.owned[p], c.middle[p] * (new - now - push))
    return works[0] + h * work, works[1] + (mean_of(layer.fields.h, p, behind) - h) * work
