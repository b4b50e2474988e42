"""One run of a basin in time: stepping, output and checkpoints.

Output never changes the run. An output time between two steps is reached by a partial step, whose result is discarded
afterwards. So the trajectory is the same for any choice of output.
"""

import dataclasses
import time as wall_clock
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Fields, Timing
from gyresweep_solver.basin.diagnostics import failure
from gyresweep_solver.basin.diagnostics.budgets import Budgets
from gyresweep_solver.basin.diagnostics.fields import at_stations, blank_on_land, constants_of
from gyresweep_solver.basin.diagnostics.metrics import metrics_of_state
from gyresweep_solver.basin.diagnostics.schemes import SchemeDiagnostics
from gyresweep_solver.basin.diagnostics.window import AveragingWindow
from gyresweep_solver.basin.dynamics.equations import BOUNDARY, DRAG, FRICTION, WAVE_DAMPING, WIND
from gyresweep_solver.basin.layered.bands import INTERFACE_DRAG, INTERFACE_FLUX, THIN_FACES
from gyresweep_solver.basin.layered.equations import dynamics_of
from gyresweep_solver.basin.stepping.clock import Clock
from gyresweep_solver.basin.stepping.schemes import time_scheme_of
from gyresweep_solver.basin.tracers.tracers import Tracers
from gyresweep_solver.forcing.varying import VaryingForcing
from gyresweep_solver.output.schedule import STEP_TOLERANCE
from gyresweep_solver.runs import Arrays, Pause, RunFailedError, pausing_meanwhile

_CELL_STEPS_BETWEEN_PAUSES = 5_000_000


@dataclass(frozen=True)
class Observation:
    """The state of a run at one time. `fields` may be views, which are valid until the run continues."""

    fields: Fields
    time: float
    slot: int
    integrals: Array
    tracer_copy: int


