"""The forward-backward step of several layers: first every thickness, then the pressures and the velocities."""

from typing import Any

from gyresweep_solver.basin.dynamics.equations import Dynamics
from gyresweep_solver.basin.dynamics.instant import COMING_TIME, prepare_level
from gyresweep_solver.basin.layered.bands import OF_INTERFACES, OF_SURFACE
from gyresweep_solver.basin.stepping.forward_backward.step import ForwardBackwardStepper
from gyresweep_solver.basin.stepping.history import rotate
from gyresweep_solver.basin.stepping.layered import (
    MIDDLE_SLOT,
    ExplicitLoop,
    LayeredPasses,
    extrapolate,
    integrate_layers,
    is_accepted,
    set_roles,
    step_explicitly,
    wrap_slot,
)
from gyresweep_solver.basin.stepping.stepper import complete_step, start_of_step
from gyresweep_solver.native.bundles import Numbers


class _Loop(ExplicitLoop):
    """The arguments of the forward-backward loop of several layers."""

    to_middle: Numbers


class LayeredForwardBackwardStepper(ForwardBackwardStepper):
    """The compiled forward-backward step of several layers."""

    SPARE_LEVELS = 1

    def compile(self, dynamics: Dynamics) -> None:
        self._passes = LayeredPasses(self, dynamics)
        self.compile_loop(_advance, _Loop, self._passes.explicit_members() | {"to_middle": self.step_weights})

    def set_weights(self, weights: tuple[float, ...], share: float) -> None:
        super().set_weights(weights, share)
        for first in (OF_INTERFACES, OF_SURFACE):
            self._passes.weights[first : first + 4] = weights[3:]


def _advance(loops: Any, halo_copies: Any, steps: int, integrals: Any) -> int:
    """Take steps until one fails, whose result is left in the `new` slot. Returns the number that succeeded."""
    loop = loops[0]
    for step in range(steps):
        start, dt = start_of_step(loop), loop.dt[0]
        now, before, earlier, new = loop.slots[0], loop.slots[1], loop.slots[2], loop.slots[3]
        loop.instant.numbers[COMING_TIME] = start + dt
        prepare_level(loop.instant, start, start + dt / 2, now)
        extrapolate(loop, halo_copies, loop.to_middle)
        set_roles(loop, now, MIDDLE_SLOT, new, (now, now), (new, now, before, earlier))
        if not (step_explicitly(loop, halo_copies) and is_accepted(loop, new)):
            return step
        integrate_layers(loop, integrals, loop.velocity, dt)
        wrap_slot(loop, halo_copies, new)
        rotate(loop.slots)
        complete_step(loop)
    return steps
