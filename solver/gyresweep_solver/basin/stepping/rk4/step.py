"""The classical Runge-Kutta step, fourth order in every term: the reference for accuracy."""

import math
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.dynamics.equations import BOUNDARY, Dynamics, LayerTerms
from gyresweep_solver.basin.dynamics.instant import COMING_TIME, prepare_level
from gyresweep_solver.basin.dynamics.tendencies import Tendency, fill_tendency
from gyresweep_solver.basin.dynamics.transports import keep_transports
from gyresweep_solver.basin.grid.time_levels import TimeLevel, wrap_level
from gyresweep_solver.basin.stepping.clock import Clock
from gyresweep_solver.basin.stepping.open_cells import clamp, correct_tendency, work_of_clamping
from gyresweep_solver.basin.stepping.stepper import (
    DRAG_RATE,
    HAS_VANISHED,
    Loop,
    SteppedBand,
    Stepper,
    complete_step,
    has_vanished,
    integrate,
    is_finite,
    start_of_step,
)
from gyresweep_solver.contract.bundles import Grid
from gyresweep_solver.native.bundles import Integers, Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import like, strides
from gyresweep_solver.native.lanes import in_all_lanes, largest_lane, masked, sum_of_lanes
from gyresweep_solver.native.team import Pass, largest, run_pass, total

# Drag is explicit here. A step is divided into substeps (pieces) until resistance * dt / h is at most this.
_MAX_DRAG_PER_PIECE = 0.5
_MAX_PIECES = 1 << 16
_SUCCEEDED, _STIFF, _FAILED = range(3)
_STAGE, _PIECE, _PIECES = range(3)


class _Band(SteppedBand):
    """One band of a Runge-Kutta stage."""

    progress: Integers
    tendency: Tendency


class _Loop(Loop):
    """The arguments of the Runge-Kutta loop."""

    progress: Integers
    earlier_integrals: Numbers
    stage: Pass


class RungeKuttaStepper(Stepper):
    """The compiled Runge-Kutta step.

    `slots` hold the present state, two stages, the end of every second substep, and the new state.
    """

    LEVELS = 5
    HISTORY = 1

    def compile(self, dynamics: Dynamics) -> None:
        progress = {"progress": np.zeros(3, dtype=np.int64)}
        members = self.members_of_one_layer(dynamics) | progress | {"tendency": self.mesh.scratch("eta", "u", "v")}
        stage = self.mesh.over_bands(_stage_band, _Band, members)
        self.compile_loop(
            _advance, _Loop, progress | {"stage": stage.members, "earlier_integrals": stage.sums[0].copy()}
        )

    def advance(self, clock: Clock, steps: int, integrals: Array) -> bool:
        taken = self.run_loop(self.slots, clock, 1.0, steps, integrals, is_kept=True)
        clock.step += taken
        return taken == steps

    def partial_step(self, clock: Clock, share: float, integrals: Array) -> bool:
        return bool(self.run_loop(self.slots.copy(), clock, share, 1, integrals, is_kept=False))


def _advance(loops: Any, halo_copies: Any, steps: int, integrals: Any) -> int:
    """Take steps, each in as many substeps as the drag needs. Returns the number of steps that succeeded."""
    loop = loops[0]
    for step in range(steps):
        for index in range(len(integrals)):
            loop.earlier_integrals[index] = integrals[index]
        pieces, outcome = 1, _STIFF
        while outcome == _STIFF and pieces <= _MAX_PIECES:
            for index in range(len(integrals)):
                integrals[index] = loop.earlier_integrals[index]
            outcome = _step_in_pieces(loop, halo_copies, pieces, integrals)
            pieces *= 2
        if outcome != _SUCCEEDED:
            return step
        loop.slots[0], loop.slots[4] = loop.slots[4], loop.slots[0]
        complete_step(loop)
    return steps


