"""The explicit step on one core, beside that of an earlier commit.

python benchmarks/against_release.py [COMMIT or FOLDER] [--precision float32] [--cells 128 256]
"""

import argparse
import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

_ROOT = Path(__file__).parents[1]
_RELEASE = "a0e097a"
_CELL_STEPS_A_TURN = 4_000_000
_STARTS = 5  # one process can be a tenth slower than the next for all its life
# It takes one turn for each line that it reads. Each tree has its own `gyre`.
_PLAYER = """
import sys, time, gyre
cells, steps, precision = int(sys.argv[1]), int(sys.argv[2]), sys.argv[3]
dt = gyre.reference_dt(cells)
run = gyre.start(gyre.model(cells, 1e6 * dt, dt=dt, precision=precision))
run.observe(300 * dt)
for turn, _ in enumerate(sys.stdin, 1):
    started = time.perf_counter()
    run.observe((300 + turn * steps) * dt)
    print(1e9 * (time.perf_counter() - started) / steps / cells**2, flush=True)
"""


@contextlib.contextmanager
def tree_of(commit: str) -> Iterator[Path]:
    if Path(commit).is_dir():
        yield Path(commit)
        return
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit], cwd=_ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def _player(tree: Path, cells: int, precision: str) -> subprocess.Popen[str]:
    paths = os.pathsep.join(str(tree / part) for part in ("api", "plugins", "service", "solver", "benchmarks"))
    line = [sys.executable, "-c", _PLAYER, str(cells), str(max(4, _CELL_STEPS_A_TURN // cells**2)), precision]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(line, cwd=tree, env=os.environ | {"PYTHONPATH": paths}, text=True, **pipes)


def _turn(player: subprocess.Popen[str]) -> float:
    print(file=player.stdin, flush=True)
    return float(player.stdout.readline())


def _pairs(earlier: Path, cells: int, precision: str, turns: int) -> list[tuple[float, float]]:
    """The two take short turns, so that a busy spell of the machine falls on both alike."""
    with _player(earlier, cells, precision) as old, _player(_ROOT, cells, precision) as new:
        for player in (old, new):
            _turn(player)
            os.sched_setaffinity(player.pid, {min(os.sched_getaffinity(0))})
        return [(_turn(old), _turn(new)) for _ in range(turns)]


def compare(earlier: Path, cells: int, precision: str, turns: int) -> None:
    pairs = [pair for _ in range(_STARTS) for pair in _pairs(earlier, cells, precision, max(1, turns // _STARTS))]
    then, now = map(statistics.median, zip(*pairs, strict=True))
    low, ratio, high = statistics.quantiles(a / b for a, b in pairs)
    print(f"{cells:5}^2  {then:5.1f} -> {now:5.1f} ns a cell and step: {ratio:.2f}x (quartiles {low:.2f}, {high:.2f})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=_RELEASE)
    parser.add_argument("--precision", default="float64", choices=["float64", "float32"])
    parser.add_argument("--cells", type=int, nargs="+", default=[128, 256, 512])
    parser.add_argument("--turns", type=int, default=100)
    options = parser.parse_args()
    with tree_of(options.commit) as earlier:
        for cells in options.cells:
            compare(earlier, cells, options.precision, options.turns)


if __name__ == "__main__":
    main()
