"""What averages and two harmonics add to a run whose window is all of it, and what `drift` adds to any run."""

import time

import gyre

_PIECES = 100
_STEPS = {64: 100_000, 128: 30_000, 256: 10_000, 512: 5000}


def seconds_of_runs(cells: int, precision: str) -> dict[str, float]:
    """Processor time. The runs take turns, piece by piece, so that a busy spell of the machine falls on all alike."""
    duration = _STEPS[cells] * gyre.reference_dt(cells)
    model = gyre.model(cells, duration, precision=precision)
    plain = gyre.start(model)
    periods = {"fast": 3000 * plain.clock.dt, "slow": 5000 * plain.clock.dt}  # as of tides on a coastal grid
    runs = {
        "bare": gyre.start(gyre.model(cells, duration * 2.01, dt=plain.clock.dt, precision=precision)),  # no window yet
        "plain": plain,
        "averaged": gyre.start(model | {"output": {"average_from": 0}}),
        "fitted": gyre.start(model | {"output": {"average_from": 0, "harmonics": periods}}),
    }
    seconds = dict.fromkeys(runs, 0.0)
    for piece in range(1, _PIECES + 1):
        for name, run in runs.items():
            started = time.thread_time()
            end = run.observe(duration * piece / _PIECES)
            if piece == _PIECES and name != "bare":
                run.metrics(end)
                run.averages(end)
            seconds[name] += time.thread_time() - started
    return seconds


def main() -> None:
    for cells, steps in _STEPS.items():
        for precision in ("float64", "float32"):
            bare, plain, averaged, fitted = seconds_of_runs(cells, precision).values()
            print(
                f"{cells:5}^2  {precision}  {steps:6} steps: averages add {averaged / plain - 1:5.1%}; "
                f"two harmonics {(fitted - averaged) / plain:5.1%}; "
                f"drift and the closing metrics {plain / bare - 1:5.1%}",
                flush=True,
            )


if __name__ == "__main__":
    main()
