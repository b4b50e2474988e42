"""Bottom drag and the eddies of a two-layer gyre.

The eddies grow by baroclinic instability, and the bed slows only the lower layer. So a stronger drag confines them to
the upper layer. Their total energy is least at a middle drag, and about twice that at both ends. Each point is one run,
averaged over ten years.

The references are MOM6's values on this grid with a resistance of 3e-4 m/s, read from the plots of Perezhogin et al.
(2024). This grid barely resolves the eddies, and has a false standing eddy by the western wall: on a fine grid the mean
surface rises to only 1.4 m.
"""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from studies import Row

SPEC = "eddy-drag"
_PUBLISHED_RESISTANCE, _PUBLISHED_ENERGIES, _PUBLISHED_HEIGHT = 3e-4, (12.9, 0.29), 3.2
_PETAJOULE = 1e15


def _published_run(runs: list[xr.Dataset]) -> xr.Dataset:
    return next(run for run in runs if np.isclose(run.drag_resistance, _PUBLISHED_RESISTANCE))


def _eddy_energies(run: xr.Dataset) -> np.ndarray:
    return run.mean_layer_eddy_kinetic_energy.values / _PETAJOULE


def compare(runs: list[xr.Dataset]) -> list[Row]:
    published = _published_run(runs)
    upper, lower = published.mean_layer_kinetic_energy.values / _PETAJOULE
    rows = [
        Row("kinetic energy of the upper layer (PJ)", upper, _PUBLISHED_ENERGIES[0]),
        Row("kinetic energy of the lower layer (PJ)", lower, _PUBLISHED_ENERGIES[1]),
        Row("highest mean surface (m)", published.mean_eta.max().item(), _PUBLISHED_HEIGHT),
    ]
    for run in (runs[0], published, runs[-1]):
        energies, drag = _eddy_energies(run), f"at {run.drag_resistance.item():g} m/s"
        rows.append(Row(f"eddy kinetic energy {drag} (PJ)", energies.sum()))
        rows.append(Row(f"its share in the lower layer {drag} (%)", 100 * energies[1] / energies.sum()))
    return rows


def draw(runs: list[xr.Dataset], figure: Figure) -> None:
    surface, energy, share = figure.subplots(1, 3)
    mean = _published_run(runs).mean_eta
    colours = surface.pcolormesh(mean.x / 1e3, mean.y / 1e3, mean, cmap="RdBu_r", vmin=-3.5, vmax=3.5)
    figure.colorbar(colours, label="mean surface (m)")
    surface.set(xlabel="x (km)", ylabel="y (km)", aspect="equal", title=f"{_PUBLISHED_RESISTANCE:g} m/s")
    resistances, energies = [run.drag_resistance for run in runs], np.array([*map(_eddy_energies, runs)])
    energy.loglog(resistances, energies, "o-", label=["upper layer", "lower layer"])
    energy.set(xlabel="resistance of the bed (m/s)", ylabel="eddy kinetic energy (PJ)")
    energy.legend()
    share.semilogx(resistances, 100 * energies[:, 1] / energies.sum(axis=1), "ko-")
    share.set(xlabel="resistance of the bed (m/s)", ylabel="share in the lower layer (%)", ylim=(0, None))
