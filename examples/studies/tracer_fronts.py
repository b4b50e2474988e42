"""Tracer fronts: overshoot and face means.

A step from 1 to 0 spreads in still water. Under biharmonic diffusion it takes a self-similar shape that overshoots
by the same amount at all times. Where the diffusivity drops twentyfold at the step, the reference is the exact
solution for two half-spaces in contact. The arithmetic mean opens that one face too wide, so its error is of first
order in the cell size, and the harmonic mean's of second.
"""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy.special import erf

from studies import Row

SPEC = "tracer-fronts"
_FAST, _SLOW, _LAPLACIAN, _BIHARMONIC = 400, 20, 100, 3e9
_AT_CONTACT = 1 / (1 + np.sqrt(_SLOW / _FAST))
_MEANS = ("harmonic", "arithmetic")


def _biharmonic_step(distance: np.ndarray) -> np.ndarray:
    """By its Fourier integral; `distance` is in units of (B t)^(1/4)."""
    k = np.arange(0.0005, 3, 0.001)
    return 0.5 - (np.sin(np.outer(distance, k)) * np.exp(-(k**4)) / k).sum(axis=1) * 0.001 / np.pi


def _front(run: xr.Dataset) -> tuple[np.ndarray, float]:
    """The distance of each cell from the front, and the time."""
    return (run.x - run.x.mean()).values, run.time[-1].item()


def _two_layer_error(run: xr.Dataset, mean: str) -> float:
    """The relative error in the amount that has crossed the front."""
    x, time = _front(run)
    crossed = run[f"tracer_{mean}"].values[-1, 0, x > 0].sum() * run.x_face[1].item()
    return crossed / (2 * _AT_CONTACT * np.sqrt(_SLOW * time / np.pi)) - 1


def compare(runs: list[xr.Dataset]) -> list[Row]:
    coarse, fine = runs[-2:]
    peak = _biharmonic_step(np.linspace(-5, 0, 2001)).max()
    rows = [
        Row("largest value, Laplacian", fine.tracer_laplacian_max.max().item(), 1),
        Row("largest value, biharmonic", fine.tracer_biharmonic_max[-1].item(), peak),
    ]
    for mean, order in zip(_MEANS, (2, 1), strict=True):
        errors = [_two_layer_error(run, mean) for run in (coarse, fine)]
        rows.append(Row(f"{mean} mean: error in the amount crossed (%), {fine.x.size} cells", 100 * errors[1]))
        rows.append(Row(f"{mean} mean: order of that error", np.log2(errors[0] / errors[1]), order))
    return rows


def draw(runs: list[xr.Dataset], figure: Figure) -> None:
    shapes, errors = figure.subplots(1, 2)
    x, time = _front(runs[-1])
    exact = {
        "laplacian": 0.5 - 0.5 * erf(x / np.sqrt(4 * _LAPLACIAN * time)),
        "biharmonic": _biharmonic_step(x / (_BIHARMONIC * time) ** 0.25),
    }
    for n, (name, values) in enumerate(exact.items()):
        shapes.plot(x / 1000, values, f"C{n}")
        shapes.plot(x[::3] / 1000, runs[-1][f"tracer_{name}"][-1, 0, ::3], f"C{n}o", markersize=3, label=name)
    shapes.set(xlim=(-60, 60), xlabel="distance from the front (km)", ylabel="concentration")
    shapes.legend(title="dots: model; lines: exact")
    cells = [run.x_face[1].item() / 1000 for run in runs]
    for n, mean in enumerate(_MEANS, 2):
        errors.loglog(cells, [100 * abs(_two_layer_error(run, mean)) for run in runs], f"C{n}o-", label=mean)
    errors.set(xlabel="cell size (km)", ylabel="error in the amount crossed (%)")
    errors.set_xticks(cells, [f"{size:g}" for size in cells])
    errors.set_xticks([], minor=True)
    errors.legend(title="face mean")
