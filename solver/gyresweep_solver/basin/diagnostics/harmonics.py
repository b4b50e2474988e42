"""Harmonic analysis of the surface over the averaging window."""

import functools
import math
from typing import Any

import numpy as np

from gyresweep_solver.basin.description import Timing
from gyresweep_solver.basin.dynamics.equations import Dynamics, LayerTerms
from gyresweep_solver.forcing.constituents import FREQUENCIES
from gyresweep_solver.native.bundles import Bundle, BundleTable, Integers, Numbers
from gyresweep_solver.native.fields import Sums, points
from gyresweep_solver.output.harmonic_fit import FEWEST_STEPS_PER_PERIOD, HarmonicFit, frequencies_to_fit, phase_of
from gyresweep_solver.output.schedule import SamplingSchedule
from gyresweep_solver.runs import Arrays, Progress, RunFailedError, describe_time

# Any samples give the fitted harmonics exactly. With this many, other frequencies add almost no noise to the fit.
_SAMPLES_PER_PERIOD, _FEWEST_SAMPLES = 32, 512
_PARTS_FOR_EVERY_STEP = 2


class _Total(Bundle):
    """One running sum of the least-squares fit."""

    values: Sums


class _Band(Bundle):
    """One band of a sample."""

    terms: LayerTerms
    totals: BundleTable[_Total]
    factors: Numbers
    slot: Integers


class Harmonics:
    """The amplitudes and phases of the surface, fitted by least squares to samples of a run."""

    def __init__(self, dynamics: Dynamics, timing: Timing, dt: float) -> None:
        self._basin, mesh = dynamics.basin, dynamics.mesh
        self._layout, self._wanted = mesh.layout, dict(timing.harmonics)
        start, span = timing.window_start, timing.duration - timing.window_start
        fitted = frequencies_to_fit(self._wanted, {name: FREQUENCIES[name] for name in self._basin.tides}, span)
        epoch, own = timing.epoch, timing.own_periods
        harmonics = [
            functools.partial(epoch.waves, name) if epoch and name not in own else frequency
            for name, frequency in fitted.items()
        ]
        self._fit, self._period = HarmonicFit(harmonics), 2 * math.pi / max(fitted.values())
        samples = max(_FEWEST_SAMPLES, _SAMPLES_PER_PERIOD * span / self._period)
        self.schedule = SamplingSchedule(
            start, timing.duration, math.ceil(min(samples, _PARTS_FOR_EVERY_STEP * span / dt))
        )
        self._totals = [self._layout.allocate(dtype=np.float64) for _ in range(self._fit.size)]
        self._factors, self._slot = np.zeros(self._fit.size), np.zeros(1, dtype=np.int64)
        totals = mesh.tables(_Total, [{"values": mesh.views(total)} for total in self._totals])
        members = {"totals": totals, "factors": self._factors, "slot": self._slot}
        # The surface is the sum of the layers' anomalies, so each adds to the same totals.
        self._passes = [mesh.over_bands(_add, _Band, members | {"terms": layer.terms}) for layer in dynamics.layers]

    def sample(self, time: float, clock: Progress, slot: int) -> None:
        if clock.dt * FEWEST_STEPS_PER_PERIOD > self._period * (1 + 1e-6):
            raise RunFailedError(
                f"the time step is {clock.dt:.4g} s at {describe_time(time)}, which is too long to follow a harmonic "
                f"with a period of {self._period:.4g} s; give a shorter time.dt, or drop it from output.harmonics"
            )
        self._slot[0], self._factors[:] = slot, self._fit.add(time, self.schedule.take(time, clock))
        for each in self._passes:
            each.run()

    def state(self) -> Arrays:
        totals = {f"harmonic_sum{n}": self._layout.interior(total) for n, total in enumerate(self._totals)}
        return totals | {"harmonic_products": self._fit.products, "harmonic_schedule": self.schedule.state}

    def fields(self) -> Arrays:
        sums = [self._layout.interior(total) for total in self._totals]
        fields: Arrays = {}
        for number, name in enumerate(self._wanted):
            harmonic = np.where(self._basin.wet, self._fit.harmonic(number, sums), np.nan)
            fields |= {f"{name}_amplitude": np.abs(harmonic), f"{name}_phase": phase_of(harmonic)}
        return fields


def _add(bands: Any, n: int, unused_sums: Numbers) -> None:
    band = bands[n]
    eta = band.terms.levels[band.slot[0]].eta
    for number in range(len(band.totals)):
        total, factor = band.totals[number].values, band.factors[number]
        for p in points(band.terms.grid):
            total[p] += factor * eta[p]
