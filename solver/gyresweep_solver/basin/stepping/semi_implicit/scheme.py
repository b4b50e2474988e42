"""The limits and the cost of the semi-implicit step."""

import math

from gyresweep_solver.basin.description import Basin
from gyresweep_solver.basin.dynamics.equations import Dynamics
from gyresweep_solver.basin.stepping.clock import StepLimit
from gyresweep_solver.basin.stepping.control import CappedShare, StepControl
from gyresweep_solver.basin.stepping.rates import Rates
from gyresweep_solver.basin.stepping.semi_implicit.control import SemiImplicitControl
from gyresweep_solver.basin.stepping.semi_implicit.helmholtz.solver import is_flat_rectangle
from gyresweep_solver.basin.stepping.semi_implicit.layered import LayeredSemiImplicitStepper
from gyresweep_solver.basin.stepping.semi_implicit.stability import CAP_TIMES_DT, stability_limit
from gyresweep_solver.basin.stepping.semi_implicit.step import SemiImplicitStepper
from gyresweep_solver.basin.stepping.time_scheme import TimeScheme, step_within

# The rounding error is the machine epsilon times the condition number of the Helmholtz matrix, (1.25 w dt)^2.
_MOST_WAVES_PER_STEP = {"float32": 400.0, "float64": 1e7}
_TRANSFORM_COST, _SUBSTITUTION_COST = 7.0, 20.0  # ns for each cell and step; the second grows with the grid


class SemiImplicit(TimeScheme):
    """The AI2*-AB3 scheme, which takes gravity waves implicitly."""

    name = "semi-implicit"
    stepper_class = SemiImplicitStepper
    layered_stepper_class = LayeredSemiImplicitStepper
    chosen_share = 0.85
    max_rotation_per_step = 0.5
    max_forcing_per_step = 0.035
    cap_times_dt = CAP_TIMES_DT
    damps_waves = True

    def stable_limit(self, rates: Rates) -> StepLimit:
        rounding = self._rounding_limit(rates)
        return min(stability_limit(rates), StepLimit(3 * rounding.dt, rounding.cause))

    def chosen_limit(self, rates: Rates) -> StepLimit:
        slow_waves = step_within(self.max_rotation_per_step, math.hypot(rates.rotation, rates.internal_waves))
        of_layers = [StepLimit(slow_waves, "internal waves")] if rates.internal_waves else []
        return min(super().chosen_limit(rates), self._rounding_limit(rates), *of_layers)

    def start(self, dynamics: Dynamics, capped_share: CappedShare) -> StepControl:
        stepper = self.stepper_for(dynamics.basin)(dynamics)
        assert isinstance(stepper, SemiImplicitStepper)
        return SemiImplicitControl(self, dynamics, stepper, capped_share)

    def factorised_cells(self, basin: Basin) -> int:
        return 0 if is_flat_rectangle(basin) else round(float(basin.wet.mean()) * basin.domain.nx * basin.domain.ny)

    def _solver_cost(self, basin: Basin, cells: int) -> float:
        if is_flat_rectangle(basin):
            return self._precision_cost * _TRANSFORM_COST
        return float(_SUBSTITUTION_COST * max(1.0, cells / 128**2) ** 0.4)

    def _rounding_limit(self, rates: Rates) -> StepLimit:
        precision = self.timing.precision
        return StepLimit(_MOST_WAVES_PER_STEP[precision] / rates.waves, f"rounding in {precision}")
