"""One run of a water column.

As in a basin, an output time between two steps is reached by a partial step on a copy of the state.
"""

import cmath
import dataclasses
import math
import time as wall_clock
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Timing
from gyresweep_solver.column.bed import BedDrag
from gyresweep_solver.column.description import MixingLength, WaterColumn, column_step, face_conductance, mixing_factor
from gyresweep_solver.column.forcing import VaryingVector, values_at
from gyresweep_solver.column.stepping import MixingCoefficients, advance
from gyresweep_solver.forcing.varying import Times, ramp_factor
from gyresweep_solver.native.compiler import compile_cached
from gyresweep_solver.output.energy_record import EnergyRecord
from gyresweep_solver.output.schedule import STEP_TOLERANCE
from gyresweep_solver.output.tracer_statistics import tracer_statistics
from gyresweep_solver.runs import Arrays, Pause, RunFailedError, describe_time

_CELL_STEPS_BETWEEN_PAUSES = 1_000_000
# The steady state is reached through implicit steps that grow from a second to far beyond any mixing time.
_STEADY_TIME_STEPS = np.geomspace(1, 1e14, 141).tolist()
_MAX_RESIDUAL = 1e-6


@dataclass
class ColumnClock:
    """The time step and the progress of a run. `dt` is NaN in a steady solve."""

    dt: float
    step: int = 0
    wall_time: float = 0.0

    @property
    def time(self) -> float:
        return self.step * self.dt if math.isfinite(self.dt) else 0.0


@dataclass
class Profile:
    """The state of the water column at one time."""

    w: Any  # u + i v
    tracers: Array
    bed_stress: complex = 0j  # over density
    imbalance: float = 0.0  # the magnitudes of the net force over density, summed over the cells
    current: complex = 0j