class Simulation:
    """A run of a basin that is stepped in time."""

    def __init__(self, basin: Basin, timing: Timing, band_rows: int | None = None) -> None:
        self.basin = basin
        self.timing = timing
        self._scheme = scheme = time_scheme_of(timing)
        stepper = scheme.stepper_for(basin)
        self._dynamics = dynamics = dynamics_of(
            basin, timing.precision, stepper.LEVELS + stepper.SPARE_LEVELS, band_rows
        )
        self._budgets = Budgets(dynamics)
        self._control = scheme.start(dynamics, self._budgets.capped_share)
        self._stepper = self._control.stepper
        self._tracers = Tracers(dynamics, self._stepper.transports) if basin.tracers else None
        self._schemes = SchemeDiagnostics(dynamics)
        self._integrals = np.zeros(dynamics.integral_count)
        self._window = AveragingWindow(dynamics, timing, self.clock.dt)
        self._initial_energy = _energy(self._budgets.measure(0))
        self._threads = 1

    @property
    def clock(self) -> Clock:
        return self._control.clock

    @property
    def forcing_varies(self) -> bool:
        return bool(self.basin.tides) or any(isinstance(field, VaryingForcing) for field in self.basin.forcing.values())

    def use_threads(self, threads: int) -> None:
        self._threads = threads

    def observe(self, time: float, pause: Pause = lambda: None) -> Observation:
        """Step to `time`, which must not lie in the run's past. Calls `pause` every fraction of a second."""
        window = self._window
        if time >= window.start and not window.has_begun:
            first = self._reach(window.start, pause)
            window.sample(window.start, self.clock, first.slot, first.integrals)
        return self._reach(time, pause)

    def series(self, observation: Observation) -> dict[str, Any]:
        series = self._budgets.series(observation.slot, observation.time)
        series |= self._schemes.series(observation.slot, observation.time)
        if self._tracers:
            series |= self._tracers.series(observation.tracer_copy, observation.fields.eta)
        return series

    def at_stations(self, observation: Observation) -> Arrays:
        return at_stations(self.basin, observation.fields)

    def snapshot(self, observation: Observation) -> Arrays:
        fields = blank_on_land(self.basin, observation.fields)
        fields |= self._schemes.snapshot(observation.slot, observation.time)
        return fields | self._tracers.snapshot(observation.tracer_copy) if self._tracers else fields

    def constants(self) -> Arrays:
        return constants_of(self.basin)

    def metrics(self, end: Observation) -> dict[str, float]:
        """Return the numbers that summarise the whole run, given the observation at its end."""
        basin, domain = self.basin, self.basin.domain
        mass = basin.density * domain.dx * domain.dy
        of_layers = (INTERFACE_DRAG, INTERFACE_FLUX, THIN_FACES) if basin.may_vanish else ()
        work = mass * end.integrals[[WIND, FRICTION, DRAG, BOUNDARY, *of_layers, WAVE_DAMPING]]
        energy = _energy(self.series(end))
        largest_term = max(self._initial_energy, energy, *np.abs(work))
        unexplained = abs(energy - self._initial_energy - work.sum())
        metrics = metrics_of_state(basin, end.fields) | {
            **self._window.metrics(end.integrals),
            "energy_residual": float(unexplained / largest_term) if largest_term else 0.0,
            "capped_share": self.clock.capped_steps / max(1, self.clock.next_survey - self.clock.survey_gap),
        }
        if self._scheme.damps_waves:
            metrics["wave_damping"] = float(0.0 - work[-1] / largest_term) if largest_term else 0.0
            metrics["mean_wave_damping_power"] = self._window.mean_of(end.integrals, WAVE_DAMPING)
        return metrics

    def averages(self, end: Observation) -> Arrays:
        return self._window.fields(end.integrals)

    def checkpoint(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Return the numbers and arrays from which `restore` continues exactly as this run would."""
        return dataclasses.asdict(self.clock), self._state() | self._dynamics.memory()

    def restore(self, clock: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
        self._control.restore(clock)
        self._dynamics.restore_memory(arrays)
        for name, array in self._state().items():
            array[:] = arrays[name]

    def _state(self) -> Arrays:
        """Return the arrays of a checkpoint, as views that `restore` can write to."""
        arrays = {"integrals": self._integrals, **self._window.state(), **self._control.state()}
        for age, slot in enumerate(self._stepper.slots[: self._stepper.HISTORY]):
            for n, levels in enumerate(self._dynamics.levels):
                prefix = f"layer {n} " if n else ""
                arrays |= {f"{prefix}{name}{age}": a for name, a in zip("euv", levels[slot], strict=True)}
        return arrays | (self._tracers.state() if self._tracers else {})

    def _reach(self, time: float, pause: Pause) -> Observation:
        """Take whole steps up to `time`, and then a partial step if `time` lies between two steps."""
        clock, stepper, tracers, window = self.clock, self._stepper, self._tracers, self._window
        cells = self._dynamics.mesh.layout.row * self.basin.domain.ny * len(self.basin.layers)
        while (ahead := clock.steps_to(time)) >= 1 - STEP_TOLERANCE:
            started = wall_clock.perf_counter()
            self._prepare(pause)
            step_cost = cells * (1 + 2 * tracers.pieces // len(self.basin.layers)) if tracers else cells
            between_pauses = max(1, _CELL_STEPS_BETWEEN_PAUSES // step_cost)
            to_sample = window.steps_ahead(clock)
            steps = int(min(ahead + STEP_TOLERANCE, clock.next_survey - clock.step, between_pauses, to_sample))
            if not self._advance(steps) and not self._control.shorten_after_failure():
                raise self._failure(clock.time + clock.dt, stepper.slots[-1])
            if window.has_begun:
                window.sample(clock.time, clock, int(stepper.slots[0]), self._integrals)
            if clock.step == clock.next_survey and not self._control.survey():
                raise self._failure(clock.time, stepper.slots[0])
            clock.wall_time += wall_clock.perf_counter() - started
            pause()
        slot, integrals = int(stepper.slots[0]), self._integrals.copy()
        tracer_copy = tracers.now if tracers else 0
        if ahead > STEP_TOLERANCE:
            self._prepare(pause)
            if self._control.shorten_before_partial_step():
                return self._reach(time, pause)
            slot = int(stepper.slots[-1])
            if not stepper.partial_step(clock, ahead, integrals):
                raise self._failure(time, slot)
            if tracers:
                tracer_copy = tracers.follow(stepper.slots[0], slot, ahead * clock.dt, time)
        return Observation(self._dynamics.read(slot), time, slot, integrals, tracer_copy)

    def _prepare(self, pause: Pause) -> None:
        """Set the number of threads, and do the slow preparation for the present dt if there is any."""
        self._dynamics.mesh.use_threads(self._threads)
        if not self._stepper.is_prepared_for(self.clock.dt):
            with pausing_meanwhile(pause):
                self._stepper.prepare(self.clock.dt)

    def _advance(self, steps: int) -> bool:
        """Take `steps` steps of the flow and the tracers. Returns whether all of them succeeded."""
        clock, stepper, tracers = self.clock, self._stepper, self._tracers
        if tracers is None:
            return stepper.advance(clock, steps, self._integrals)
        for _ in range(steps):
            before, time = stepper.slots[0], clock.time
            if not stepper.advance(clock, 1, self._integrals):
                return False
            tracers.now = tracers.follow(before, stepper.slots[0], clock.dt, time)
        return True

    def _failure(self, time: float, bad_slot: int) -> RunFailedError:
        """Return the error that explains why the state in `bad_slot` is not valid."""
        suspect, work = self.clock.suspect, self._integrals
        if suspect is None and work[FRICTION] > max(work[WIND] + work[BOUNDARY], 0.0):
            suspect = "friction added energy; the scheme does so, or its max_rate is too low or not declared"
        last_good, bad = self._dynamics.read(self._stepper.slots[0]), self._dynamics.read(bad_slot)
        return failure.explain(self.basin, time, last_good, bad, suspect)


def _energy(series: Mapping[str, float]) -> float:
    return series["kinetic_energy"] + series["potential_energy"]
