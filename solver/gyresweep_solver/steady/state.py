"""A run that solves for the steady state of a basin. It has one time, zero."""

import math
import time as wall_clock
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gyresweep_solver.basin.description import Basin, Fields
from gyresweep_solver.basin.diagnostics.budgets import Budgets
from gyresweep_solver.basin.diagnostics.fields import at_stations, blank_on_land, constants_of
from gyresweep_solver.basin.diagnostics.means import FORCES, Means
from gyresweep_solver.basin.diagnostics.metrics import metrics_of_state
from gyresweep_solver.basin.diagnostics.schemes import SchemeDiagnostics
from gyresweep_solver.basin.dynamics.equations import Dynamics
from gyresweep_solver.basin.stepping.forward_backward.scheme import ForwardBackward, usual_step
from gyresweep_solver.basin.stepping.rates import RateEstimator
from gyresweep_solver.forcing.varying import VaryingForcing
from gyresweep_solver.runs import Arrays, Pause
from gyresweep_solver.steady.equations import LEVELS, STATE, SteadyEquations
from gyresweep_solver.steady.newton import Newton


@dataclass
class NewtonProgress:
    """The progress of a steady solve, in the form of a run's clock."""

    dt: float = math.nan
    step: int = 0  # Newton corrections
    wall_time: float = 0.0
    time: float = 0.0


class SteadyState:
    """A run that solves for the steady state of a basin, with the same interface as a run in time."""

    forcing_varies = False

    def __init__(self, basin: Basin) -> None:
        if (
            basin.open_boundaries
            or basin.may_vanish
            or basin.ramp
            or any(isinstance(field, VaryingForcing) for field in basin.forcing.values())
        ):
            raise ValueError("a steady state needs one layer, a closed basin and constant forcing")
        self.basin = basin
        self.clock = NewtonProgress()
        self._rates = RateEstimator(basin).of_initial_state()
        self._dynamics = Dynamics(basin, "float64", LEVELS)
        # A scheme that caps its viscosity does so as in a run with dt: auto, so that the two agree.
        dt = usual_step(self._rates)
        self._dynamics.set_step(dt, ForwardBackward.cap_times_dt / dt)
        self._friction = SchemeDiagnostics(self._dynamics)
        self._equations = SteadyEquations(self._dynamics)
        self._budgets = Budgets(self._dynamics)
        self._residual: float | None = None

    def observe(self, time: float = 0.0, pause: Pause = lambda: None) -> Fields:
        if self._residual is None:
            started = wall_clock.perf_counter()
            newton = Newton(self._equations, self._rates.waves, pause)
            try:
                self._residual = newton.residual(newton.solve())  # which leaves the solution in its level
            finally:
                self.clock.step, self.clock.wall_time = newton.iterations, wall_clock.perf_counter() - started
        return self._dynamics.read(STATE)

    def use_threads(self, threads: int) -> None:
        """Do nothing, since most of the time is spent in factorisations, which use one thread."""

    def constants(self) -> Arrays:
        return constants_of(self.basin)

    def series(self, _: Fields) -> dict[str, float]:
        return self._budgets.series(STATE) | self._friction.series(STATE, 0.0)

    def at_stations(self, fields: Fields) -> Arrays:
        return at_stations(self.basin, fields)

    def snapshot(self, fields: Fields) -> Arrays:
        return blank_on_land(self.basin, fields) | self._friction.snapshot(STATE, 0.0)

    def metrics(self, fields: Fields) -> dict[str, float]:
        assert self._residual is not None
        budget = self._budgets.measure(STATE)
        powers = [budget[f"{force}_power"] for force in FORCES]
        # A wind that only tilts the surface does no work, and rounding must not then pass for an imbalance.
        mass = self.basin.density * self.basin.domain.dx * self.basin.domain.dy
        possible = self._equations.forcing * math.sqrt(
            2 * mass * (budget["kinetic_energy"] + budget["potential_energy"])
        )
        largest = max(*map(abs, powers), 1e-6 * possible)
        of_state = metrics_of_state(self.basin, fields)
        return of_state | {
            **_as_means(budget),
            "mean_transport": of_state["max_transport"],
            "mean_eddy_kinetic_energy": 0.0,
            "mean_kinetic_energy_uncertainty": 0.0,
            "mean_transport_uncertainty": 0.0,
            "energy_residual": abs(sum(powers)) / largest if possible else 0.0,
            "capped_share": budget["capped_share"],
            "steady_residual": self._residual,
        }

    def averages(self, _: Fields) -> Arrays:
        means = Means(self._dynamics)
        means.add(STATE, 0.0, 1.0, 1.0)
        return means.fields(_as_means(self._budgets.measure(STATE)))

    def checkpoint(self) -> tuple[dict[str, Any], Arrays]:
        """Return nothing to keep: an interrupted solve starts again, and reaches the same bits."""
        return {}, {}

    def restore(self, clock: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
        """Do nothing, since a checkpoint is empty."""


def _as_means(budget: Mapping[str, float]) -> dict[str, float]:
    return {
        f"mean_{name}": budget[name]
        for name in ("kinetic_energy", *(f"{force}_power" for force in (*FORCES, "boundary")))
    }