@inline
def _step_in_pieces(loop: _Loop, halo_copies: Any, pieces: int, integrals: Any) -> int:
    """Take one step in `pieces` substeps. Returns _SUCCEEDED, _FAILED, or _STIFF if it needs more substeps."""
    progress, dt = loop.progress, loop.dt[0] / pieces
    for piece in range(pieces):
        for stage in range(4):
            progress[_STAGE], progress[_PIECE], progress[_PIECES] = stage, piece, pieces
            _, source, target, end = _slots_of(loop.slots, progress)
            time = start_of_step(loop) + (piece + (stage + 1) // 2 / 2) * dt
            loop.instant.numbers[COMING_TIME] = start_of_step(loop) + (piece + (stage // 2 + 1) / 2) * dt
            prepare_level(loop.instant, time, time, source)
            run_pass(loop.stage)
            integrate(integrals, loop.stage, share_of(stage) * dt)
            if largest(loop.stage, DRAG_RATE) * dt > _MAX_DRAG_PER_PIECE:
                return _STIFF
            if total(loop.stage, HAS_VANISHED):
                loop.slots[3], loop.slots[4] = loop.slots[3] + loop.slots[4] - end, end
                return _FAILED
            wrap_level(loop.levels[target if stage < 3 else end], halo_copies)
    return _SUCCEEDED


@inline
def share_of(stage: int) -> float:
    """Return the weight of a stage in the result."""
    return 1 / 6 if stage == 0 or stage == 3 else 1 / 3


@inline
def _slots_of(slots: Integers, progress: Integers) -> tuple[int, int, int, int]:
    """Return the slots of the substep's start, of the states that this stage reads and writes, and of its end."""
    stage, to_go = progress[_STAGE], progress[_PIECES] - progress[_PIECE]
    start = slots[0] if progress[_PIECE] == 0 else slots[4 - to_go % 2]
    return start, start if stage == 0 else slots[2 - stage % 2], slots[1 + stage % 2], slots[3 + to_go % 2]


def _stage_band(bands: Any, n: int, sums: Numbers) -> None:
    """Compute one stage on one band."""
    band = bands[n]
    terms, tendency, stage, pieces = band.terms, band.tendency, band.progress[_STAGE], band.progress[_PIECES]
    grid, levels, dt = terms.grid, terms.levels, band.dt / pieces
    start, source, target, end = _slots_of(band.slots, band.progress)
    fill_tendency(tendency, terms, levels[source], sums)
    sums[BOUNDARY] = correct_tendency(terms, levels[source], tendency)
    if stage == 2:  # this stage reads the middle of the substep, and has the given sea level of its end
        sums[BOUNDARY] += work_of_clamping(terms, levels[start], levels[source]) / (share_of(stage) * dt)
    keep_transports(band.transports, terms.layer, grid, share_of(stage) / pieces, band.progress[_PIECE] + stage == 0)
    sums[DRAG_RATE] = _fastest_drag(terms)
    if stage < 3:
        _set(grid, levels[target], levels[start], tendency, dt if stage == 2 else dt / 2)
    checksum = _set(grid, levels[end], levels[start if stage == 0 else end], tendency, share_of(stage) * dt)
    clamp(terms, levels[target if stage < 3 else end])
    is_broken = stage == 3 and (
        not is_finite(checksum) or has_vanished(band, levels[end].eta, like(grid.dx, -math.inf))
    )
    sums[HAS_VANISHED] = 1.0 * is_broken


@inline
def _set(grid: Grid, target: TimeLevel, start: TimeLevel, tendency: Tendency, dt: float) -> float:
    """Set `target` to `start` plus `dt` times `tendency`. Returns a sum that is finite only if all the result is."""
    checksum = in_all_lanes(like(grid.dx, 0.0))
    for p in strides(grid, 0, 0):
        eta, u, v = (
            start.eta[p] + dt * tendency.eta[p],
            start.u[p] + dt * tendency.u[p],
            start.v[p] + dt * tendency.v[p],
        )
        target.eta[p], target.u[p], target.v[p] = eta, u, v
        checksum += eta + u + v
    return float(sum_of_lanes(checksum))


@inline
def _fastest_drag(terms: LayerTerms) -> float:
    fastest = in_all_lanes(like(terms.grid.dx, 0.0))
    for p in strides(terms.grid, 0, 0):
        fastest = max(fastest, masked(terms.owned.centre[p], terms.plugins.drag.rate[p] / terms.layer.h[p]))
    return float(largest_lane(fastest))
