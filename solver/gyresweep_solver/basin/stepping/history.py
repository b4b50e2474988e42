"""What the schemes share that extrapolate three time levels to the middle of the step."""

import abc
from typing import ClassVar, NamedTuple

import numpy as np

from gyresweep_solver.basin.description import Array
from gyresweep_solver.basin.dynamics.inviscid import Layer
from gyresweep_solver.basin.grid.levels import Level
from gyresweep_solver.basin.stepping.clock import Clock
from gyresweep_solver.basin.stepping.stepper import SteppedBand, Stepper
from gyresweep_solver.native.bundles import Integers, Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Point, like


class ThreeLevels(Stepper):
    """`slots` names the levels that hold (now, before, earlier, new).

    The first two steps have no history, and are each a predictor and a corrector. The corrector has the prediction in
    place of `before`.
    """

    LEVELS = 4
    HISTORY = 3
    PREDICTOR: ClassVar[tuple[float, ...]]
    CORRECTOR: ClassVar[tuple[float, ...]]

    @abc.abstractmethod
    def weights(self, share: float) -> tuple[float, ...]:
        """For a step that is `share` of the spacing of the history; second order for any share."""

    @abc.abstractmethod
    def set_weights(self, weights: tuple[float, ...], share: float) -> None: ...

    def advance(self, clock: Clock, steps: int, integrals: Array) -> bool:
        end = clock.step + steps
        while clock.history < self.HISTORY and clock.step < end:
            if not self._start(clock, 1.0, integrals, is_kept=True):
                return False
            self.slots[:] = np.roll(self.slots, 1)
            clock.step += 1
        self.set_weights(self.weights(1.0), 1.0)
        clock.step += self.run_loop(self.slots, clock, 1.0, end - clock.step, integrals, is_kept=True)
        return clock.step == end

    def side_step(self, clock: Clock, share: float, integrals: Array) -> bool:
        if clock.history < self.HISTORY:
            return self._start(clock, share, integrals, is_kept=False)
        self.set_weights(self.weights(share), share)
        return bool(self.run_loop(self.slots.copy(), clock, share, 1, integrals, is_kept=False))

    def _start(self, clock: Clock, share: float, integrals: Array, *, is_kept: bool) -> bool:
        now, _, spare, new = self.slots.tolist()
        self.set_weights(self.PREDICTOR, share)
        if not self.run_loop(np.array([now, now, now, spare]), clock, share, 1, 0 * integrals, is_kept=False):
            self.levels.duplicate(spare, new)
            return False
        self.set_weights(self.CORRECTOR, share)
        return bool(self.run_loop(np.array([now, spare, now, new]), clock, share, 1, integrals, is_kept=is_kept))


class History(NamedTuple):
    now: Level
    before: Level
    earlier: Level
    to_middle: tuple[float, float, float]


@inline
def history_of(band: SteppedBand, weights: Numbers) -> History:
    levels, slots, dt = band.terms.levels, band.slots, band.dt
    to_middle = like(dt, weights[0]), like(dt, weights[1]), like(dt, weights[2])
    return History(levels[slots[0]], levels[slots[1]], levels[slots[2]], to_middle)


@inline
def middle_thickness(past: History, layer: Layer, p: Point) -> float:
    w, share = past.to_middle, layer.nonlinear
    h = layer.depth[p] + share * w[0] * past.now.eta[p]
    return h + share * w[1] * past.before.eta[p] + share * w[2] * past.earlier.eta[p]


@inline
def middle_flow(past: History, p: Point) -> tuple[float, float]:
    w = past.to_middle
    u = w[0] * past.now.u[p] + w[1] * past.before.u[p] + w[2] * past.earlier.u[p]
    return u, w[0] * past.now.v[p] + w[1] * past.before.v[p] + w[2] * past.earlier.v[p]


@inline
def rotate(slots: Integers) -> None:
    slots[0], slots[1], slots[2], slots[3] = slots[3], slots[0], slots[1], slots[2]
