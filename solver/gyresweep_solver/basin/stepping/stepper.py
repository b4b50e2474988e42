"""What the time-stepping schemes have in common."""

import abc
from collections.abc import Callable
from typing import Any, ClassVar

import numba
import numpy as np

from gyresweep_solver.basin.description import VANISHING_SHARE, Array
from gyresweep_solver.basin.dynamics.equations import INTEGRALS, Dynamics, Terms
from gyresweep_solver.basin.dynamics.instant import DT, EPOCH, STEP, Instant, run_tasks
from gyresweep_solver.basin.dynamics.transports import StepTransports, Transports
from gyresweep_solver.basin.grid.levels import Level
from gyresweep_solver.basin.grid.mesh import PerBand
from gyresweep_solver.basin.stepping.clock import Clock
from gyresweep_solver.native.bundles import Bundle, Integers, Live, Numbers, Table, numba_type
from gyresweep_solver.native.compiler import compile_cached
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, like, strides
from gyresweep_solver.native.lanes import in_all_lanes, smallest_lane
from gyresweep_solver.native.team import Pass, total

_INTEGRAL_COUNT = len(INTEGRALS)
_EPOCH, _EPOCH_STEP, _IS_KEPT = range(3)  # the course of a loop
# What a band leaves in its sums, after the integrals.
HAS_VANISHED, DRAG_RATE, OSCILLATION = range(_INTEGRAL_COUNT, _INTEGRAL_COUNT + 3)


class SteppedBand(Bundle):
    """Each scheme extends this with its own scratch."""

    terms: Terms
    transports: Transports
    eta_floor: Field  # below it, the layer has vanished
    highest_floor: float
    # Set before each pass.
    slots: Integers
    dt: Live


class Loop(Bundle):
    """What the loop over steps works with. Each scheme extends this with its passes."""

    levels: Table[Level]  # whole, as the first band sees them
    slots: Integers
    dt: Numbers
    instant: Instant
    course: Numbers


class Stepper(abc.ABC):
    """Advances the state. `slots[0]` is the level of the present state, and `slots[-1]` receives the next."""

    LEVELS: ClassVar[int]
    HISTORY: ClassVar[int]  # how many of the leading slots carry over from one step to the next

    def __init__(self, dynamics: Dynamics, needs_transports: bool = False) -> None:
        self.levels, self.mesh = dynamics.levels, dynamics.mesh
        self.slots = np.arange(self.LEVELS)
        self.transports = StepTransports(self.mesh, needs_transports)
        basin, geometry = dynamics.basin, self.mesh.geometry
        can_vanish = geometry.wet & geometry.owned & (basin.nonlinear or basin.has_forced_level)
        floor = np.where(can_vanish, (VANISHING_SHARE - 1) * geometry.at_centres(basin.depth), -np.inf)
        floors, self._slots_in_hand, self._dt = self.mesh.tiles(floor), self.slots.copy(), np.zeros(1)
        highest = PerBand(
            float(tile[: len(band)].max()) for tile, band in zip(floors, self.mesh.layout.bands, strict=True)
        )
        controls = {"slots": self._slots_in_hand, "dt": self._dt}
        self.band_members = {"terms": dynamics.terms, "transports": self.transports.members, **controls}
        self.band_members |= {"eta_floor": floors, "highest_floor": highest}
        self._course, self._instants = np.zeros(3), dynamics.instants
        self._loop_members = {"levels": dynamics.terms["levels"][0], "instant": self._instants.members, **controls}
        self._loop_members["course"] = self._course

    @abc.abstractmethod
    def advance(self, clock: Clock, steps: int, integrals: Array) -> bool:
        """Take `steps` steps and count them on the clock. Stops at one that does not go well, and returns False."""

    @abc.abstractmethod
    def side_step(self, clock: Clock, share: float, integrals: Array) -> bool:
        """Put the state `share` of a step ahead in the last slot, and leave the run where it is."""

    def respace(self, ratio: float) -> bool:
        """Fit the history to a step that is `ratio` times the present one. False if it must be gathered anew."""
        return False

    def is_prepared_for(self, dt: float) -> bool:
        return True

    def prepare(self, dt: float) -> None:  # noqa: B027
        """Whatever steps of `dt` need that may take long."""

    def compile_loop(self, loop: Callable[..., int], bundle: type, members: dict[str, Any]) -> None:
        """`loop(loops, halo_copies, steps, integrals)` takes steps, and returns how many went well."""
        self._loop: Table[Any] = Table(numba_type(bundle, self.mesh.precision), [self._loop_members | members])
        self._compiled = compile_cached(
            loop, tuple(map(numba.typeof, (self._loop, self.mesh.halo_copies, 0, self._dt)))
        )

    def run_loop(self, slots: Any, clock: Clock, share: float, steps: int, integrals: Array, *, is_kept: bool) -> int:
        """Steps that are `share` of the clock's, from its time. Moves `slots` on with each, and leaves the clock."""
        self._slots_in_hand[:], self._dt[0] = slots, share * clock.dt
        self._course[:], self._instants.numbers[STEP] = (clock.epoch, clock.epoch_step, is_kept), clock.step
        self._instants.numbers[EPOCH] = clock.epoch
        taken = self.mesh.team.call(self._compiled, self._loop, self.mesh.halo_copies, steps, integrals)
        slots[:] = self._slots_in_hand
        return int(taken)


@inline
def start_of_step(loop: Loop) -> float:
    """As the clock counts, so that it does not depend on where a loop was broken off."""
    numbers = loop.instant.numbers
    return loop.course[_EPOCH] + (numbers[STEP] - loop.course[_EPOCH_STEP]) * numbers[DT]


@inline
def complete_step(loop: Loop) -> None:
    """Once `slots[0]` holds its result."""
    if loop.course[_IS_KEPT]:
        run_tasks(loop.instant.completions)
        loop.instant.numbers[STEP] += 1


@inline
def has_vanished(band: SteppedBand, eta: Field, lowest: float) -> bool:
    """Whether the layer has vanished anywhere in the band, given that `eta` is nowhere below `lowest`."""
    if not lowest < band.highest_floor:
        return False
    room = in_all_lanes(like(lowest, 0.0))
    for p in strides(band.terms.grid, 0, 0):
        room = min(room, eta[p] - band.eta_floor[p])
    return bool(smallest_lane(room) < 0)


@inline
def integrate(integrals: Any, work: Pass, dt: float) -> None:
    for index in range(_INTEGRAL_COUNT):
        integrals[index] += dt * total(work, index)
