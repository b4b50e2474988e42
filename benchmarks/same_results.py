"""Check that this tree stores the same bits as an earlier commit, in each time scheme and precision.

python benchmarks/same_results.py [COMMIT or FOLDER]
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import zarr

from trees import LAST_RELEASE, ROOT, environment_of, tree_of

_SPEC = Path(__file__).with_suffix(".yaml")
_SWEEP = """
sweep:
  time.scheme: [forward-backward, rk4, semi-implicit]
  time.precision: [float64, float32]
"""
_RANDOM_SCHEME = """
from gyresweep_solver import Memory, array_scheme
from gyresweep_solver import array_stencils as s

@array_scheme(parameters=[], memory=[Memory("psi", unit="m^2/s^2", example=1e-4)])
def red_noise(state, grid, params):
    psi = state.memory["psi"]
    at_corners = s.mean_at_corner(psi, grid)
    psi += -0.1 * psi + 1e-4 * state.rng.normal(size=psi.shape)
    return -s.ddy_at_u(at_corners, grid), s.ddx_at_v(at_corners, grid)
"""
# A steady state and a water column, which have no time scheme.
_EXAMPLES = ("boundary-currents.yaml", "ekman-veering.yaml")


def stored_arrays(tree: Path, spec: Path, plugin: Path) -> dict[str, np.ndarray]:
    """Run `spec` with the code in `tree`, and return every array of its store except the wall time."""
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "results.zarr")
        line = [sys.executable, "-m", "gyresweep", "run", spec, "--out", store, "--plugin", plugin]
        subprocess.run(line, env=environment_of(tree), check=True, capture_output=True)
        members = zarr.open_group(store, mode="r").members(max_depth=None)
        return {name: a[...] for name, a in members if isinstance(a, zarr.Array) and "wall_time" not in name}


def is_same(old: np.ndarray | None, new: np.ndarray | None) -> bool:
    if old is None or new is None or old.dtype != new.dtype or old.shape != new.shape:
        return False
    return old.tobytes() == new.tobytes() if old.dtype.kind == "f" else np.array_equal(old, new)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=LAST_RELEASE)
    different = []
    with tree_of(parser.parse_args().commit) as earlier, tempfile.TemporaryDirectory() as folder:
        swept, plugin = Path(folder, _SPEC.name), Path(folder, "red_noise.py")
        swept.write_text(_SPEC.read_text() + _SWEEP)
        plugin.write_text(_RANDOM_SCHEME)
        for spec in (swept, *(ROOT / "examples" / name for name in _EXAMPLES)):
            old, new = stored_arrays(earlier, spec, plugin), stored_arrays(ROOT, spec, plugin)
            names = sorted(name for name in old.keys() | new.keys() if not is_same(old.get(name), new.get(name)))
            print(f"{spec.name}: {new['status'].size} runs, {len(new)} arrays, {len(names)} different", *names)
            different += names
    sys.exit(1 if different else 0)


if __name__ == "__main__":
    main()
