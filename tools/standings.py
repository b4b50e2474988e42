"""Compute the contest: its reference, the standings that ship with the package, and their table in docs/contest.md.

python tools/standings.py [--weights Tall.nc]

The runs are kept in build/contest, so it goes on where it stopped, and a new entry recomputes no other. After a change
to the solver or to an entry, delete that folder or the entry's own.
"""

import argparse
import contextlib
import dataclasses
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import gyresweep
from generated import between_marks, table
from gyresweep.contest import rules
from gyresweep.contest.entrant import Entrant
from gyresweep.contest.ranking import Performance
from gyresweep.contest.running import Trial, Venue
from gyresweep.contest.standings import STANDINGS, Reference, Standings
from gyresweep.terminal.standings import HEADINGS, cells_of, print_standings

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "contest.md"
SEEDS, FINER_SEEDS, TIMINGS = 8, 2, 3
WEIGHTS = "Tall.nc (FGR3, hidden-layer-20, seed-default) of github.com/m2lines/ANN-momentum-mesoscale"


class Entry(NamedTuple):
    """What `gyresweep rank` would be given: NAME, and each --calibrate and --set."""

    name: str
    fitted: str = ""
    settings: str = ""
    label: str = ""

    @property
    def title(self) -> str:
        return self.label or self.name


PLAIN = Entry("biharmonic-symmetric", label="plain")
NEURAL = Entry("neural", "coefficient=0.2:1", "weights=Tall.nc")
ENTRIES = [
    Entry("backscatter", "rossby_limit=0.5:8"),
    Entry("backscatter", "viscosity=3e12:3e13 rossby_limit=1:12 diffusivity=1e3:5e4", label="backscatter, retuned"),
    Entry("zanna-bolton", "coefficient=0.4:2.5"),
    Entry("biharmonic-leith", "coefficient=0.6:2"),
    Entry("biharmonic-smagorinsky", "coefficient=0.4:2"),
    Entry("biharmonic-symmetric", "viscosity=3e11:6e12"),
    Entry("leith", "coefficient=0.3:1.2"),
    Entry("smagorinsky", "coefficient=0.15:0.8"),
    Entry("symmetric-stress", "viscosity=100:1000"),
    Entry("anisotropic", "along=50:2000 across=50:2000"),
    Entry("backscatter", "rossby_limit=1:12 walls=0.4:1", "advection=arakawa-lamb", "backscatter, arakawa-lamb"),
]


def keep_statistics(fine: xr.Dataset) -> None:
    first, cells = fine.isel(run=0), rules.FINER_CELLS
    maps = {name: rules.averaged_onto(cells, first[name].values.astype(float)).astype("float32") for name in rules.MAPS}
    axes = {name: first[name].values.reshape(cells, -1).mean(axis=1) for name in "xy"}
    np.savez(rules.REFERENCE_STATISTICS, **maps, **axes, **{rules.ENERGY: first[rules.ENERGY].values})


def perfect_misfit(fine: xr.Dataset, plain: Trial) -> float:
    """Of the second fine run, put in the place of a coarse run's statistics."""
    second, stand_in = fine.isel(run=1), xr.open_zarr(plain.store, chunks=None).isel(run=[0]).load()
    for name in rules.MAPS:
        stand_in[name][0] = rules.averaged_onto(stand_in.sizes["x"], second[name].values)
    stand_in[rules.ENERGY][0] = second[rules.ENERGY].item()
    return gyresweep.score(stand_in, rules.targets()).misfit.item()


def misfit_against_second(reference: Path, trial: Trial) -> float:
    misfits = gyresweep.score(trial.store, {"from": str(reference), "run": 1}).misfit
    return misfits.sel(run=trial.runs.run).mean().item()


def perform(entry: Entry, folder: Path) -> tuple[Performance, Trial]:
    """At 60 km, and with the same coefficients at 30 km."""
    venue = Venue(folder / entry.title)
    performance = Performance.of(Entrant.read(entry.name, entry.settings.split(), entry.fitted.split()), venue, SEEDS)
    return performance, venue.trial(performance.entrant, FINER_SEEDS, rules.FINER_CELLS)


