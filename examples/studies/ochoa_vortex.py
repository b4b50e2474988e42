"""The seven friction forms on one vortex.

A balanced anticyclone, 56% thicker at its centre than outside, spins down far from any wall. Table 1 of Ochoa,
Sheinbaum and Jiménez (2011) says that forms I and II exert a net torque and that III to VII do not, which is the zero
in the reference column. The torque is shown summed over the run, as a share of the vortex's initial spin. The angular
momentum, which includes the planetary part, changes by that much plus a small error of the grid's advection.
Forms I, III and VI can add energy, but not to this flow: `gyresweep check` finds flows to which they do.
"""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from studies import Row

SPEC = "ochoa-vortex"
_WITH_TORQUE = ("I", "II")


def _spin(run: xr.Dataset) -> float:
    """The size of the initial relative angular momentum, which for a round vortex is twice that of v alone."""
    start, arm = run.isel(time=0), run.x - run.x.mean()
    v = start.v.interp(y_face=run.y)
    return abs(2 * 1025 * float(((start.depth + start.eta) * v * arm).sum()) * run.x_face[1].item() ** 2)


def _energy(run: xr.Dataset) -> xr.DataArray:
    energy = run.kinetic_energy + run.potential_energy
    return energy / energy[0]


def _momentum_change(run: xr.Dataset) -> xr.DataArray:
    return (run.angular_momentum - run.angular_momentum[0]) / _spin(run)


def compare(runs: list[xr.Dataset]) -> list[Row]:
    rows = []
    for run in runs:
        case, torque = run.case.item(), float(np.trapezoid(run.friction_torque, run.series_time)) / _spin(run)
        name = f"{case} (`{run.friction_type.item()}`)"
        rows.append(Row(f"{name}: share of energy left", _energy(run)[-1].item()))
        rows.append(Row(f"{name}: friction torque, summed", torque, None if case in _WITH_TORQUE else 0))
        rows.append(Row(f"{name}: change of angular momentum", _momentum_change(run)[-1].item(), torque))
    return rows


def draw(runs: list[xr.Dataset], figure: Figure) -> None:
    energy, momentum = figure.subplots(1, 2)
    for run in runs:
        style = "--" if run.case in _WITH_TORQUE else "-"
        energy.plot(run.series_time / 86400, _energy(run), style)
        label = f"{run.case.item()} {run.friction_type.item()}"
        momentum.plot(run.series_time / 86400, _momentum_change(run), style, label=label)
    energy.set(xlabel="days", ylabel="energy, over the initial")
    momentum.set(xlabel="days", ylabel="change of angular momentum, over the spin")
    figure.legend(loc="outside right upper")
