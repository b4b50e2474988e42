"""The step of the cells of open boundaries, in each time scheme.

A time scheme first moves the surface of these cells as it does in any other cell. The correction from there to the
boundary's sea level is the water that the outside supplies. That water times the Bernoulli function is the work that
the outside does.
"""

import math
from typing import Any

from gyresweep_solver.basin.dynamics.equations import LayerTerms
from gyresweep_solver.basin.dynamics.tendencies import Tendency
from gyresweep_solver.basin.forcing.open_boundaries import centred_level, radiating_tendency
from gyresweep_solver.basin.grid.time_levels import TimeLevel
from gyresweep_solver.basin.stepping.history import History, middle_flow
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, point_at

CLAMPED = 1e20  # on the diagonal of the Helmholtz matrix, this fixes the value of a cell


@inline
def _kinetic(terms: LayerTerms, past: History, p: Point, k: int) -> float:
    """Return the kinetic part of the Bernoulli function at the middle of the step."""
    if not (terms.layer.nonlinear and terms.boundary.water_share[k]):
        return 0.0
    (west, south), east, north = middle_flow(past, p), middle_flow(past, p.east)[0], middle_flow(past, p.north)[1]
    return 0.25 * (west * west + east * east + south * south + north * north)


@inline
def correct_forward_backward(
    terms: LayerTerms, past: History, surfaces: Any, share: float, dt: float
) -> tuple[float, float]:
    """Correct the new surface in the band and beside it, and the pressure, in which that surface has this `share`.

    Returns the work of the boundary, and the lowest sea level.
    """
    boundary, layer, work, lowest = terms.boundary, terms.layer, 0.0, math.inf
    for n in range(boundary.count):
        p, k = point_at(boundary.places[n], terms.grid._row), boundary.numbers[n]
        surface = surfaces[0] if boundary.places[n] >= 0 else surfaces[1]
        now, uncorrected = past.now.eta[p], surface[p]
        eta = centred_level(boundary, k, now, uncorrected, dt)
        surface[p], lowest = eta, min(lowest, eta)
        layer.bernoulli[p] += share * layer.gravity * (eta - uncorrected)
        if n < boundary.own_count:
            work += (0.5 * layer.gravity * (now + eta) + _kinetic(terms, past, p, k)) * (eta - uncorrected)
    return work, lowest


@inline
def correct_tendency(terms: LayerTerms, level: TimeLevel, tendency: Tendency) -> float:
    """Correct d(eta)/dt, which becomes zero in a clamped cell. Returns the power of the boundary."""
    boundary, power = terms.boundary, 0.0
    for n in range(boundary.own_count):
        p, k = point_at(boundary.places[n], terms.grid._row), boundary.numbers[n]
        rise = radiating_tendency(boundary, k, level.eta[p], tendency.eta[p]) if boundary.radiation_rate[k] else 0.0
        power += terms.layer.bernoulli[p] * (rise - tendency.eta[p])
        tendency.eta[p] = rise
    return power


@inline
def clamp(terms: LayerTerms, level: TimeLevel) -> None:
    """Set the surface of the clamped cells to the given sea level."""
    boundary = terms.boundary
    for n in range(boundary.own_count):
        if not boundary.radiation_rate[boundary.numbers[n]]:
            level.eta[point_at(boundary.places[n], terms.grid._row)] = boundary.given[boundary.numbers[n]]


@inline
def work_of_clamping(terms: LayerTerms, start: TimeLevel, middle: TimeLevel) -> float:
    """Return the work that raises the clamped cells from `start` to the given sea level.

    The fields of the layer must have been computed for `middle`.
    """
    boundary, layer, work = terms.boundary, terms.layer, 0.0
    for n in range(boundary.own_count):
        p, k = point_at(boundary.places[n], terms.grid._row), boundary.numbers[n]
        if not boundary.radiation_rate[k]:
            head = layer.bernoulli[p] + layer.gravity * (0.5 * (start.eta[p] + boundary.given[k]) - middle.eta[p])
            work += head * (boundary.given[k] - start.eta[p])
    return work


@inline
def set_implicit_source(
    terms: LayerTerms, past: History, new: TimeLevel, departure: Field, trend: float, dt: float
) -> None:
    """Set the right-hand side of the Helmholtz problem. Radiation is one of the linear wave terms."""
    boundary = terms.boundary
    for n in range(boundary.own_count):
        p, k = point_at(boundary.places[n], terms.grid._row), boundary.numbers[n]
        now = past.now.eta[p]
        ahead = trend * (now - past.before.eta[p])
        if boundary.radiation_rate[k]:
            rise = radiating_tendency(boundary, k, now + 0.5 * ahead, (new.eta[p] - now) / dt)
            departure[p] = boundary.water_share[k] * (dt * rise - ahead)
        else:
            departure[p] = CLAMPED * (boundary.given[k] - now - ahead)


@inline
def correct_implicit(
    terms: LayerTerms, past: History, new: TimeLevel, departure: Field, trend: float, theta: float
) -> Any:
    """Correct the new surface. Returns the work, its addition to the step's energy loss, and the lowest level."""
    boundary, gravity, work, loss, lowest = terms.boundary, terms.layer.gravity, 0.0, 0.0, math.inf
    for n in range(boundary.own_count):
        p, k = point_at(boundary.places[n], terms.grid._row), boundary.numbers[n]
        now, uncorrected = past.now.eta[p], new.eta[p]
        ahead = trend * (now - past.before.eta[p])
        new.eta[p] = eta = now + ahead + departure[p] if boundary.radiation_rate[k] else boundary.given[k]
        work += (gravity * (now + 0.5 * ahead + theta * departure[p]) + _kinetic(terms, past, p, k)) * (
            eta - uncorrected
        )
        loss += gravity * (eta - uncorrected) * (eta + uncorrected - 2 * now - ahead)
        lowest = min(lowest, eta)
    return work, loss, lowest
