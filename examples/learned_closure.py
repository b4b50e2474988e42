"""Train a tiny network on a coarsened run, and run the coarse model with it. It needs only NumPy.

python examples/learned_closure.py FOLDER [--cells 128] [--days 30]

The stress is a sum of three tensors, which are quadratic in the velocity gradients. At each cell the network chooses
their coefficients, from numbers that no mirror changes. So the scheme conserves momentum and is symmetric, whatever
it learns.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

import gyresweep
from gyresweep_solver import ArrayGrid, ArrayParameter, ArrayState, array_scheme
from gyresweep_solver import array_stencils as s

Array = NDArray[Any]
Weights = dict[str, Array]
FACTOR, LENGTH, DEPTH, F0 = 4, 640e3, 500.0, 1e-4
SHAPES = {"A0": (3, 8), "b0": (8,), "A1": (8, 3), "b1": (3,)}


def untrained() -> Weights:
    rng = np.random.default_rng(0)
    return {name: rng.normal(0, 1 if name == "A0" else 0.01, shape) for name, shape in SHAPES.items()}


def describe(u: Array, v: Array, f: Any, grid: ArrayGrid) -> tuple[Array, Array]:
    """The network's inputs, as (y, x, 3); and xx, yy and xy of each tensor, as (component, y, x, tensor)."""
    tension = s.tension_at_centre(u, v, grid)
    shear = s.corner_mean_at_centre(s.shear_at_corner(u, v, grid), grid)
    spin = s.corner_mean_at_centre(s.vorticity_at_corner(u, v, grid), grid)
    size = np.sqrt(tension**2 + shear**2 + spin**2) + 1e-30
    nearby = s.smooth(size, grid.wet, grid)
    inputs = np.stack([np.abs(spin) / size, np.sign(f) * spin / size, (nearby - size) / (nearby + size)], axis=-1)
    turned = [-spin * shear, spin * shear, spin * tension]
    viscous = [size * tension, -size * tension, size * shear]
    isotropic = [size**2, size**2, 0 * size]
    return inputs, grid.dx * grid.dy * np.stack([turned, viscous, isotropic], axis=-1)


def predict(weights: Weights, inputs: Array, tensors: Array) -> tuple[Array, Array]:
    """The stress, and the hidden layer."""
    hidden = np.tanh(inputs @ weights["A0"] + weights["b0"])
    return (tensors * (hidden @ weights["A1"] + weights["b1"])).sum(axis=-1), hidden


def divergence(stress: Array, grid: ArrayGrid) -> tuple[Array, Array]:
    xx, yy, xy = stress[0], stress[1], s.mean_at_corner(stress[2], grid)
    return s.ddx_at_u(xx, grid) + s.ddy_at_u(xy, grid), s.ddy_at_v(yy, grid) + s.ddx_at_v(xy, grid)


@array_scheme(parameters=[ArrayParameter("weights", meaning="of the network", example=untrained())])
def learned(state: ArrayState, grid: ArrayGrid, params: Any) -> tuple[Array, Array]:
    """h F = div(h tau), where a network gives the sub-grid stress tau."""
    stress, _ = predict(params.weights, *describe(state.u, state.v, state.f, grid))
    on_u, on_v = divergence(state.h * stress, grid)
    return on_u / s.mean_at_u(state.h, grid), on_v / s.mean_at_v(state.h, grid)


def open_water(cells: int) -> ArrayGrid:
    """A periodic grid, so that training uses the very stencils of the scheme."""
    dx, ones = LENGTH / cells, np.ones((cells + 1, cells + 1))
    x = dx * (np.arange(cells) + 0.5)
    fields: dict[str, Any] = {"wet": ones[1:, 1:], "wet_u": ones[1:], "wet_v": ones[:, 1:], "slip": ones}
    fields |= {"corner_weight": ones / 4, "depth": DEPTH * ones[1:, 1:], "x": x[np.newaxis], "y": x[:, np.newaxis]}
    return ArrayGrid(nx=cells, ny=cells, dx=dx, dy=dx, periodic=(True, True), mean_depth=DEPTH, **fields)


def gradient(weights: Weights, inputs: Array, tensors: Array, missed: list[Array], grid: ArrayGrid) -> Weights:
    """Of the squared error in the force, as if the layer were level. The adjoint of a divergence is minus a strain."""
    stress, hidden = predict(weights, inputs, tensors)
    error_u, error_v = (force - wanted for force, wanted in zip(divergence(stress, grid), missed, strict=True))
    shear = s.corner_mean_at_centre(s.shear_at_corner(error_u, error_v, grid), grid)
    by_stress = -np.stack([s.ddx_at_centre(error_u, grid), s.ddy_at_centre(error_v, grid), shear])
    by_output = np.einsum("cji,cjit->jit", by_stress, tensors).reshape(-1, 3)
    inputs, hidden = inputs.reshape(len(by_output), -1), hidden.reshape(len(by_output), -1)
    by_hidden = by_output @ weights["A1"].T * (1 - hidden**2)
    return {"A0": inputs.T @ by_hidden, "b0": by_hidden.sum(0), "A1": hidden.T @ by_output, "b1": by_output.sum(0)}


