"""What the time-stepping schemes have in common."""

import abc
from collections.abc import Callable
from typing import Any, ClassVar

import numba
import numpy as np

from gyresweep_solver.basin.description import Array
from gyresweep_solver.basin.workspace import Workspace
from gyresweep_solver.native.compiler import compile_cached
from gyresweep_solver.native.denormals import call_flushing

# Time integrals that every step adds to, per unit density and cell area: three powers and the kinetic energy.
WIND, FRICTION, DRAG, KINETIC = range(4)


class Stepper(abc.ABC):
    """Advances a workspace. `slots[0]` is the level of the present state, and `slots[-1]` receives the next."""

    LEVELS: ClassVar[int]
    HISTORY: ClassVar[int]  # how many of the leading slots carry over from one step to the next

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.slots = np.arange(self.LEVELS)
        self._compiled: Any = None

    @abc.abstractmethod
    def advance(self, dt: float, steps: int, history: int, integrals: Array) -> int:
        """Take `steps` steps, given that `history` levels exist so far. Returns how many went well."""

    @abc.abstractmethod
    def side_step(self, dt: float, share: float, history: int, integrals: Array) -> bool:
        """Put the state `share` of a step ahead in the last slot, and leave the run where it is."""

    @abc.abstractmethod
    def respace(self, ratio: float) -> None:
        """Prepare for a time step that is `ratio` times the present one."""

    def call(self, loop: Callable[..., int], *arguments: Any) -> int:
        arguments = (self.workspace.model, self.workspace.halo_copies, *arguments)
        if self._compiled is None:
            self._compiled = compile_cached(loop, tuple(map(numba.typeof, arguments)))
        return int(call_flushing(self._compiled, *arguments))

    def copy_level(self, source: int, target: int) -> None:
        for a, b in zip(self.workspace.levels[source], self.workspace.levels[target], strict=True):
            b[:] = a
