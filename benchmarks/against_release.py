"""The speed of a step on one core, beside that of an earlier commit, in each time scheme and precision.

python benchmarks/against_release.py [COMMIT or FOLDER] [--scheme rk4] [--precision float32] [--cells 128 256]
"""

import argparse
import itertools
import os
import statistics
import subprocess
import sys
from pathlib import Path

from trees import LAST_RELEASE, ROOT, environment_of, tree_of

_CELL_STEPS_A_TURN = 4_000_000
_STARTS = 5  # one process can be a tenth slower than the next for all its life
# This program takes one turn of steps for each line that it reads. Each tree has its own `gyre`.
_PROGRAM = """
import sys, time, gyre
cells, steps, scheme, precision = int(sys.argv[1]), int(sys.argv[2]), sys.argv[3], sys.argv[4]
dt = gyre.reference_dt(cells)
run = gyre.start(gyre.model(cells, 1e6 * dt, dt=dt, scheme=scheme, precision=precision))
run.observe(300 * dt)
for turn, _ in enumerate(sys.stdin, 1):
    started = time.perf_counter()
    run.observe((300 + turn * steps) * dt)
    print(1e9 * (time.perf_counter() - started) / steps / cells**2, flush=True)
"""
Case = tuple[str, str, int]  # the time scheme, the precision, and the cells along a side


def _start(tree: Path, case: Case) -> subprocess.Popen[str]:
    scheme, precision, cells = case
    line = [sys.executable, "-c", _PROGRAM, str(cells), str(max(4, _CELL_STEPS_A_TURN // cells**2)), scheme, precision]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(line, cwd=tree, env=environment_of(tree), text=True, **pipes)


def _turn(process: subprocess.Popen[str]) -> float:
    print(file=process.stdin, flush=True)
    return float(process.stdout.readline())


def _pairs(earlier: Path, case: Case, turns: int) -> list[tuple[float, float]]:
    """Time both trees in short turns, so that a busy period of the machine slows both alike."""
    with _start(earlier, case) as old, _start(ROOT, case) as new:
        for process in (old, new):
            _turn(process)
            os.sched_setaffinity(process.pid, {min(os.sched_getaffinity(0))})
        return [(_turn(old), _turn(new)) for _ in range(turns)]


def compare(earlier: Path, case: Case, turns: int) -> None:
    pairs = [pair for _ in range(_STARTS) for pair in _pairs(earlier, case, max(1, turns // _STARTS))]
    then, now = map(statistics.median, zip(*pairs, strict=True))
    low, ratio, high = statistics.quantiles(a / b for a, b in pairs)
    scheme, precision, cells = case
    times = f"{then:5.1f} -> {now:5.1f} ns a cell and step: {ratio:.2f}x (quartiles {low:.2f}, {high:.2f})"
    print(f"{scheme:16} {precision} {cells:5}^2  {times}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=LAST_RELEASE)
    parser.add_argument("--scheme", nargs="+", default=["forward-backward", "rk4", "semi-implicit"])
    parser.add_argument("--precision", nargs="+", default=["float64", "float32"])
    parser.add_argument("--cells", type=int, nargs="+", default=[128, 512])
    parser.add_argument("--turns", type=int, default=50)
    options = parser.parse_args()
    with tree_of(options.commit) as earlier:
        for case in itertools.product(options.scheme, options.precision, options.cells):
            compare(earlier, case, options.turns)


if __name__ == "__main__":
    main()
