"""Newton's method on the steady equations, with two fallbacks: continuation in the wind, and pseudo-time steps.

Progress is judged by the length of the next correction (Deuflhard's natural monotonicity test), not by the
residual, which fast gravity waves would dominate.
"""

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.linalg import norm
from scipy import sparse
from scipy.sparse.linalg import splu

from gyresweep_solver.arrays import Array
from gyresweep_solver.runs import Pause, RunFailedError, pausing_meanwhile
from gyresweep_solver.steady.equations import SteadyEquations
from gyresweep_solver.steady.jacobian import jacobian

LinearSolve = Callable[[Array], Array]

_TOLERANCE = 1e-9  # on the correction, relative to the state
_TOLERANCE_ON_THE_WAY = 1e-3
_MAX_RESIDUAL = 1e-6
_MAX_JACOBIANS_PER_TRY = 10
_MAX_TRIES = 40
_MIN_DAMPING = 1 / 32
_MIN_WIND_STEP = 1 / 256
_MAX_PSEUDO_STEPS = 80
# A small rate on the diagonal lets the factorisation keep its order of pivots. It slows convergence a little,
# and leaves the answer alone. As a share of the fastest wave frequency, it balances that against rounding.
_REGULARISATION = 1e-8
_TYPICAL_DRAG_COEFFICIENT = 0.1  # of wind stress over speed squared, to guess a speed before there is a flow