class ColumnRun:
    """A run of a water column. Without a `timing` it finds the steady state."""

    def __init__(self, column: WaterColumn, timing: Timing | None) -> None:
        self.column = column
        self.clock = ColumnClock(column_step(column, timing).dt if timing else math.nan)
        self._steady = timing is None
        self._record = EnergyRecord(timing, self.clock.dt) if timing else None
        self.forcing_varies = any(isinstance(each, VaryingVector) for each in (column.current, column.wind))
        self._varies = bool(column.ramp) or self.forcing_varies
        self._first_forcing = self._forcing_at(np.zeros(1))
        self._mixing = _mixing_of(column)
        self._bed = BedDrag(column)
        nz = column.cells.nz
        tracers = [np.broadcast_to(np.ravel(tracer.initial), nz) for tracer in column.tracers]
        self._now = Profile(np.full(nz, self._first_forcing[0, 0]), np.array(tracers, dtype=float).reshape(-1, nz))
        if column.initial:
            self._now.w.real, self._now.w.imag = map(np.ravel, column.initial)
        state = self._now.w, self._now.tracers, self._first_forcing
        arguments = self._mixing, self._bed.exchange, self._bed.calls, *state, 1.0, 0.5, 0
        self._compiled = compile_cached(advance, tuple(map(numba.typeof, arguments)))
        self._advance(self._now, 1.0, 0)
        self._initial_imbalance = self._now.imbalance

    def observe(self, time: float, pause: Pause = lambda: None) -> Profile:
        record = self._record
        if record is None:
            return self._now if self.clock.step else self._find_steady_state(pause)
        if time >= (start := record.schedule.start) and not record.schedule.number:
            record.add(start, self.clock, self._energy(self._advance_to(start, record, pause)))
        return self._advance_to(time, record, pause)

    def use_threads(self, threads: int) -> None:
        """Do nothing, since a water column has work for only one thread."""

    def constants(self) -> Arrays:
        return {}

    def at_stations(self, _: object) -> Arrays:
        return {}

    def snapshot(self, profile: Profile) -> Arrays:
        tracers = zip(self.column.tracers, profile.tracers, strict=True)
        return {"u": profile.w.real, "v": profile.w.imag} | {f"tracer_{tracer.name}": c for tracer, c in tracers}

    def series(self, profile: Profile) -> dict[str, float]:
        column, mixing = self.column, self._mixing
        transport = (mixing.thickness * (profile.w - profile.current)).sum()
        series = {
            "kinetic_energy": self._energy(profile),
            "max_speed": np.abs(profile.w).max(),
            "bed_stress_x": column.density * profile.bed_stress.real,
            "bed_stress_y": column.density * profile.bed_stress.imag,
            "transport_x": transport.real,
            "transport_y": transport.imag,
        }
        for n, (tracer, c) in enumerate(zip(column.tracers, profile.tracers, strict=True)):
            series |= tracer_statistics(tracer.name, c, mixing.thickness)
            at_bed = mixing.tracer_conductance[n, 0] + mixing.follows_momentum[n, 0] * mixing.conductance[0]
            series[f"tracer_{tracer.name}_bed_flux"] = at_bed * (mixing.end_values[n, 0] - c[0])
        return {name: float(value) for name, value in series.items()}

    def metrics(self, end: Profile) -> dict[str, float]:
        stress, current = end.bed_stress, end.current
        metrics = {
            "friction_velocity": math.sqrt(abs(stress)),
            "veering_angle": math.degrees(cmath.phase(stress / current)) if stress and current else math.nan,
        }
        return metrics | (self._record.drift() if self._record else {"steady_residual": self._residual()})

    def averages(self, _: Profile) -> Arrays:
        return {}

    def checkpoint(self) -> tuple[dict[str, Any], Arrays]:
        if self._record is None:
            return {}, {}
        arrays = {"w": self._now.w.view(np.float64), "tracers": self._now.tracers}
        return dataclasses.asdict(self.clock), arrays | self._record.state()

    def restore(self, clock: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
        self.clock = dataclasses.replace(self.clock, **clock)
        for name, array in self.checkpoint()[1].items():
            array[:] = arrays[name]

    def _advance_to(self, time: float, record: EnergyRecord, pause: Pause) -> Profile:
        """Step up to `time`, sampling the energy on the way, and return a copy of the state at exactly that time."""
        clock, schedule = self.clock, record.schedule
        between_pauses = max(1, _CELL_STEPS_BETWEEN_PAUSES // (self._now.w.size + self._now.tracers.size + 50))
        while (ahead := time / clock.dt - clock.step) >= 1 - STEP_TOLERANCE:
            steps = int(min(ahead + STEP_TOLERANCE, between_pauses, schedule.steps_ahead(clock)))
            self._advance(self._now, clock.dt, steps)
            clock.step += steps
            if schedule.number and schedule.is_due(clock.time, clock):
                record.add(clock.time, clock, self._energy(self._now))
            pause()
        profile = Profile(self._now.w.copy(), self._now.tracers.copy())
        if ahead > STEP_TOLERANCE:
            self._advance(profile, ahead * clock.dt, 1)
        else:
            self._advance(profile, clock.dt, 0)
        return profile

    def _energy(self, profile: Profile) -> float:
        """Return the kinetic energy per unit area."""
        return float(0.5 * self.column.density * (self._mixing.thickness * np.abs(profile.w) ** 2).sum())

    def _times(self, dt: float, steps: int) -> Times:
        """Return the times at the start and end of the next `steps` steps.

        A whole step's time comes from its number, so that it does not matter where the run paused.
        """
        clock, counts = self.clock, np.arange(steps + 1.0)
        return (clock.step + counts) * dt if dt == clock.dt else clock.time + counts * dt

    def _forcing_at(self, times: Times) -> Any:
        """Return the current and the wind stress over density, with one row for each time. Both include the ramp."""
        column = self.column
        forcing = np.column_stack([values_at(column.current, times), values_at(column.wind, times)])
        if not (is_finite := np.isfinite(forcing)).all():
            row, part = np.argwhere(~is_finite)[0]
            raise RunFailedError(
                f"{('current', 'wind')[part]} is not a finite number at {describe_time(times[row])}; "
                "give a formula that holds for the whole run"
            )
        parts = forcing.view(np.float64)
        parts[:, 2:] /= column.density
        parts *= ramp_factor(times, column.ramp)[:, np.newaxis]
        return forcing

    def _advance(self, profile: Profile, dt: float, steps: int) -> None:
        """Step `profile` in place, without moving the clock. With no steps, only update its diagnostics."""
        started, bed, weight = wall_clock.perf_counter(), self._bed, 1.0 if self._steady else 0.5
        forcing = self._forcing_at(self._times(dt, steps)) if self._varies else self._first_forcing
        taken, profile.bed_stress, profile.imbalance = self._compiled(
            self._mixing, bed.exchange, bed.calls, profile.w, profile.tracers, forcing, dt, weight, steps
        )
        profile.current = complex(forcing[-1, 0])
        self.clock.wall_time += wall_clock.perf_counter() - started
        if not math.isfinite(profile.imbalance):
            laws = ", ".join(term.name for term in self.column.drag)
            cause = f"the drag law ({laws}) returned NaN or infinity" if laws else "the forcing overflows"
            when = (
                "on the way to the steady state"
                if self._steady
                else f"at {describe_time(self.clock.time + taken * dt)}"
            )
            raise RunFailedError(f"the stress became NaN or infinite {when}. Likely cause: {cause}.")

    def _find_steady_state(self, pause: Pause) -> Profile:
        """Find the steady state by ever longer implicit steps."""
        each = self.column.cells.nz // 10 + 10  # a mixing-length front moves one cell in a step
        for dt in _STEADY_TIME_STEPS:
            self._advance(self._now, dt, each)
            self.clock.step += each
            pause()
        if not self._residual() <= _MAX_RESIDUAL:
            raise RunFailedError(
                f"no steady state was found: {self._residual():.2g} of the forcing stays unbalanced. "
                "Likely cause: the eddy viscosity or the drag is zero somewhere, so the bed cannot take the wind"
            )
        return self._now

    def _residual(self) -> float:
        """Return the net force that remains, relative to the stresses at the surface and the bed."""
        stress = abs(complex(self._first_forcing[0, 1])) + abs(self._now.bed_stress)
        return self._now.imbalance / (max(stress, 1e-3 * self._initial_imbalance) or 1.0)


def _mixing_of(column: WaterColumn) -> MixingCoefficients:
    """Return the coefficients that the compiled step needs for this water column."""
    cells, viscosity, faces = column.cells, column.viscosity, column.cells.nz + 1
    if isinstance(viscosity, MixingLength):
        conductance, factor = face_conductance(cells, viscosity.background), mixing_factor(cells, viscosity)
    else:
        conductance, factor = face_conductance(cells, viscosity), np.zeros(faces)
    own, follows = np.zeros((2, len(column.tracers), faces))
    for n, tracer in enumerate(column.tracers):
        is_open = np.array([tracer.bed is not None, *[True] * (faces - 2), tracer.surface is not None])
        if tracer.diffusivity is None:
            follows[n] = is_open
        else:
            own[n] = is_open * face_conductance(cells, tracer.diffusivity, tracer.face_mean)
    ends = np.array([(tracer.bed or 0.0, tracer.surface or 0.0) for tracer in column.tracers]).reshape(-1, 2)
    return MixingCoefficients(cells.thickness, conductance, factor, own, follows, ends, float(column.f))
