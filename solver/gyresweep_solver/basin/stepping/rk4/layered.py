"""The Runge-Kutta step of several layers.

Each stage takes a whole Euler step from the present state, with the tendencies of its own state. The next stage and the
result are weighted means of those steps, so no thickness goes negative. Drag is implicit, and only second order.
"""

from typing import Any

import numpy as np

from gyresweep_solver.basin.dynamics.equations import Dynamics
from gyresweep_solver.basin.dynamics.instant import COMING_TIME, prepare_level
from gyresweep_solver.basin.layered.bands import AFRESH, OF_INTERFACES, OF_SURFACE, TRANSPORT_SHARE
from gyresweep_solver.basin.stepping.layered import (
    ExplicitLoop,
    LayeredPasses,
    combine,
    integrate_layers,
    is_accepted,
    set_roles,
    step_explicitly,
)
from gyresweep_solver.basin.stepping.rk4.step import RungeKuttaStepper, share_of
from gyresweep_solver.basin.stepping.stepper import complete_step, start_of_step
from gyresweep_solver.native.bundles import Numbers


class _Loop(ExplicitLoop):
    """The arguments of the Runge-Kutta loop of several layers."""

    earlier_integrals: Numbers


class LayeredRungeKuttaStepper(RungeKuttaStepper):
    """The compiled Runge-Kutta step of several layers.

    `slots` hold the present state, the state of a stage, that stage's Euler step, and the new state.
    """

    LEVELS = 4

    def compile(self, dynamics: Dynamics) -> None:
        passes = LayeredPasses(self, dynamics)
        passes.weights[[OF_INTERFACES, OF_SURFACE]] = 1.0
        self.compile_loop(
            _advance, _Loop, passes.explicit_members() | {"earlier_integrals": np.zeros(self.integral_count)}
        )


def _advance(loops: Any, halo_copies: Any, steps: int, integrals: Any) -> int:
    """Take steps until one fails, whose result is left in the last slot. Returns the number that succeeded."""
    loop = loops[0]
    for step in range(steps):
        dt, now, staged, euler, new = loop.dt[0], loop.slots[0], loop.slots[1], loop.slots[2], loop.slots[3]
        loop.instant.numbers[COMING_TIME] = start_of_step(loop) + dt
        for index in range(len(integrals)):
            loop.earlier_integrals[index] = integrals[index]
        for stage in range(4):
            source, share = staged if stage else now, share_of(stage)
            time = start_of_step(loop) + (stage + 1) // 2 / 2 * dt
            prepare_level(loop.instant, time, time, source)
            set_roles(loop, now, source, euler, (source, source), (source, source, source, source))
            loop.weights[TRANSPORT_SHARE], loop.weights[AFRESH] = share, 1.0 * (stage == 0)
            if not step_explicitly(loop, halo_copies):
                loop.slots[2], loop.slots[3] = new, euler
                return step
            integrate_layers(loop, integrals, loop.velocity, share * dt)
            if stage < 3:
                combine(loop, halo_copies, (staged, now, euler, now, now), 1.0 if stage == 2 else 0.5, 0.0)
            combine(loop, halo_copies, (new, new if stage else now, euler, now, now), share, 0.0)
        if not is_accepted(loop, new):
            for index in range(len(integrals)):
                integrals[index] = loop.earlier_integrals[index]
            return step
        loop.slots[0], loop.slots[3] = new, now
        complete_step(loop)
    return steps
