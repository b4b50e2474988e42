"""Compute the contest's arena: the statistics of its reference, its standings, and their table in docs/contest.md.

python tools/standings.py [--weights FILE]

The entries are listed in the arena's entries.yaml.

The runs are kept in build/contest, so it goes on where it stopped, and a new entry recomputes no other. After a change
to the solver or to an entry, delete that folder or the entry's own.
"""

import argparse
import contextlib
import dataclasses
import json
from pathlib import Path
from typing import Any

import xarray as xr

import gyresweep
from generated import between_marks, table
from gyresweep.contest.arena import ENERGY, Arena, averaged_onto
from gyresweep.contest.arena_files import StandingsEntry
from gyresweep.contest.entrant import Entrant
from gyresweep.contest.ranking import EntrantResult
from gyresweep.contest.running import ContestRunner, TrialRuns
from gyresweep.contest.standings import Reference, Standings
from gyresweep.contest.standings_text import cells_of, headings, print_standings
from gyresweep_service.spec.design import paths

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "contest.md"
SEEDS, FINER_SEEDS, TIMINGS = 8, 2, 3


def perfect_misfit(resolved: xr.Dataset, plain: TrialRuns) -> float:
    """Return the misfit of the second resolved run, by putting its statistics in the place of a coarse run's."""
    arena, second = plain.arena, resolved.isel(run=1)
    coarse = xr.open_zarr(plain.store, chunks=None).isel(run=[0]).load()
    for name in arena.rules.maps:
        coarse[name][0] = averaged_onto(plain.trial, second[name].values)
    for name in arena.rules.metrics:
        coarse[name][0] = second[name].item()
    return gyresweep.score(coarse, arena.targets()).misfit.item()


def misfit_against_second(reference: Path, tuned: TrialRuns) -> float:
    """Return the mean misfit that the runs would have with the second resolved run as the reference."""
    rules, second = tuned.arena.rules, {"from": str(reference), "run": 1}
    misfits = gyresweep.score(tuned.store, {name: {"value": second} for name in (*rules.maps, *rules.metrics)}).misfit
    return misfits.sel(run=tuned.runs.run).mean().item()


def run_entry(arena: Arena, entry: StandingsEntry, folder: Path) -> tuple[EntrantResult, TrialRuns]:
    """Calibrate and run an entry in the tuned trial, and run the same coefficients in the finer one."""
    runner = ContestRunner(folder / entry.title)
    result = EntrantResult.compute(Entrant.read(arena, entry.scheme, entry.set, entry.calibrate), runner, SEEDS)
    return result, runner.run_trial(result.entrant, arena.finer, FINER_SEEDS)


def costs_of(arena: Arena, results: dict[str, EntrantResult], folder: Path) -> dict[str, float]:
    """Return each entry's wall time over that of the first.

    The entries ran up to an hour apart, perhaps under other loads. So each one's step is timed again in short runs, in
    turn with the others, and its best time is kept.
    """
    cases: dict[str, Any] = {}
    for turn in range(TIMINGS):
        for title, result in results.items():
            cases[f"{title} {turn}"] = arena.case_of(result.entrant.model(arena.tuned)) | {"seed": turn}
    short = arena.plain_model(arena.tuned)
    del short["friction"]
    for path, value in arena.entry_list.timing.items():
        short = paths.with_value(short, paths.split(path), value)
    timed = gyresweep.run({"model": short, "cases": cases}, folder / "timing.zarr", workers=1, progress=False)
    per_step = (timed.wall_time / timed.steps).values.reshape(TIMINGS, -1).min(axis=0)
    seconds = per_step * [result.tuned.runs.steps.median().item() for result in results.values()]
    return dict(zip(results, (seconds / seconds[0]).tolist(), strict=True))


def compute(arena: Arena, entries: list[StandingsEntry], folder: Path) -> Standings:
    """Run the reference, save its statistics in the arena, and rank the entries. The first is the plain friction."""
    reference = folder / "reference.zarr"
    resolved = gyresweep.run(arena.reference_file, reference)
    assert (resolved.status == "done").all(), resolved.error.values
    arena.save_statistics(resolved.isel(run=0))
    results, finer = {}, {}
    for entry in entries:
        results[entry.title], finer[entry.title] = run_entry(arena, entry, folder)
    plain, finer_plain = results[entries[0].title].tuned, finer[entries[0].title]
    plain_misfit, finer_misfit = plain.runs.misfit.mean().item(), finer_plain.runs.misfit.mean().item()
    plain_against_second = misfit_against_second(reference, plain)
    costs, items, shifts = costs_of(arena, results, folder), [], []
    for title, result in results.items():
        item = result.standing(plain_misfit, "--seeds", str(SEEDS))
        items.append(dataclasses.replace(item, name=title, cost=costs[title], finer=finer[title].score(finer_misfit)))
        if item.skill is not None:
            against = misfit_against_second(reference, result.tuned) / plain_against_second
            shifts.append(abs(1 - against - item.skill))
    return Standings.ranked(
        items,
        Reference(
            kinetic_energy=resolved[ENERGY][0].item() / arena.area,
            perfect_skill=1 - perfect_misfit(resolved, plain) / plain_misfit,
            finer_perfect_skill=1 - perfect_misfit(resolved, finer_plain) / finer_misfit,
            plain_misfit=plain_misfit,
            largest_shift=max(shifts),
        ),
    )


def save_standings(arena: Arena, standings: Standings) -> None:
    """Write the standings into the arena's folder, with five digits in each number."""
    exact = json.dumps(dataclasses.asdict(standings))
    rounded = json.loads(exact, parse_float=lambda text: float(f"{float(text):.5g}"))
    arena.standings_file.write_text(json.dumps(rounded, indent=1) + "\n")


def current_page(arena: Arena) -> str:
    """Return docs/contest.md with the table of the arena's standings."""
    rows = [[cell.replace("*", r"\*") for cell in cells_of(item)] for item in arena.standings.items]
    return between_marks(PAGE.read_text(), "standings.py", table(headings(arena.rules.labels), rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--weights", type=Path, help="the network's file, for the entry that needs one")
    weights, arena = parser.parse_args().weights, Arena.built_in()
    (folder := ROOT / "build" / "contest").mkdir(parents=True, exist_ok=True)
    entries = []
    for entry in arena.entry_list.entries:
        if entry.weights:
            wanted = f"{entry.weights.file} {entry.weights.source}"
            if weights is None:
                print(f"`{entry.title}` is left out of the standings. To enter it, give the path of {wanted}")
                continue
            if not weights.is_file():
                parser.error(f"there is no file {weights}; it should be {wanted}")
            # The copy has the published name, so that the standings hold no path of this machine.
            (folder / entry.weights.file).write_bytes(weights.read_bytes())
        entries.append(entry)
    with contextlib.chdir(folder):
        standings = compute(arena, entries, Path())
    save_standings(arena, standings)
    PAGE.write_text(current_page(arena))
    print_standings(standings, arena.rules.labels)


if __name__ == "__main__":
    main()
