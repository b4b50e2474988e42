"""The statistics of a basin's averaging window, from samples that do not depend on the time scheme."""

import math

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Timing
from gyresweep_solver.basin.diagnostics.energy import TotalEnergy
from gyresweep_solver.basin.diagnostics.harmonics import Harmonics
from gyresweep_solver.basin.diagnostics.means import Means
from gyresweep_solver.basin.diagnostics.streamfunction import streamfunction
from gyresweep_solver.basin.diagnostics.transport_record import TransportRecord
from gyresweep_solver.basin.dynamics.equations import BOUNDARY, DRAG, FRICTION, KINETIC, WIND, Dynamics
from gyresweep_solver.basin.layered.bands import INTERFACE_DRAG, INTERFACE_FLUX, LAYER_KINETIC, THIN_FACES
from gyresweep_solver.basin.layered.equations import LayeredDynamics
from gyresweep_solver.output.energy_record import EnergyRecord
from gyresweep_solver.output.schedule import SamplingSchedule
from gyresweep_solver.runs import Arrays, Progress

# A sample for the maps costs about two steps in float64, and twice as many in float32. Spectra cost ten times that.
_STEPS_PER_SAMPLE, _SAMPLES_PER_SPECTRUM = {"float64": 64, "float32": 128}, 32
# A short window is sampled more often: it gets as many samples as take a few hundredths of a second.
_CHEAP_CELL_SAMPLES, _CELLS_OF_OVERHEAD, _FEWEST_SAMPLES = 3_000_000, 2000, 32
_FEWEST_SPECTRA, _MOST_BATCHES = 4, 32


class AveragingWindow:
    """The means, drift and harmonics of a run.

    The run calls `sample` exactly at `start`, and from then on at the steps that `steps_ahead` gives.
    """

    def __init__(self, dynamics: Dynamics, timing: Timing, dt: float) -> None:
        self._basin = basin = dynamics.basin
        self._flood = dynamics.flood if isinstance(dynamics, LayeredDynamics) else None
        self.start, self._span = timing.window_start, timing.duration - timing.window_start
        self._mass = basin.density * basin.domain.dx * basin.domain.dy
        self._first_integrals = np.zeros(dynamics.integral_count)
        self._energy, self._record = TotalEnergy(dynamics), EnergyRecord(timing, dt)
        self._averages = None if timing.average_from is None else _Averages(dynamics, timing, dt)
        self._harmonics = Harmonics(dynamics, timing, dt) if timing.harmonics else None
        self._maps = [maps for maps in (self._averages, self._harmonics) if maps]

    @property
    def has_begun(self) -> bool:
        return self._record.schedule.number > 0

    def steps_ahead(self, clock: Progress) -> float:
        """Return the number of steps until the next sample is due."""
        for_maps = min((maps.schedule.steps_ahead(clock) for maps in self._maps), default=math.inf)
        return min(self._record.schedule.steps_ahead(clock), for_maps)

    def sample(self, time: float, clock: Progress, slot: int, integrals: Array) -> None:
        """Take the samples that are due, of the state in `slot`. `integrals` are the sums over all steps to `time`."""
        if not self.has_begun:
            self._first_integrals[:] = integrals
            if self._flood:
                self._flood.begin(slot)
        if self._record.schedule.is_due(time, clock):
            self._record.add(time, clock, self._energy.measure(slot), integrals[KINETIC])
        for maps in self._maps:
            if maps.schedule.is_due(time, clock):
                maps.sample(time, clock, slot)

    def state(self) -> Arrays:
        state = {"first_integrals": self._first_integrals, **self._record.state()}
        state |= self._flood.state() if self._flood else {}
        return state | {name: array for maps in self._maps for name, array in maps.state().items()}

    def metrics(self, integrals: Array) -> dict[str, float]:
        metrics = self._exact_means(integrals) | self._record.drift()
        metrics["mean_kinetic_energy_uncertainty"] = self._mass * self._record.kinetic_uncertainty()
        return metrics | self._averages.metrics() if self._averages else metrics

    def fields(self, integrals: Array) -> Arrays:
        fields = self._averages.means.fields(self._exact_means(integrals)) if self._averages else {}
        if self._basin.interfaces:
            of_layers = [self.mean_of(integrals, index) for index in range(LAYER_KINETIC, len(integrals))]
            fields["mean_layer_kinetic_energy"] = np.array(of_layers)
        harmonics = self._harmonics.fields() if self._harmonics else {}
        if self._flood:  # a fit would take the bed of a dry cell for low water
            harmonics = {name: np.where(self._flood.fell_dry, np.nan, values) for name, values in harmonics.items()}
            fields |= self._flood.fields() if self._averages else {}
        return fields | harmonics

    def mean_of(self, integrals: Array, index: int) -> float:
        """Return the mean over the window of one of the time integrals, in J or W."""
        return float(self._mass * (integrals[index] - self._first_integrals[index]) / self._span)

    def _exact_means(self, integrals: Array) -> dict[str, float]:
        """Return the means that come from every step, and not from samples."""
        names = {"kinetic_energy": KINETIC, "wind_power": WIND, "friction_power": FRICTION, "drag_power": DRAG}
        names |= {"boundary_power": BOUNDARY}
        if self._basin.interfaces:
            names |= {"interface_drag_power": INTERFACE_DRAG, "interface_flux_power": INTERFACE_FLUX}
        if self._basin.may_vanish:
            names |= {"thin_layer_power": THIN_FACES}
        return {f"mean_{name}": self.mean_of(integrals, index) for name, index in names.items()}


class _Averages:
    """The mean maps and spectra, which a run keeps only if `average_from` is set."""

    def __init__(self, dynamics: Dynamics, timing: Timing, dt: float) -> None:
        self._basin = basin = dynamics.basin
        start, end = timing.window_start, timing.duration
        cheap = _CHEAP_CELL_SAMPLES // (basin.domain.nx * basin.domain.ny + _CELLS_OF_OVERHEAD)
        samples = max(_FEWEST_SAMPLES, cheap, int((end - start) / dt / _STEPS_PER_SAMPLE[timing.precision]))
        spectra = max(_FEWEST_SPECTRA, samples // _SAMPLES_PER_SPECTRUM)
        self.schedule, self._spectral_schedule = (
            SamplingSchedule(start, end, samples),
            SamplingSchedule(start, end, spectra - 2),
        )
        self.means = Means(dynamics)
        self._transports = TransportRecord(basin, min(spectra, _MOST_BATCHES), end - start)

    def sample(self, time: float, clock: Progress, slot: int) -> None:
        spectral = self._spectral_schedule
        spectral_weight = spectral.take(time, clock) if spectral.is_due(time, clock) else 0.0
        self.means.add(slot, time, self.schedule.take(time, clock), spectral_weight)
        if self._transports.is_due(covered := self.schedule.covered):
            with np.errstate(all="ignore"):
                self._transports.add(covered, self.means.mean_flow())

    def state(self) -> Arrays:
        schedules = {"map_schedule": self.schedule.state, "spectral_schedule": self._spectral_schedule.state}
        return schedules | self.means.state() | self._transports.state()

    def metrics(self) -> dict[str, float]:
        domain = self._basin.domain
        return {
            "mean_transport": float(np.abs(streamfunction(self._basin, self.means.mean_flow())).max()),
            "mean_transport_uncertainty": self._transports.uncertainty(),
            "mean_eddy_kinetic_energy": float(self.means.eddy_kinetic_energy().sum() * domain.dx * domain.dy),
        }
