"""The base class of the time schemes: the limits of a scheme's step, its cost, and how a run starts it."""

import abc
import math
from typing import ClassVar

from gyresweep_solver.basin.description import Basin, Timing
from gyresweep_solver.basin.dynamics.equations import Dynamics
from gyresweep_solver.basin.stepping.clock import StepLimit, steps_for
from gyresweep_solver.basin.stepping.control import CappedShare, StepControl
from gyresweep_solver.basin.stepping.rates import Rates
from gyresweep_solver.basin.stepping.stepper import Stepper
from gyresweep_solver.contract.plugins import CAPPED_RATE_TIMES_DT

_MAX_FRICTION_PER_STEP = 0.9  # below 1, so that friction never flips the sign of the shortest wave
_MIN_AUTO_STEPS = 100
# Rough costs on one core of a recent server, in nanoseconds for each cell and step in float64.
_STEP_COST, _FRICTION_COST_PER_REACH, _DRAG_COST, _TRACER_COST = 4.5, 2.0, 1.0, 20.0
_LAYER_COST, _INTERFACE_DRAG_FACTOR = 10.0, 4  # in place of _STEP_COST, for each of several layers; times _DRAG_COST
_FLOAT32_COST_SHARE = 0.6


class UnstableStepError(ValueError):
    """The time step that the user gave is unstable from the start."""


class TimeScheme(abc.ABC):
    """A time scheme, for a run with the given `timing`. Making one compiles and allocates nothing."""

    name: ClassVar[str]  # as in a spec
    stepper_class: ClassVar[type[Stepper]]
    layered_stepper_class: ClassVar[type[Stepper]]
    # What `dt: auto` aims for: a share of the stable limit, and the most radians of rotation and of forcing in a step.
    # With the last of these, the scheme's error in the response to the forcing is about a thousandth.
    chosen_share: ClassVar[float]
    max_rotation_per_step: ClassVar[float] = 0.2
    max_forcing_per_step: ClassVar[float]
    # The damping rate times dt that is set aside for the friction schemes that cap their own viscosity.
    cap_times_dt: ClassVar[float] = CAPPED_RATE_TIMES_DT
    # Whether it damps gravity waves by design. A run then reports the energy that is lost in that way.
    damps_waves: ClassVar[bool] = False
    # With a shore, a step is refused if (waves + first * advection) dt passes the second. None: it allows no shore.
    shore_limit: ClassVar[tuple[float, float] | None] = None
    cost_of_terms: ClassVar[float] = 1.0  # in a step, relative to one evaluation

    def __init__(self, timing: Timing) -> None:
        self.timing = timing

    @abc.abstractmethod
    def stable_limit(self, rates: Rates) -> StepLimit:
        """Return the time step beyond which the scheme is unstable."""

    def chosen_limit(self, rates: Rates) -> StepLimit:
        """Return the time step that `dt: auto` aims for, as far as the state decides it."""
        stable = self.stable_limit(rates)
        return min(
            StepLimit(self.chosen_share * stable.dt, stable.cause),
            StepLimit(step_within(self.max_rotation_per_step, rates.rotation), "rotation"),
            StepLimit(step_within(_MAX_FRICTION_PER_STEP, rates.friction), rates.friction_cause),
        )

    def longest_step(self, rates: Rates) -> StepLimit:
        """Return the time step of `dt: auto`, which the duration and the forcing may also limit."""
        return min(
            self.chosen_limit(rates),
            StepLimit(self.timing.duration / _MIN_AUTO_STEPS, "duration"),
            StepLimit(step_within(1.0, rates.forcing) * self.max_forcing_per_step, "forcing"),
        )

    def first_step(self, rates: Rates) -> StepLimit:
        """Return the time step at the start, which divides the duration. Raises UnstableStepError."""
        timing = self.timing
        if timing.dt is None:
            limit = self.longest_step(rates)
        else:
            limit, stable = StepLimit(min(timing.dt, timing.duration), "given"), self.stable_limit(rates)
            if limit.dt > stable.dt:
                raise UnstableStepError(
                    f"{timing.dt:g} s is unstable: the limit from {stable.cause} is {stable.dt:.4g} s. "
                    f"Use dt: auto, or at most {self.chosen_limit(rates).dt:.3g} s"
                )
        return StepLimit(timing.duration / steps_for(timing.duration, limit.dt), limit.cause)

    def stepper_for(self, basin: Basin) -> type[Stepper]:
        return self.layered_stepper_class if basin.may_vanish else self.stepper_class

    def start(self, dynamics: Dynamics, capped_share: CappedShare) -> StepControl:
        """Compile the step for `dynamics`, and return the control of its length, which holds the stepper."""
        return StepControl(self, dynamics, self.stepper_for(dynamics.basin)(dynamics), capped_share)

    def seconds(self, basin: Basin, steps: float, tracer_parts: int) -> float:
        """Estimate the processor time of `steps` steps, in each of which the tracers take `tracer_parts` substeps."""
        layers = len(basin.layers)
        schemes = [term for layer in basin.layers for term in layer.friction] + [*basin.interface_flux] * (layers - 1)
        laws = layers * len(basin.drag) + (layers - 1) * len(basin.interface_drag) * _INTERFACE_DRAG_FACTOR
        terms = _FRICTION_COST_PER_REACH * sum(term.reach for term in schemes) + _DRAG_COST * laws
        terms += layers * _LAYER_COST if basin.may_vanish else _STEP_COST
        cells = (basin.domain.nx + 4) * (basin.domain.ny + 2)
        cost = self._precision_cost * (terms * self.cost_of_terms + _TRACER_COST * layers * tracer_parts)
        cost += self._solver_cost(basin, cells)
        return 1e-9 * cost * steps * cells

    def factorised_cells(self, basin: Basin) -> int:
        """Return the size of the sparse matrix that the scheme factorises in this basin, or 0 if there is none."""
        return 0

    @property
    def _precision_cost(self) -> float:
        return _FLOAT32_COST_SHARE if self.timing.precision == "float32" else 1.0

    def _solver_cost(self, basin: Basin, cells: int) -> float:
        """Return the nanoseconds that an implicit solve takes for each cell and step."""
        return 0.0


def step_within(bound: float, rate: float) -> float:
    """Return the dt at which `rate` times dt reaches `bound`. A bound below 0.1 counts as 0.1."""
    return max(bound, 0.1) / rate if rate > 0 else math.inf
