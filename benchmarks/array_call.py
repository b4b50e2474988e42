"""What calling an array scheme adds to a step, beyond the scheme's own arithmetic."""

import statistics
import time
from typing import Any

import gyre
from gyresweep_solver import array_scheme
from gyresweep_solver.basin.description import Term
from gyresweep_solver.basin.simulation import Simulation
from gyresweep_solver.checker.small_basins import SETTING

_CELLS, _STEPS, _TURNS = 128, 200, 20


@array_scheme(parameters=[], max_rate=lambda params, scales: 0.0)
def idle(state: Any, grid: Any, params: Any) -> tuple[Any, Any]:
    """Exert no force, at the least cost."""
    return 0.0 * state.u, 0.0 * state.v


def main() -> None:
    dt = gyre.reference_dt(_CELLS)
    plain = gyre.start(gyre.model(_CELLS, 1e6 * dt, dt=dt))
    term = Term("idle", idle, idle.kernel_values({}, SETTING, None))
    calling = Simulation(plain.basin.with_layer(friction=(*plain.basin.layer.friction, term)), plain.timing)

    def step_seconds(run: Simulation, turn: int) -> float:
        started = time.process_time()
        run.observe(dt * _STEPS * turn)
        return (time.process_time() - started) / _STEPS

    pairs = [(step_seconds(plain, turn), step_seconds(calling, turn)) for turn in range(1, _TURNS)]
    added, ratio = statistics.median(b - a for a, b in pairs), statistics.median(b / a for a, b in pairs)
    print(f"{_CELLS}^2: the call adds {1e3 * added:.3f} ms, which makes a step {ratio:.2f} times as dear")


if __name__ == "__main__":
    main()
