"""The instant at which the terms are evaluated, and the tasks on the whole domain that belong to it.

Several threads compute the bands, in any order. So work that concerns all bands, or needs Python, is a task for the
main thread. A preparation runs before each evaluation, and a completion runs after each step that the run keeps.
"""

from typing import Any

import numba
import numpy as np

from gyresweep_solver.basin.forcing.weights import TimeSource
from gyresweep_solver.basin.grid.mesh import Mesh
from gyresweep_solver.native.bundles import Bundle, BundleTable, Integers, Numbers, numba_type
from gyresweep_solver.native.compiler import call_task, compile_cached
from gyresweep_solver.native.extending import inline

# Indices into `Instant.numbers`: the time of the state that plugins see, the time of the forcing, the time step, the
# number of steps taken, the time of the new state, and the time from which steps are counted (NaN outside a step).
TIME, FORCING_TIME, DT, STEP, COMING_TIME, EPOCH = _NUMBERS = range(6)
_COMBINED_LEVELS = 3
_ROLES = 9


class Task(Bundle):
    """A compiled function that the main thread calls."""

    kernel: int  # kernel(rows, 0, 0)
    rows: int


class Instant(Bundle):
    """The times, the state and the tasks of one evaluation."""

    numbers: Numbers
    # The state is the sum of the levels in these slots, with these weights.
    slots: Integers
    weights: Numbers
    preparations: BundleTable[Task]
    completions: BundleTable[Task]


class CurrentInstant:
    """The arrays behind `Instant`, and its `members`. Each task is given as the members of a `Task`.

    `roles` holds the slots that the kernels of several layers read and write.
    """

    def __init__(self, mesh: Mesh) -> None:
        self._team = mesh.team
        self.numbers, self.weights = np.zeros(len(_NUMBERS)), np.zeros(_COMBINED_LEVELS)
        self.slots = np.zeros(_COMBINED_LEVELS, dtype=np.int64)
        self.roles = np.zeros(_ROLES, dtype=np.int64)
        self.reporting = np.zeros(1)
        # The members that the state of every plugin has.
        self.state_members = {
            "f": mesh.tiles(mesh.layout.pad(mesh.basin.coriolis("centre"))),
            "time": self.numbers[TIME:],
            "dt": self.numbers[DT:],
            "reporting": self.reporting,
        }
        self.set_tasks([], [])

    def set_tasks(self, preparations: list[dict[str, int]], completions: list[dict[str, int]]) -> None:
        """Set the tasks. This must be done before any table takes `members`."""
        tasks = {"preparations": preparations, "completions": completions}
        self.members: dict[str, Any] = {
            name: BundleTable(numba_type(Task, "float64"), rows) for name, rows in tasks.items()
        }
        self.members |= {"numbers": self.numbers, "slots": self.slots, "weights": self.weights}
        self._alone: BundleTable[Instant] = BundleTable(numba_type(Instant, "float64"), [self.members])

    def time_source(self, time: int) -> TimeSource:
        """Return views for the time with the index `time`, such as FORCING_TIME."""
        return TimeSource(*(self.numbers[index : index + 1] for index in (time, EPOCH, DT)))

    def move_to(self, slot: int, time: float) -> None:
        """Prepare an evaluation outside a step, of the state in `slot` at `time`."""
        self.numbers[[TIME, FORCING_TIME]], self.slots[:], self.weights[:] = time, slot, (1.0, 0.0, 0.0)
        self.numbers[COMING_TIME], self.numbers[EPOCH], self.roles[:] = time, np.nan, slot
        if self.members["preparations"]:
            self._team.call(compile_cached(_prepare_alone, (numba.typeof(self._alone),)), self._alone)


def _prepare_alone(instant: Any) -> None:
    run_tasks(instant[0].preparations)


@inline
def run_tasks(tasks: BundleTable[Task]) -> None:
    for n in range(len(tasks)):
        call_task(tasks[n].kernel, tasks[n].rows, 0, 0)


@inline
def prepare(instant: Instant, time: float, forcing_time: float, slots: Any, weights: Any) -> None:
    """Prepare an evaluation in a step, of the weighted sum of the states in `slots`."""
    instant.numbers[TIME], instant.numbers[FORCING_TIME] = time, forcing_time
    for n in range(_COMBINED_LEVELS):
        instant.slots[n], instant.weights[n] = slots[n], weights[n]
    run_tasks(instant.preparations)


@inline
def prepare_level(instant: Instant, time: float, forcing_time: float, slot: int) -> None:
    """Prepare an evaluation in a step, of the state in one slot."""
    prepare(instant, time, forcing_time, (slot, slot, slot), (1.0, 0.0, 0.0))
