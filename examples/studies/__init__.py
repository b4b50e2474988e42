"""Each module here sets the results of one spec in examples beside theory or a published number.

A study has a docstring whose first line is its title, `SPEC`, `compare(runs)` and `draw(runs, figure)`.
"""

from pathlib import Path
from typing import NamedTuple

import xarray as xr

EXAMPLES = Path(__file__).parents[1]
NAMES = (
    *("boundary_currents", "scale_selectivity", "ochoa_vortex", "shelf_drag", "storm_surge"),
    *("tracer_fronts", "ekman_veering", "eddy_drag", "klower_gyre"),
)


class Row(NamedTuple):
    quantity: str
    model: float
    reference: float | None = None


def open_runs(store: Path) -> list[xr.Dataset]:
    """Each run of a sweep by itself, whichever group of the store it lies in."""
    groups = xr.open_zarr(store, chunks=None).group.values.tolist()
    opened = {group: xr.open_zarr(store, group=group or None, chunks=None).load() for group in set(groups)}
    return [opened[group].sel(run=run) for run, group in enumerate(groups)]


def by_case(runs: list[xr.Dataset]) -> dict[str, list[xr.Dataset]]:
    cases: dict[str, list[xr.Dataset]] = {}
    for run in runs:
        cases.setdefault(run.case.item(), []).append(run)
    return cases
