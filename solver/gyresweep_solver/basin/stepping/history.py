"""The base of the time schemes that extrapolate three time levels to the middle of the step."""

import abc
from typing import ClassVar, NamedTuple

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.dynamics.inviscid import LayerFields
from gyresweep_solver.basin.grid.time_levels import TimeLevel
from gyresweep_solver.basin.stepping.clock import Clock
from gyresweep_solver.basin.stepping.stepper import SteppedBand, Stepper
from gyresweep_solver.native.bundles import Integers, Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Point, like


class ThreeLevelStepper(Stepper):
    """A stepper whose `slots` hold the time levels (now, before, earlier, new).

    The first two steps have too few earlier levels, so each is a predictor and a corrector. The corrector uses the
    prediction in place of `before`.
    """

    LEVELS = 4
    HISTORY = 3
    PREDICTOR: ClassVar[tuple[float, ...]]
    CORRECTOR: ClassVar[tuple[float, ...]]

    @abc.abstractmethod
    def weights(self, share: float) -> tuple[float, ...]:
        """Return the weights for a step of `share` times the spacing of the levels, to second order for any share."""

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

    def partial_step(self, clock: Clock, share: float, integrals: Array) -> bool:
        if clock.history < self.HISTORY:
            return self._start(clock, share, integrals, is_kept=False)
        self.set_weights(self.weights(share), share)
        return bool(self.run_loop(self.slots.copy(), clock, share, 1, integrals, is_kept=False))

    def _start(self, clock: Clock, share: float, integrals: Array, *, is_kept: bool) -> bool:
        """Take one predictor-corrector step. Returns whether it succeeded."""
        now, _, spare, new = self.slots.tolist()
        self.set_weights(self.PREDICTOR, share)
        if not self.run_loop(np.array([now, now, now, spare]), clock, share, 1, 0 * integrals, is_kept=False):
            for levels in self.levels:
                levels.duplicate(spare, new)
            return False
        self.set_weights(self.CORRECTOR, share)
        return bool(self.run_loop(np.array([now, spare, now, new]), clock, share, 1, integrals, is_kept=is_kept))


class History(NamedTuple):
    """The last three time levels on one band, and the weights that extrapolate them to the middle of the step."""

    now: TimeLevel
    before: TimeLevel
    earlier: TimeLevel
    to_middle: tuple[float, float, float]


@inline
def history_of(band: SteppedBand, weights: Numbers) -> History:
    levels, slots, dt = band.terms.levels, band.slots, band.dt
    to_middle = like(dt, weights[0]), like(dt, weights[1]), like(dt, weights[2])
    return History(levels[slots[0]], levels[slots[1]], levels[slots[2]], to_middle)


@inline
def middle_thickness(past: History, layer: LayerFields, p: Point) -> float:
    w, share = past.to_middle, layer.nonlinear
    h = layer.h_rest[p] + share * w[0] * past.now.eta[p]
    return h + share * w[1] * past.before.eta[p] + share * w[2] * past.earlier.eta[p]


@inline
def middle_flow(past: History, p: Point) -> tuple[float, float]:
    w = past.to_middle
    u = w[0] * past.now.u[p] + w[1] * past.before.u[p] + w[2] * past.earlier.u[p]
    return u, w[0] * past.now.v[p] + w[1] * past.before.v[p] + w[2] * past.earlier.v[p]


@inline
def rotate(slots: Integers) -> None:
    """Make the new time level the present one, and reuse the oldest for the next step."""
    slots[0], slots[1], slots[2], slots[3] = slots[3], slots[0], slots[1], slots[2]