def train(coarse: xr.Dataset, steps: int) -> Weights:
    """By RMSprop, on one snapshot at a time."""
    grid, weights, rng = open_water(coarse.sizes["x"]), untrained(), np.random.default_rng(1)
    states = [describe(u, v, F0, grid) for u, v in zip(coarse.u.values, coarse.v.values, strict=True)]
    missed = coarse.subgrid_advection_u.values, coarse.subgrid_advection_v.values
    squares: Weights = {}
    for step, n in enumerate(rng.integers(len(states), size=steps)):
        for name, slope in gradient(weights, *states[n], [force[n] for force in missed], grid).items():
            squares[name] = 0.95 * squares.get(name, slope**2) + 0.05 * slope**2
            weights[name] -= 0.01 * (1 - step / steps) * slope / np.sqrt(squares[name] + 1e-300)
    return weights


def viscosity(cells: int) -> dict[str, Any]:
    return {"type": "biharmonic-symmetric", "viscosity": 0.03 * (LENGTH / cells) ** 3}


def model(cells: int, days: float) -> dict[str, Any]:
    """Jets that break into eddies."""
    return {
        "grid": {"nx": cells, "ny": cells, "lx": LENGTH, "ly": LENGTH, "periodic": ["x", "y"]},
        "layer": {"depth": DEPTH, "gravity": 0.5},
        "coriolis": {"f0": F0},
        "constants": {"k": "4 * pi / ly"},
        "initial": {"u": "sin(k * y)", "eta": "f0 / (0.5 * k) * cos(k * y)", "v": "0.1 * noise"},
        "friction": viscosity(cells),
        "time": {"duration": f"{days} d"},
        "output": {"snapshot_every": "12 h", "series_every": "12 h"},
    }


def study(folder: Path, cells: int = 128, days: int = 30, steps: int = 2000) -> dict[str, float]:
    """It trains on the middle third of a fine run, and is tested on the last third."""
    folder.mkdir(parents=True, exist_ok=True)
    fine = gyresweep.run({"model": model(cells, days)}, out=folder / "fine.zarr", workers=1).sel(run=0)
    third = (fine.sizes["time"] - 1) // 3
    coarse = gyresweep.coarsen(fine.isel(time=slice(third, None)), FACTOR)
    seen, unseen = coarse.isel(time=slice(None, -third - 1)), coarse.isel(time=slice(-third - 1, None))

    weights: dict[str, Any] = train(seen, steps)
    np.savez(folder / "weights.npz", **weights)
    scheme = {"type": "learned", "weights": {"file": str(folder.resolve() / "weights.npz")}}
    found, missed = gyresweep.diagnose(unseen, friction=scheme | {"type": learned}), unseen.subgrid_advection_u
    explained = 1 - ((found.force_u - missed) ** 2).mean() / (missed**2).mean()

    start = {name: {"values": unseen[name][0].values.tolist()} for name in ("eta", "u", "v")}
    plain = viscosity(cells // FACTOR)
    spec = {
        "model": model(cells // FACTOR, third / 2) | {"initial": start},
        "sweep": {"friction": [[plain], [plain, scheme]]},
    }
    runs = gyresweep.run(spec, out=folder / "coarse.zarr", plugins=[learned], workers=1, overwrite=True)
    end, truth = runs.isel(time=-1), unseen.isel(time=-1)
    energy = sum((end[name] ** 2).mean(truth[name].dims) for name in "uv") / ((truth.u**2).mean() + (truth.v**2).mean())
    return {
        "share of the unseen sub-grid force explained": float(explained),
        "final u^2 + v^2 over the coarsened fine run's, plain": float(energy[0]),
        "final u^2 + v^2 over the coarsened fine run's, learned": float(energy[1]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="for the two stores and the weights")
    parser.add_argument("--cells", type=int, default=128, help=f"of the fine run; a multiple of {FACTOR}")
    parser.add_argument("--days", type=int, default=30)
    options = parser.parse_args()
    for name, value in study(options.folder, options.cells, options.days).items():
        print(f"{name}: {value:.2f}")


if __name__ == "__main__":
    main()
