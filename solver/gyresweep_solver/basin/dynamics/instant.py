"""The instant for which the terms are evaluated, and the work on the whole domain that goes with one.

Bands are taken by several threads, in any order. So what concerns all of them, or must be done in Python, is a task
for the main thread: a preparation comes before each evaluation, and a completion after each step that the run keeps.
"""

from typing import Any

import numba
import numpy as np

from gyresweep_solver.basin.forcing.weights import Dial
from gyresweep_solver.basin.grid.mesh import Mesh
from gyresweep_solver.native.bundles import Bundle, Integers, Numbers, Table, numba_type
from gyresweep_solver.native.compiler import call_task, compile_cached
from gyresweep_solver.native.extending import inline

# The time of the state that plugins see; the time of the forcing; the run's time step; the steps that it has taken.
# Then the time of the state that is being made, and that from which steps of dt are counted: NaN outside a step.
TIME, FORCING_TIME, DT, STEP, COMING_TIME, EPOCH = _NUMBERS = range(6)
_BLENDED = 3


class Task(Bundle):
    kernel: int  # kernel(rows, 0, 0)
    rows: int


class Instant(Bundle):
    numbers: Numbers
    # The state is the sum of the levels in these slots, with these weights.
    slots: Integers
    weights: Numbers
    preparations: Table[Task]
    completions: Table[Task]


class Instants:
    """The arrays behind `Instant`, and its `members`. Tasks are given as the members of `Task`."""

    def __init__(self, mesh: Mesh) -> None:
        self._team = mesh.team
        self.numbers, self.weights = np.zeros(len(_NUMBERS)), np.zeros(_BLENDED)
        self.slots = np.zeros(_BLENDED, dtype=np.int64)
        self.set_tasks([], [])

    def set_tasks(self, preparations: list[dict[str, int]], completions: list[dict[str, int]]) -> None:
        """Before any table takes `members`."""
        tasks = {"preparations": preparations, "completions": completions}
        self.members: dict[str, Any] = {name: Table(numba_type(Task, "float64"), rows) for name, rows in tasks.items()}
        self.members |= {"numbers": self.numbers, "slots": self.slots, "weights": self.weights}
        self._alone: Table[Instant] = Table(numba_type(Instant, "float64"), [self.members])

    def dial(self, time: int) -> Dial:
        return Dial(*(self.numbers[index : index + 1] for index in (time, EPOCH, DT)))

    def look_at(self, slot: int, time: float) -> None:
        """Before the terms are evaluated outside a step."""
        self.numbers[[TIME, FORCING_TIME]], self.slots[:], self.weights[:] = time, slot, (1.0, 0.0, 0.0)
        self.numbers[COMING_TIME], self.numbers[EPOCH] = time, np.nan
        if self.members["preparations"]:
            self._team.call(compile_cached(_prepare_alone, (numba.typeof(self._alone),)), self._alone)


def _prepare_alone(instants: Any) -> None:
    run_tasks(instants[0].preparations)


@inline
def run_tasks(tasks: Table[Task]) -> None:
    for n in range(len(tasks)):
        call_task(tasks[n].kernel, tasks[n].rows, 0, 0)


@inline
def prepare(instant: Instant, time: float, forcing_time: float, slots: Any, weights: Any) -> None:
    """Before the terms are evaluated in a step."""
    instant.numbers[TIME], instant.numbers[FORCING_TIME] = time, forcing_time
    for n in range(_BLENDED):
        instant.slots[n], instant.weights[n] = slots[n], weights[n]
    run_tasks(instant.preparations)


@inline
def prepare_level(instant: Instant, time: float, forcing_time: float, slot: int) -> None:
    prepare(instant, time, forcing_time, (slot, slot, slot), (1.0, 0.0, 0.0))
