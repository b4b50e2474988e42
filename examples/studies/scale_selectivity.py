"""Scale selectivity.

Both schemes damp the two-cell wave of a 10 km grid in one day. The reference is the decay rate of a Fourier mode on
this grid, `viscosity K^2` or `viscosity K^4` with `K = (2 / dx) sin(k dx / 2)`. The eddies are a chequerboard with that
wavelength in both directions. In the continuum the ratio of the two rates at 300 km would be 225.
"""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from studies import Row, by_case

SPEC = "scale-selectivity"
_DX, _DAY, _EDDY = 10e3, 86400, 300e3
_ORDERS = {"laplacian": 1, "biharmonic": 2}


def _exact_rate(scheme: str, wavelength: float | np.ndarray, directions: int = 1) -> np.ndarray:
    """In 1/day."""
    return (directions * np.sin(np.pi * _DX / wavelength) ** 2) ** _ORDERS[scheme]


def _amplitude(run: xr.Dataset) -> np.ndarray:
    return np.sqrt(run.kinetic_energy / run.kinetic_energy[0]).values


def _rate(run: xr.Dataset) -> float:
    return -np.log(_amplitude(run)[1]) * _DAY / run.series_time[1].item()


def _at_300_km(runs: list[xr.Dataset]) -> dict[str, xr.Dataset]:
    return {run.friction_type.item(): run for run in runs if run.constants_wavelength == _EDDY}


def compare(runs: list[xr.Dataset]) -> list[Row]:
    waves, eddies = (_at_300_km(by_case(runs)[case]) for case in ("waves", "eddies"))
    ratio = _rate(waves["laplacian"]) / _rate(waves["biharmonic"])
    exact = _exact_rate("laplacian", _EDDY) / _exact_rate("biharmonic", _EDDY)
    rows = [Row("300 km wave: Laplacian rate over biharmonic rate", ratio, float(exact))]
    for scheme, run in eddies.items():
        days = run.series_time[-1].item() / _DAY
        left = float(np.exp(-_exact_rate(scheme, _EDDY, 2) * days))
        rows.append(Row(f"300 km eddies: share of speed left after {days:g} days, {scheme}", _amplitude(run)[-1], left))
    return rows


def draw(runs: list[xr.Dataset], figure: Figure) -> None:
    rates, decay = figure.subplots(1, 2)
    wavelengths = np.geomspace(20e3, 600e3)
    for n, (scheme, eddies) in enumerate(_at_300_km(by_case(runs)["eddies"]).items()):
        waves = [run for run in by_case(runs)["waves"] if run.friction_type == scheme]
        rates.loglog(wavelengths / 1000, 1 / _exact_rate(scheme, wavelengths), f"C{n}")
        times = [1 / _rate(run) for run in waves]
        rates.loglog([run.constants_wavelength / 1000 for run in waves], times, f"C{n}o", label=scheme)
        days = eddies.series_time / _DAY
        decay.plot(days, np.exp(-_exact_rate(scheme, _EDDY, 2) * days), f"C{n}")
        decay.plot(days[::5], _amplitude(eddies)[::5], f"C{n}o")
    rates.set(xlabel="wavelength (km)", ylabel="e-folding time (days)")
    rates.legend(title="dots: model; lines: exact")
    decay.set(xlabel="days", ylabel="speed of 300 km eddies, over the initial", ylim=(0, 1.03))