class Newton:
    """The search for one steady state."""

    def __init__(self, equations: SteadyEquations, wave_frequency: float, pause: Pause) -> None:
        self.iterations = 0
        self._equations = equations
        self._pause = pause
        self._diagonal = np.full(equations.size, 1e-4 * _REGULARISATION * wave_frequency)
        self._diagonal[equations.eta.part] = _REGULARISATION * wave_frequency
        self._rest = equations.with_initial_volume(np.zeros(equations.size))
        self._initial_size = float(norm(equations.initial))
        self._imbalance = equations.forcing or float(norm(equations(equations.initial)))
        self._drained = False

    def residual(self, x: Array) -> float:
        """Return the size of the tendency, relative to the wind forcing or, with no wind, to the initial tendency."""
        left = float(norm(self._equations(x)))
        return left / self._imbalance if self._imbalance else left

    def solve(self) -> Array:
        """Return the steady state. Raises RunFailedError, with the reason, if there is no convergence."""
        with np.errstate(all="ignore"):
            if not math.isfinite(self.residual(self._equations.initial)):
                raise RunFailedError("the forces on the initial state are NaN or infinite; a plugin is at fault")
            if (x := self._iterate(self._equations.initial, 1.0)) is not None:
                return x
            share, x = self._raise_wind()
            if share == 1:
                return x
            if (settled := self._follow_flow(x)) is not None:
                return settled
        raise RunFailedError(self._explain(share))

    def _iterate(self, x: Array, share: float) -> Array | None:
        """Return the solution near `x` under this share of the wind, or None if the corrections stop shrinking."""
        function = functools.partial(self._equations, wind_share=share)
        tolerance = _TOLERANCE if share == 1 else _TOLERANCE_ON_THE_WAY
        for _ in range(_MAX_JACOBIANS_PER_TRY):
            solve = self._factorise(x, share)
            step, damping, moved = solve(function(x)), 1.0, False
            while True:
                self._pause()
                trial = self._equations.with_initial_volume(x + damping * step)
                small = norm(step) <= tolerance * max(float(norm(x)), self._initial_size)
                if small and (share < 1 or self.residual(trial) <= _MAX_RESIDUAL):
                    return trial
                self._drained = self._equations.has_vanished(trial)
                next_step = solve(function(trial))
                contraction = math.inf if self._drained else float(norm(next_step) / norm(step))
                if contraction < 1 - damping / 4:
                    self.iterations += 1
                    x, step, moved = trial, next_step, True
                    if damping < 1 or contraction > 0.5:
                        break  # to compute a new Jacobian
                elif moved:
                    break
                elif (damping := damping / 2) < _MIN_DAMPING:
                    return None
        return None

    def _raise_wind(self) -> tuple[float, Array]:
        """Raise the wind in steps from rest. Returns the largest share of it that was reached, and the flow there."""
        share, stride, x, slope = 0.0, 0.25, self._rest, np.zeros_like(self._rest)
        for _ in range(_MAX_TRIES if self._equations.forcing else 0):
            target = min(1.0, share + stride)
            found = self._iterate(x + (target - share) * slope, target)
            if found is None:
                stride = (target - share) / 3
            else:
                slope = (found - x) / (target - share)
                share, stride, x = target, 1.5 * stride, found
            if share == 1 or stride < _MIN_WIND_STEP * share or stride < _MIN_WIND_STEP**2:
                break
        return share, x

    def _follow_flow(self, x: Array) -> Array | None:
        """Look for another branch of solutions, by ever longer implicit time steps under the full wind."""
        size = float(norm(x) or self._equations.forcing / self._diagonal.max())
        rate = 10 * self._imbalance / size
        for _ in range(_MAX_PSEUDO_STEPS):
            solve = self._factorise(x, 1.0, rate)
            step = solve(self._equations(x))
            trial = self._equations.with_initial_volume(x + step)
            error = float(norm(solve(self._equations(trial) - rate * step)) / norm(step))
            if self._equations.has_vanished(trial) or not error < 0.5:
                rate *= 4
                continue
            self.iterations += 1
            x = trial
            if error < 0.01 and norm(step) < _TOLERANCE_ON_THE_WAY * norm(x):
                return self._iterate(x, 1.0)
            rate *= min(1.0, max(0.25, math.sqrt(error / 0.2)))
        return None

    def _factorise(self, x: Array, share: float, rate: float = 0.0) -> LinearSolve:
        """Return a function that solves (rate - Jacobian) step = residual, with the Jacobian at `x`."""

        def function(state: Array) -> Array:
            self._pause()
            return self._equations(state, share)

        matrix = sparse.diags_array(self._diagonal + rate) - jacobian(self._equations, function, x, self._increments(x))
        try:
            with pausing_meanwhile(self._pause):
                factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        except (RuntimeError, MemoryError) as error:
            if "singular" in str(error):  # the caller then sees a step that fails
                return lambda residual: np.full_like(residual, np.nan)
            raise RunFailedError("the Jacobian is too large to factorise; coarsen the grid, or step in time") from error
        solve: LinearSolve = factors.solve
        return solve

    def _increments(self, x: Array) -> Array:
        """Return the increments of the finite differences.

        From rest the increment of velocity is a likely speed, since quadratic drag laws have no slope at zero.
        """
        equations, basin = self._equations, self._equations.basin
        speed = np.abs(x / equations.weights)[equations.eta.part.stop :].max(initial=0.0)
        likely = math.sqrt(equations.strongest_wind / _TYPICAL_DRAG_COEFFICIENT)
        increments = np.full(x.size, 1e-5 * speed or likely or 1e-3)
        increments[equations.eta.part] = 1e-6 * (equations.depth if basin.nonlinear else 1.0)
        return np.asarray(increments * equations.weights)

    def _explain(self, share: float) -> str:
        reached = f"Newton's method converged up to {100 * share:.3g}% of the wind and no further"
        if self._drained:
            cause = "the layer vanishes there; raise layer.depth or layer.gravity, or weaken the wind"
        elif share == 0:
            reached = "Newton's method did not converge even for a weak wind"
            cause = "nothing balances the forcing, as in a free-slip channel with no drag; add drag or friction"
        else:
            cause = "the flow does not settle beyond that; raise the friction or drag, refine the grid, or step in time"
        return f"no steady state was found: {reached}. Likely cause: {cause}."
