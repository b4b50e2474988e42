"""The width of the western boundary current.

Boundary-layer theory has the width grow as the cube root of a Laplacian viscosity (Munk), as the fifth root of a
biharmonic one, and in proportion to a linear drag (Stommel). The reference is the exact solution for this basin
(`examples/theory.py`), whose exponents fall a little short of those limits, because the layer is not infinitely thin.
Under friction the width is the metric `boundary_current_width`. Under drag that metric carries a logarithm, so the
width is the e-folding distance of the northward velocity.
"""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from studies import Row, by_case
from theory import gyre_peak, gyre_profile

SPEC = "boundary-currents"
_BETA, _DEPTH = 2e-11, 500
_BASIN = {"lx": 4000e3, "ly": 4000e3, "beta": _BETA, "tau0": 0.1}
_LAWS = {"munk": ("viscosity", 3), "biharmonic": ("biharmonic", 5), "stommel": ("drag_rate", 1)}


def _physics(run: xr.Dataset) -> dict[str, float]:
    key, power = _LAWS[run.case.item()]
    return {key: _BETA * run.constants_width.item() ** power}


def _velocities(run: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """The northward velocity across the middle of the basin: the model's, and the exact one."""
    exact = np.diff(gyre_profile(run.x_face.values, **_BASIN, **_physics(run))) / np.diff(run.x_face) / _DEPTH
    return run.v[0].sel(y_face=_BASIN["ly"] / 2).values, exact


def _widths(run: xr.Dataset) -> list[float]:
    if run.case != "stommel":
        return [run.boundary_current_width.item(), gyre_peak(**_BASIN, **_physics(run))[1]]
    return [float(run.x_face[1]) / np.log((v[0] - v[1]) / (v[1] - v[2])) for v in _velocities(run)]


def compare(runs: list[xr.Dataset]) -> list[Row]:
    rows = []
    for case, members in by_case(runs).items():
        power, widths = _LAWS[case][1], np.array([_widths(run) for run in members])
        slopes = np.polyfit(power * np.log([run.constants_width for run in members]), np.log(widths), 1)[0]
        rows.append(Row(f"{case}: exponent (thin-layer limit {'1' if power == 1 else f'1/{power}'})", *slopes))
        rows.append(Row(f"{case}: narrowest current (km)", *widths[0] / 1000))
    return rows


def draw(runs: list[xr.Dataset], figure: Figure) -> None:
    scaling, profiles = figure.subplots(1, 2)
    for n, (case, members) in enumerate(by_case(runs).items()):
        coefficient = np.array([run.constants_width / members[0].constants_width for run in members]) ** _LAWS[case][1]
        model, exact = np.array([_widths(run) for run in members]).T / 1000
        scaling.loglog(coefficient, exact, f"C{n}")
        scaling.loglog(coefficient, model, f"C{n}o", label=case)
        model, exact = _velocities(members[-1])
        profiles.plot(members[-1].x / 1000, exact, f"C{n}")
        profiles.plot(members[-1].x[::4] / 1000, model[::4], f"C{n}o", markersize=3)
    scaling.set(xlabel="viscosity or resistance, over its least value", ylabel="width (km)")
    scaling.legend(title="dots: model; lines: exact")
    profiles.set(xlim=(0, 600), xlabel="distance from the western wall (km)", ylabel="v of the widest current (m/s)")
