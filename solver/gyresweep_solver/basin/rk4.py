"""The classical Runge-Kutta step, fourth order in every term: the reference for accuracy."""

import math
from typing import Any

from gyresweep_solver.basin.description import Array
from gyresweep_solver.basin.dynamics import (
    eta_tendency,
    fill_terms,
    forces_at_u,
    forces_at_v,
    inviscid_u_tendency,
    inviscid_v_tendency,
    keep_transports,
    masked,
    wrap_halo,
)
from gyresweep_solver.basin.stepper import DRAG, FRICTION, KINETIC, WIND, Stepper
from gyresweep_solver.basin.tables import Band, Level, Model
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, like, points
from gyresweep_solver.stencils import mean_at_u, mean_at_v

# Drag is explicit here. A step is cut into pieces until resistance * dt / h is at most this in each.
_MAX_DRAG_PER_PIECE = 0.5
_MAX_PIECES = 1 << 16
_WELL, _STIFF, _BROKEN = range(3)


class RungeKutta(Stepper):
    """`slots` names the levels that hold (now, two stages, the start of a piece, new)."""

    LEVELS = 5
    HISTORY = 1

    def advance(self, dt: float, steps: int, history: int, integrals: Array) -> int:
        return self.call(_advance, self.slots, dt, steps, integrals)

    def side_step(self, dt: float, share: float, history: int, integrals: Array) -> bool:
        return bool(self.call(_advance, self.slots.copy(), share * dt, 1, integrals))

    def respace(self, ratio: float) -> None:
        """There is no history to adjust."""


def _advance(models: Any, halo_copies: Any, slots: Any, dt: float, steps: int, integrals: Any) -> int:
    model = models[0]
    for step in range(steps):
        before = (integrals[0], integrals[1], integrals[2], integrals[3])
        pieces, outcome = 1, _STIFF
        while outcome == _STIFF and pieces <= _MAX_PIECES:
            integrals[0], integrals[1], integrals[2], integrals[3] = before
            outcome = _step_in_pieces(model, halo_copies, slots, dt / pieces, pieces, integrals)
            pieces *= 2
        if outcome != _WELL:
            return step
        slots[0], slots[4] = slots[4], slots[0]
    return steps


@inline
def _step_in_pieces(model: Model, halo_copies: Any, slots: Any, dt: float, pieces: int, integrals: Any) -> int:
    for piece in range(pieces):
        start = slots[0] if piece == 0 else slots[3]
        for stage in range(4):
            source = start if stage == 0 else slots[2 - stage % 2]
            target = slots[1 + stage % 2]
            stiff, vanished = 0.0, 0.0
            for n in range(model.band_count):
                band = model.bands[n]
                weight = dt / 6 if stage in (0, 3) else dt / 3
                fill_tendencies(model, band, band.levels[source], weight, integrals)
                if model.keeps_transports:
                    keep_transports(band, weight / (dt * pieces), piece + stage == 0)
                stiff += _count_stiff(band, dt)
                if stage < 3:
                    _set(band, band.levels[target], band.levels[start], dt if stage == 2 else dt / 2)
                if stage == 0:
                    _set(band, band.levels[slots[4]], band.levels[start], weight)
                else:
                    _add(band, band.levels[slots[4]], weight)
                if stage == 3:
                    vanished += _count_vanished(band, band.levels[slots[4]])
            if stiff > 0:
                return _STIFF
            if vanished > 0:
                return _BROKEN
            wrap_halo(model, target if stage < 3 else slots[4], halo_copies)
        if piece + 1 < pieces:
            for n in range(model.band_count):
                band = model.bands[n]
                _set(band, band.levels[slots[3]], band.levels[slots[4]], 0.0)
            wrap_halo(model, slots[3], halo_copies)
    return _WELL


@inline
def fill_tendencies(model: Model, band: Band, level: Level, weight: float, integrals: Any) -> None:
    """The time derivative of the state at `level`. Adds `weight` times its powers and energy to `integrals`."""
    fill_terms(model, band, level)
    for p in points(band.grid):
        band.eta_tendency[p] = masked(band.owned[p], eta_tendency(band, p))
    wind_power = friction_power = drag_power = energy = like(model.gravity, 0.0)
    for p in points(band.grid):
        wind, friction, drag = forces_at_u(band, level, p)
        h, u = mean_at_u(band.h, p), band.owned_u[p] * level.u[p]
        band.u_tendency[p] = masked(band.owned_u[p], inviscid_u_tendency(band, p) + (wind + friction + drag) / h)
        wind_power, friction_power = wind_power + wind * u, friction_power + friction * u
        drag_power, energy = drag_power + drag * u, energy + h * u * u
    for p in points(band.grid):
        wind, friction, drag = forces_at_v(band, level, p)
        h, v = mean_at_v(band.h, p), band.owned_v[p] * level.v[p]
        band.v_tendency[p] = masked(band.owned_v[p], inviscid_v_tendency(band, p) + (wind + friction + drag) / h)
        wind_power, friction_power = wind_power + wind * v, friction_power + friction * v
        drag_power, energy = drag_power + drag * v, energy + h * v * v
    integrals[WIND] += weight * wind_power
    integrals[FRICTION] += weight * friction_power
    integrals[DRAG] += weight * drag_power
    integrals[KINETIC] += 0.5 * weight * energy


@inline
def _set_field(band: Band, target: Field, start: Field, tendency: Field, dt: float) -> None:
    for p in points(band.grid):
        target[p] = start[p] + like(start[p], dt) * tendency[p]


@inline
def _set(band: Band, target: Level, start: Level, dt: float) -> None:
    _set_field(band, target.eta, start.eta, band.eta_tendency, dt)
    _set_field(band, target.u, start.u, band.u_tendency, dt)
    _set_field(band, target.v, start.v, band.v_tendency, dt)


@inline
def _add(band: Band, target: Level, dt: float) -> None:
    _set(band, target, target, dt)


@inline
def _count_stiff(band: Band, dt: float) -> float:
    count = 0.0
    for p in points(band.grid):
        h = band.h[p]
        count += like(dt, (h > 0) & (band.owned[p] * band.drag.rate[p] * dt > _MAX_DRAG_PER_PIECE * h))
    return count


@inline
def _count_vanished(band: Band, level: Level) -> float:
    """The number of cells that have run dry or hold something that is not a finite number."""
    count = 0.0
    for p in points(band.grid):
        sound = (level.eta[p] >= band.eta_floor[p]) & math.isfinite(level.eta[p] + level.u[p] + level.v[p])
        count += like(count, not sound)
    return count
