"""One run of a basin: its clock, the control of its time step, and what can be observed of it.

Output never bends the run. A time that falls between two steps is reached by a shorter step to the side,
which is then dropped, so the trajectory is the same whatever is asked of it.
"""

import dataclasses
import time as wall_clock
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_solver.basin.description import Array, Basin, Fields, Timing
from gyresweep_solver.basin.diagnostics import failure
from gyresweep_solver.basin.diagnostics.budgets import Budgets
from gyresweep_solver.basin.diagnostics.fields import blank_on_land, constants_of
from gyresweep_solver.basin.diagnostics.metrics import metrics_of_state
from gyresweep_solver.basin.diagnostics.schemes import SchemeReports
from gyresweep_solver.basin.diagnostics.window import Window
from gyresweep_solver.basin.dynamics.equations import BOUNDARY, DRAG, FRICTION, INTEGRALS, WAVE_DAMPING, WIND, Dynamics
from gyresweep_solver.basin.stepping.clock import Clock
from gyresweep_solver.basin.stepping.control import control_of
from gyresweep_solver.basin.stepping.forward_backward import ForwardBackward
from gyresweep_solver.basin.stepping.rk4 import RungeKutta
from gyresweep_solver.basin.stepping.semi_implicit import SemiImplicit
from gyresweep_solver.basin.stepping.stepper import Stepper
from gyresweep_solver.basin.tracers.tracers import Tracers
from gyresweep_solver.forcing.varying import Varying
from gyresweep_solver.runs import Arrays, Pause, RunFailedError, pausing_meanwhile

_STEPPERS: dict[str, type[Stepper]] = {
    "forward-backward": ForwardBackward,
    "rk4": RungeKutta,
    "semi-implicit": SemiImplicit,
}
_CELL_STEPS_BETWEEN_PAUSES = 5_000_000
_ON_A_STEP = 1e-7


@dataclass(frozen=True)
class Observation:
    """The run at one time. `fields` are views, which hold until the run moves on."""

    fields: Fields
    time: float
    slot: int
    integrals: Array
    tracer_copy: int


