"""An entrant's first run, between the plain one and the reference."""

import xarray as xr

from gyresweep.contest import rules
from gyresweep.contest.running import Trial
from gyresweep.contest.standings import Standing
from gyresweep.pictures.side_by_side import Maps, side_by_side_png
from gyresweep.terminal.standings import skill_text


def picture_of(trial: Trial, standing: Standing) -> bytes:
    """Of a trial that was timed, and whose runs are done."""
    assert trial.plain is not None
    reference, own = rules.reference(), trial.runs.isel(run=0)
    columns: dict[tuple[str, ...], Maps] = {
        ("plain friction, 60 km", f"skill 0, {_energy(trial.plain[rules.ENERGY].item())}"): _maps_of(trial.plain),
        (standing.name, f"skill {skill_text(standing)}, {_energy(own[rules.ENERGY].item())}"): _maps_of(own),
        ("the reference, 15 km", _energy(reference[rules.ENERGY].item())): {
            name: rules.averaged_onto(rules.CELLS, reference[name]) for name in rules.MAPS
        },
    }
    return side_by_side_png("The surface of a double gyre, 3840 km across: its mean and its variability", columns)


def _maps_of(run: xr.Dataset) -> Maps:
    return {name: run[name].values for name in rules.MAPS}


def _energy(joules: float) -> str:
    return f"{joules / rules.area() / 1000:.0f} kJ/m²"
