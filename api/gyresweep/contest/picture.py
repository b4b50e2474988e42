"""The picture of an entrant's first run, between the plain run and the reference."""

import xarray as xr

from gyresweep.contest.arena import ENERGY, averaged_onto
from gyresweep.contest.running import TrialRuns
from gyresweep.contest.standings import Standing
from gyresweep.contest.standings_text import skill_text
from gyresweep.pictures.side_by_side import Maps, side_by_side_png


def picture_of(tuned: TrialRuns, standing: Standing) -> bytes:
    """Draw the scored maps as a PNG. `tuned` has the runs of the tuned trial, which must all be done."""
    assert tuned.plain is not None
    arena, plain, first = tuned.arena, tuned.plain, tuned.runs.isel(run=0)
    labels, statistics = arena.rules.labels, arena.statistics

    def maps_of(run: xr.Dataset) -> Maps:
        return {name: run[name].values for name in arena.rules.maps}

    def energy_text(joules: float) -> str:
        return f"{joules / arena.area / 1000:.0f} kJ/m²"

    columns: dict[tuple[str, ...], Maps] = {
        (f"plain friction, {labels.tuned}", f"skill 0, {energy_text(plain[ENERGY].item())}"): maps_of(plain),
        (standing.name, f"skill {skill_text(standing)}, {energy_text(first[ENERGY].item())}"): maps_of(first),
        (f"the reference, {labels.reference}", energy_text(statistics[ENERGY].item())): {
            name: averaged_onto(tuned.trial, statistics[name]) for name in arena.rules.maps
        },
    }
    return side_by_side_png(labels.picture, columns)
