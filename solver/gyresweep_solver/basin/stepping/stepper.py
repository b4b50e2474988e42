"""The base class of the compiled steppers, and the kernel functions that they share."""

import abc
import math
from collections.abc import Callable
from typing import Any, ClassVar

import numba
import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.dynamics.equations import INTEGRALS, Dynamics, LayerTerms
from gyresweep_solver.basin.dynamics.instant import DT, EPOCH, STEP, Instant, run_tasks
from gyresweep_solver.basin.dynamics.transports import StepTransports, Transports
from gyresweep_solver.basin.grid.mesh import PerBand
from gyresweep_solver.basin.grid.time_levels import TimeLevel
from gyresweep_solver.basin.stepping.clock import Clock
from gyresweep_solver.native.bundles import Bundle, BundleTable, Integers, Live, Numbers, numba_type
from gyresweep_solver.native.compiler import compile_cached
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, like, strides
from gyresweep_solver.native.lanes import in_all_lanes, smallest_lane
from gyresweep_solver.native.team import Pass, total

_INTEGRAL_COUNT = len(INTEGRALS)
_EPOCH, _EPOCH_STEP, _IS_KEPT = range(3)  # indices into `Loop.timing`
# Indices into the sums of a band, after those of the integrals.
HAS_VANISHED, DRAG_RATE, OSCILLATION = range(_INTEGRAL_COUNT, _INTEGRAL_COUNT + 3)


class SteppedBand(Bundle):
    """One band as a stepper sees it. Each time scheme extends this with its own scratch."""

    terms: LayerTerms
    transports: Transports
    eta_floor: Field  # below it, the layer has vanished
    highest_floor: float
    # Set before each pass.
    slots: Integers
    dt: Live


class Loop(Bundle):
    """The arguments of the compiled loop over steps. Each time scheme extends this with its passes."""

    levels: BundleTable[TimeLevel]  # of the top layer; whole, as the first band sees them
    slots: Integers
    dt: Numbers
    instant: Instant
    timing: Numbers


class Stepper(abc.ABC):
    """The compiled step of a time scheme. `slots[0]` holds the present state, and `slots[-1]` receives the next."""

    LEVELS: ClassVar[int]
    HISTORY: ClassVar[int]  # how many of the leading slots carry over from one step to the next
    SPARE_LEVELS: ClassVar[int] = 0  # further time levels, which are not in `slots`

    def __init__(self, dynamics: Dynamics) -> None:
        self.levels, self.mesh, self.integral_count = dynamics.levels, dynamics.mesh, dynamics.integral_count
        self.slots, self.dt = np.arange(self.LEVELS), np.zeros(1)
        self.shore_limit = np.array([0.0, math.inf])  # see `TimeScheme.shore_limit`
        self.transports: list[StepTransports] = []  # of each layer
        self._loop_slots, self._timing, self._instant = self.slots.copy(), np.zeros(3), dynamics.instant
        self._loop_members = {"levels": dynamics.layers[0].terms["levels"][0], "instant": self._instant.members}
        self._loop_members |= {"slots": self._loop_slots, "dt": self.dt, "timing": self._timing}
        self.compile(dynamics)

    @abc.abstractmethod
    def compile(self, dynamics: Dynamics) -> None:
        """Make the passes of the step, set `transports`, and call `compile_loop`."""

    def members_of_one_layer(self, dynamics: Dynamics, needs_transports: bool = False) -> dict[str, Any]:
        """Set `transports` for a basin with one layer, and return the members of its `SteppedBand`."""
        mesh, geometry, (layer,) = self.mesh, self.mesh.geometry, dynamics.layers
        self.transports = [StepTransports(mesh, needs_transports)]
        floors = mesh.tiles(geometry.surface_floor())
        highest = PerBand(float(tile[: len(band)].max()) for tile, band in zip(floors, mesh.layout.bands, strict=True))
        members = {"terms": layer.terms, "transports": self.transports[0].members, "slots": self._loop_slots}
        return members | {"dt": self.dt, "eta_floor": floors, "highest_floor": highest}

    @abc.abstractmethod
    def advance(self, clock: Clock, steps: int, integrals: Array) -> bool:
        """Take `steps` steps and count them on the clock. Stops at a step that fails, and returns False."""

    @abc.abstractmethod
    def partial_step(self, clock: Clock, share: float, integrals: Array) -> bool:
        """Compute the state `share` of a step ahead into the last slot, without advancing the run."""

    def resample_history(self, ratio: float) -> bool:
        """Fit the earlier time levels to a step `ratio` times as long. Returns False if they must be made anew."""
        return False

    def is_prepared_for(self, dt: float) -> bool:
        return True

    def prepare(self, dt: float) -> None:  # noqa: B027
        """Do any slow work that steps of `dt` need, such as a factorisation."""

    def compile_loop(self, loop: Callable[..., int], bundle: type, members: dict[str, Any]) -> None:
        """Compile `loop(loops, halo_copies, steps, integrals)`, which returns the number of steps that succeeded."""
        self._loop: BundleTable[Any] = BundleTable(
            numba_type(bundle, self.mesh.precision), [self._loop_members | members]
        )
        self._compiled = compile_cached(loop, tuple(map(numba.typeof, (self._loop, self.mesh.halo_copies, 0, self.dt))))

    def run_loop(self, slots: Any, clock: Clock, share: float, steps: int, integrals: Array, *, is_kept: bool) -> int:
        """Take steps of `share` times the clock's dt, and return how many succeeded.

        `slots` is updated after each step, but the clock is not. `is_kept` is False for steps that will be discarded.
        """
        self._loop_slots[:], self.dt[0] = slots, share * clock.dt
        self._timing[:], self._instant.numbers[STEP] = (clock.epoch, clock.epoch_step, is_kept), clock.step
        self._instant.numbers[EPOCH] = clock.epoch
        taken = self.mesh.team.call(self._compiled, self._loop, self.mesh.halo_copies, steps, integrals)
        slots[:] = self._loop_slots
        return int(taken)


@inline
def start_of_step(loop: Loop) -> float:
    """Return the time at which the step begins, computed as the clock does, so that pauses cannot change it."""
    numbers = loop.instant.numbers
    return loop.timing[_EPOCH] + (numbers[STEP] - loop.timing[_EPOCH_STEP]) * numbers[DT]


@inline
def is_kept(loop: Loop) -> bool:
    """Return whether the run goes on from this step's result, which is not so for a predictor or a partial step."""
    return loop.timing[_IS_KEPT] != 0


@inline
def complete_step(loop: Loop) -> None:
    """Run the completions of a step that is kept, once `slots[0]` holds its result."""
    if is_kept(loop):
        run_tasks(loop.instant.completions)
        loop.instant.numbers[STEP] += 1


@inline
def has_vanished(band: SteppedBand, eta: Field, lowest: float) -> bool:
    """Return whether the layer has vanished anywhere in the band, given that `eta` is nowhere below `lowest`."""
    if not lowest < band.highest_floor:
        return False
    room = in_all_lanes(like(lowest, 0.0))
    for p in strides(band.terms.grid, 0, 0):
        room = min(room, eta[p] - band.eta_floor[p])
    return bool(smallest_lane(room) < 0)


@inline
def is_finite(value: float) -> bool:
    """Return what `math.isfinite` does. That subtracts the value from itself, which the compiler may simplify away."""
    return abs(value) < math.inf


@inline
def integrate(integrals: Any, work: Pass, dt: float) -> None:
    """Add `dt` times the sums of a pass to the time integrals."""
    for index in range(_INTEGRAL_COUNT):
        integrals[index] += dt * total(work, index)