def costs_of(performances: dict[str, Performance], folder: Path) -> dict[str, float]:
    """The trials lie an hour apart. So each entry's step is timed again in short runs, in turn, and the best kept."""
    cases: dict[str, Any] = {}
    for turn in range(TIMINGS):
        for title, performance in performances.items():
            model = performance.entrant.model()
            own = {"friction": model["friction"], "grid.walls": model["grid"]["walls"], "seed": turn}
            cases[f"{title} {turn}"] = own | {"advection": model.get("advection", "sadourny")}
    short = rules.plain_model()
    short["time"]["duration"], short["output"] = "1 year", {"average_from": "4 mo", "snapshot_every": "1 year"}
    del short["friction"]
    timed = gyresweep.run({"model": short, "cases": cases}, folder / "timing.zarr", workers=1, progress=False)
    per_step = (timed.wall_time / timed.steps).values.reshape(TIMINGS, -1).min(axis=0)
    seconds = per_step * [performance.trial.runs.steps.median().item() for performance in performances.values()]
    return dict(zip(performances, (seconds / seconds[0]).tolist(), strict=True))


def compute(entries: list[Entry], folder: Path) -> Standings:
    """The first entry is the plain one."""
    reference = folder / "reference.zarr"
    fine = gyresweep.run(rules.REFERENCE_SPEC, reference)
    assert (fine.status == "done").all(), fine.error.values
    keep_statistics(fine)
    performances, finer = {}, {}
    for entry in entries:
        performances[entry.title], finer[entry.title] = perform(entry, folder)
    plain, finer_plain = performances[PLAIN.title].trial, finer[PLAIN.title]
    plain_misfit, finer_misfit = plain.runs.misfit.mean().item(), finer_plain.runs.misfit.mean().item()
    plain_against_second = misfit_against_second(reference, plain)
    costs, items, shifts = costs_of(performances, folder), [], []
    for title, performance in performances.items():
        item = performance.standing(plain_misfit, "--seeds", str(SEEDS))
        items.append(dataclasses.replace(item, name=title, cost=costs[title], finer=finer[title].score(finer_misfit)))
        if item.skill is not None:
            against = misfit_against_second(reference, performance.trial) / plain_against_second
            shifts.append(abs(1 - against - item.skill))
    return Standings.of(
        items,
        Reference(
            kinetic_energy=fine[rules.ENERGY][0].item() / rules.area(),
            perfect_skill=1 - perfect_misfit(fine, plain) / plain_misfit,
            finer_perfect_skill=1 - perfect_misfit(fine, finer_plain) / finer_misfit,
            plain_misfit=plain_misfit,
            largest_shift=max(shifts),
        ),
    )


def current_page() -> str:
    rows = [cells_of(item) for item in Standings.shipped().items]
    rows = [[cell.replace("*", r"\*") for cell in row] for row in rows]
    return between_marks(PAGE.read_text(), "standings.py", table(HEADINGS, rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--weights", type=Path, help=f"for the entry `neural`: {WEIGHTS}")
    weights, entries = parser.parse_args().weights, [PLAIN, *ENTRIES]
    (folder := ROOT / "build" / "contest").mkdir(parents=True, exist_ok=True)
    if weights is None:
        print(f"`neural` is left out of the standings. To enter it, give the path of {WEIGHTS}")
    elif weights.is_file():
        # Under its published name, so that the standings hold no path of this machine.
        (folder / "Tall.nc").write_bytes(weights.read_bytes())
        entries.append(NEURAL)
    else:
        parser.error(f"there is no file {weights}; it should be {WEIGHTS}")
    with contextlib.chdir(folder):
        standings = compute(entries, Path())
    rounded = json.loads(
        json.dumps(dataclasses.asdict(standings)), parse_float=lambda text: float(f"{float(text):.5g}")
    )
    STANDINGS.write_text(json.dumps(rounded, indent=1) + "\n")
    PAGE.write_text(current_page())
    print_standings(standings)


if __name__ == "__main__":
    main()