class Simulation:
    def __init__(self, basin: Basin, timing: Timing, band_rows: int | None = None) -> None:
        self.basin = basin
        self.timing = timing
        kind = _STEPPERS[timing.scheme]
        self._dynamics = dynamics = Dynamics(basin, timing.precision, kind.LEVELS, band_rows)
        self._levels, self._stepper, self._budgets = dynamics.levels, kind(dynamics), Budgets(dynamics)
        self._control = control_of(dynamics, self._stepper, timing, self._budgets.capped_share)
        self._tracers = Tracers(dynamics, self._stepper.transports) if basin.tracers else None
        self._schemes = SchemeReports(dynamics)
        self._integrals = np.zeros(len(INTEGRALS))
        self._window = Window(dynamics, timing, self.clock.dt)
        self._initial_energy = _energy(self._budgets.measure(0))
        self._threads = 1

    @property
    def clock(self) -> Clock:
        return self._control.clock

    @property
    def forcing_varies(self) -> bool:
        return bool(self.basin.tides) or any(isinstance(field, Varying) for field in self.basin.forcing.values())

    def use_threads(self, threads: int) -> None:
        self._threads = threads

    def observe(self, time: float, pause: Pause = lambda: None) -> Observation:
        """Run on to `time`, which may not lie behind the run. Calls `pause` every fraction of a second."""
        window = self._window
        if time >= window.start and not window.has_begun:
            first = self._reach(window.start, pause)
            window.sample(window.start, self.clock, first.slot, first.integrals)
        return self._reach(time, pause)

    def series(self, observation: Observation) -> dict[str, float]:
        series = self._budgets.series(observation.slot, observation.time)
        series |= self._schemes.series(observation.slot, observation.time)
        return (
            series | self._tracers.series(observation.tracer_copy, observation.fields.eta) if self._tracers else series
        )

    def at_stations(self, observation: Observation) -> Arrays:
        return self.basin.stations.read(observation.fields) if self.basin.stations else {}

    def snapshot(self, observation: Observation) -> Arrays:
        fields = blank_on_land(self.basin, observation.fields) | self._schemes.snapshot(
            observation.slot, observation.time
        )
        return fields | self._tracers.snapshot(observation.tracer_copy) if self._tracers else fields

    def constants(self) -> Arrays:
        return constants_of(self.basin)

    def metrics(self, end: Observation) -> dict[str, float]:
        basin, domain = self.basin, self.basin.domain
        mass = basin.density * domain.dx * domain.dy
        work = mass * end.integrals[[WIND, FRICTION, DRAG, BOUNDARY, WAVE_DAMPING]]
        energy = _energy(self.series(end))
        largest_term = max(self._initial_energy, energy, *np.abs(work))
        unexplained = abs(energy - self._initial_energy - work.sum())
        metrics = metrics_of_state(basin, end.fields) | {
            **self._window.metrics(end.integrals),
            "energy_residual": float(unexplained / largest_term) if largest_term else 0.0,
            "wave_damping": float(0.0 - work[-1] / largest_term) if largest_term else 0.0,
            "capped_share": self.clock.capped_steps / max(1, self.clock.next_survey - self.clock.survey_gap),
        }
        if self.timing.scheme != "semi-implicit":
            return {name: value for name, value in metrics.items() if "wave_damping" not in name}
        return metrics

    def averages(self, end: Observation) -> Arrays:
        return self._window.fields(end.integrals)

    def checkpoint(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Numbers and arrays from which `restore` goes on exactly as this run would."""
        return dataclasses.asdict(self.clock), self._state() | self._dynamics.plugins.memory()

    def restore(self, clock: Mapping[str, Any], arrays: Mapping[str, Array]) -> None:
        self._control.restore(clock)
        self._dynamics.plugins.restore(arrays)
        for name, array in self._state().items():
            array[:] = arrays[name]

    def _state(self) -> Arrays:
        arrays = {"integrals": self._integrals, **self._window.state(), **self._control.state()}
        for age, slot in enumerate(self._stepper.slots[: self._stepper.HISTORY]):
            arrays |= {f"{name}{age}": a for name, a in zip("euv", self._levels[slot], strict=True)}
        return arrays | (self._tracers.state() if self._tracers else {})

    def _reach(self, time: float, pause: Pause) -> Observation:
        clock, stepper, tracers, window = self.clock, self._stepper, self._tracers, self._window
        cells = self._dynamics.mesh.layout.row * self.basin.domain.ny
        while (ahead := clock.steps_to(time)) >= 1 - _ON_A_STEP:
            started = wall_clock.perf_counter()
            self._prepare(pause)
            between_pauses = max(
                1, _CELL_STEPS_BETWEEN_PAUSES // (cells * (1 + (2 * tracers.pieces if tracers else 0)))
            )
            to_sample = window.steps_ahead(clock)
            steps = int(min(ahead + _ON_A_STEP, clock.next_survey - clock.step, between_pauses, to_sample))
            if not self._advance(steps) and not self._control.rescue():
                raise self._blow_up(clock.time + clock.dt, stepper.slots[-1])
            if window.has_begun:
                window.sample(clock.time, clock, int(stepper.slots[0]), self._integrals)
            if clock.step == clock.next_survey and not self._control.survey():
                raise self._blow_up(clock.time, stepper.slots[0])
            clock.wall_time += wall_clock.perf_counter() - started
            pause()
        slot, integrals = int(stepper.slots[0]), self._integrals.copy()
        tracer_copy = tracers.now if tracers else 0
        if ahead > _ON_A_STEP:
            self._prepare(pause)
            if self._control.has_just_shortened():
                return self._reach(time, pause)
            slot = int(stepper.slots[-1])
            if not stepper.side_step(clock, ahead, integrals):
                raise self._blow_up(time, slot)
            if tracers:
                tracer_copy = tracers.follow(stepper.slots[0], slot, ahead * clock.dt, time)
        return Observation(self._levels.read(slot), time, slot, integrals, tracer_copy)

    def _prepare(self, pause: Pause) -> None:
        self._dynamics.mesh.use_threads(self._threads)
        if not self._stepper.is_prepared_for(self.clock.dt):
            with pausing_meanwhile(pause):
                self._stepper.prepare(self.clock.dt)

    def _advance(self, steps: int) -> bool:
        """Returns whether all went well."""
        clock, stepper, tracers = self.clock, self._stepper, self._tracers
        if tracers is None:
            return stepper.advance(clock, steps, self._integrals)
        for _ in range(steps):
            before, time = stepper.slots[0], clock.time
            if not stepper.advance(clock, 1, self._integrals):
                return False
            tracers.now = tracers.follow(before, stepper.slots[0], clock.dt, time)
        return True

    def _blow_up(self, time: float, bad_slot: int) -> RunFailedError:
        suspect, work = self.clock.suspect, self._integrals
        if suspect is None and work[FRICTION] > max(work[WIND] + work[BOUNDARY], 0.0):
            suspect = "friction added energy; the scheme does so, or its max_rate is too low or not declared"
        last_good, bad = self._levels.read(self._stepper.slots[0]), self._levels.read(bad_slot)
        return failure.explain(self.basin, time, last_good, bad, suspect)


def _energy(series: Mapping[str, float]) -> float:
    return series["kinetic_energy"] + series["potential_energy"]
