"""How each time scheme steps the cells of open boundaries.

A scheme first moves their surface as it does any other. What it takes to go from there to the boundary's level is the
water that the outside supplies, and that times the Bernoulli function is the work that the outside does.
"""

import math
from typing import Any

from gyresweep_solver.basin.dynamics.equations import Terms
from gyresweep_solver.basin.dynamics.tendencies import Tendency
from gyresweep_solver.basin.forcing.open_boundaries import radiating_rise
from gyresweep_solver.basin.grid.levels import Level
from gyresweep_solver.basin.stepping.history import History, middle_flow
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, point_at

HELD = 1e20  # on the diagonal of the semi-implicit matrix, where it leaves a cell no choice


@inline
def _kinetic(terms: Terms, past: History, p: Point, k: int) -> float:
    """That part of the Bernoulli function, at the middle of the step."""
    if not (terms.layer.nonlinear and terms.boundary.inertia[k]):
        return 0.0
    (west, south), east, north = middle_flow(past, p), middle_flow(past, p.east)[0], middle_flow(past, p.north)[1]
    return 0.25 * (west * west + east * east + south * south + north * north)


@inline
def mend_forward_backward(terms: Terms, past: History, surfaces: Any, share: float, dt: float) -> tuple[float, float]:
    """Mend the new surface, in the band and beyond it, and the pressure that it has this `share` in.

    Radiation is centred in time. Returns the work, and the lowest level.
    """
    boundary, layer, work, lowest = terms.boundary, terms.layer, 0.0, math.inf
    for n in range(boundary.count):
        p, k = point_at(boundary.places[n], terms.grid._row), boundary.numbers[n]
        surface = surfaces[0] if boundary.places[n] >= 0 else surfaces[1]
        now, unheld, eta = past.now.eta[p], surface[p], boundary.given[k]
        if boundary.leak[k]:
            rise = radiating_rise(boundary, k, now, (unheld - now) / dt)
            eta = now + dt * rise / (1 + 0.5 * dt * boundary.leak[k] / boundary.inertia[k])
        surface[p], lowest = eta, min(lowest, eta)
        layer.bernoulli[p] += share * layer.gravity * (eta - unheld)
        if n < boundary.own_count:
            work += (0.5 * layer.gravity * (now + eta) + _kinetic(terms, past, p, k)) * (eta - unheld)
    return work, lowest


@inline
def mend_tendency(terms: Terms, level: Level, tendency: Tendency) -> float:
    """A held cell is left with none. Returns the power."""
    boundary, power = terms.boundary, 0.0
    for n in range(boundary.own_count):
        p, k = point_at(boundary.places[n], terms.grid._row), boundary.numbers[n]
        rise = radiating_rise(boundary, k, level.eta[p], tendency.eta[p]) if boundary.leak[k] else 0.0
        power += terms.layer.bernoulli[p] * (rise - tendency.eta[p])
        tendency.eta[p] = rise
    return power


@inline
def hold(terms: Terms, level: Level) -> None:
    boundary = terms.boundary
    for n in range(boundary.own_count):
        if not boundary.leak[boundary.numbers[n]]:
            level.eta[point_at(boundary.places[n], terms.grid._row)] = boundary.given[boundary.numbers[n]]


@inline
def work_of_holding(terms: Terms, start: Level, middle: Level) -> float:
    """That raises the held cells from `start` to their given level. The layer is filled for `middle`."""
    boundary, layer, work = terms.boundary, terms.layer, 0.0
    for n in range(boundary.own_count):
        p, k = point_at(boundary.places[n], terms.grid._row), boundary.numbers[n]
        if not boundary.leak[k]:
            head = layer.bernoulli[p] + layer.gravity * (0.5 * (start.eta[p] + boundary.given[k]) - middle.eta[p])
            work += head * (boundary.given[k] - start.eta[p])
    return work


@inline
def pose_implicit(terms: Terms, past: History, new: Level, departure: Field, trend: float, dt: float) -> None:
    """The right-hand side of the Helmholtz problem. Radiation is one of the linear wave terms."""
    boundary = terms.boundary
    for n in range(boundary.own_count):
        p, k = point_at(boundary.places[n], terms.grid._row), boundary.numbers[n]
        now = past.now.eta[p]
        ahead = trend * (now - past.before.eta[p])
        if boundary.leak[k]:
            rise = radiating_rise(boundary, k, now + 0.5 * ahead, (new.eta[p] - now) / dt)
            departure[p] = boundary.inertia[k] * (dt * rise - ahead)
        else:
            departure[p] = HELD * (boundary.given[k] - now - ahead)


@inline
def mend_implicit(terms: Terms, past: History, new: Level, departure: Field, trend: float, theta: float) -> Any:
    """Mend the new surface. Returns the work, what that adds to the step's loss, and the lowest level."""
    boundary, gravity, work, loss, lowest = terms.boundary, terms.layer.gravity, 0.0, 0.0, math.inf
    for n in range(boundary.own_count):
        p, k = point_at(boundary.places[n], terms.grid._row), boundary.numbers[n]
        now, unheld = past.now.eta[p], new.eta[p]
        ahead = trend * (now - past.before.eta[p])
        new.eta[p] = eta = now + ahead + departure[p] if boundary.leak[k] else boundary.given[k]
        work += (gravity * (now + 0.5 * ahead + theta * departure[p]) + _kinetic(terms, past, p, k)) * (eta - unheld)
        loss += gravity * (eta - unheld) * (eta + unheld - 2 * now - ahead)
        lowest = min(lowest, eta)
    return work, loss, lowest
