"""The standings that ship: whole, consistent, and the same wherever they are shown."""

import dataclasses
import itertools
import json
import re
import shlex

import pytest
from playwright.sync_api import expect

import standings as tool
from gyresweep.contest.arena import ENERGY, Arena
from gyresweep.contest.entrant import Entrant
from gyresweep.contest.standings_text import cells_of
from gyresweep_solver.loading.registry import installed
from support.browser import drawn
from support.processes import ROOT, command

ARENA = Arena.built_in()
SHIPPED = ARENA.standings
# Over a level layer with straight no-slip walls each of these is `symmetric-stress` or `biharmonic-symmetric`.
TWINS = {"laplacian", "gent", "transport-laplacian", "schar-smith", "general-stress", "vorticity-divergence"}
TWINS |= {"biharmonic", "biharmonic-stress", "biharmonic-vorticity-divergence"}


def test_every_family_is_calibrated_and_scored_on_both_grids():
    built_in = {name for name, entry in installed("friction").items() if entry.is_built_in}
    assert {item.name for item in SHIPPED.items if item.calibrated} >= built_in - TWINS
    assert {item.name for item in SHIPPED.items} == {entry.title for entry in ARENA.entry_list.entries}
    assert [item.place for item in SHIPPED.items] == list(range(1, len(SHIPPED.items) + 1))
    assert sorted(SHIPPED.items, key=lambda item: -item.skill) == SHIPPED.items
    for item in SHIPPED.items:
        assert item.skill == pytest.approx(1 - item.misfit / SHIPPED.reference.plain_misfit, abs=1e-4)
        assert item.skill < SHIPPED.reference.perfect_skill < 1
        assert 0 < item.uncertainty < 0.05
        assert item.finer.error or item.finer.skill < SHIPPED.reference.finer_perfect_skill
        assert item.checks["sound"]


def test_each_command_gives_its_entrys_values():
    for item in SHIPPED.items:
        _, _, name, *options = shlex.split(item.command)
        entrant = Entrant.read(ARENA, name, [value for key, value in itertools.pairwise(options) if key == "--set"])
        found = {key.name: value for key, value in entrant.values.items()}
        assert found == {name: pytest.approx(value) for name, value in item.parameters.items()}


def test_the_reference_is_small_and_holds_what_the_standings_say():
    assert ARENA.statistics_file.stat().st_size < 300_000
    energy = ARENA.statistics[ENERGY] / ARENA.area
    assert energy == pytest.approx(SHIPPED.reference.kinetic_energy, rel=1e-4)
    assert abs(ARENA.statistics["mean_eta"].mean()) < 1e-5  # volume is conserved


def test_a_newcomer_takes_its_place_and_keeps_its_name():
    first, second = SHIPPED.items[:2]
    between = dataclasses.replace(first, skill=(first.skill + second.skill) / 2)
    joined = SHIPPED.joined_by(between)
    assert [item.name for item in joined.items[:3]] == [f"{first.name} (standings)", first.name, second.name]
    assert joined.named(first.name).place == 2
    failed = dataclasses.replace(first, name="mine", skill=None, place=None)
    assert SHIPPED.joined_by(failed).items == [*SHIPPED.items, failed]


def test_the_command_the_route_the_page_and_the_docs_agree(client, visit, tab):
    assert json.loads(command("rank", "--json").stdout) == client.standings()
    assert [item["skill"] for item in client.standings()["items"]] == [item.skill for item in SHIPPED.items]
    assert tool.PAGE.read_text() == tool.current_page(ARENA), "run make standings"
    printed = command("rank").stdout
    visit("/standings")
    rows = tab.get_by_role("region", name="Standings").locator("tbody tr")
    expect(rows).to_have_count(len(SHIPPED.items))
    for item, row in zip(SHIPPED.items, rows.all_inner_texts(), strict=True):
        assert re.search(" +".join(map(re.escape, cells_of(item)[:-2])), printed)
        assert f"{item.name} ({cells_of(item)[-1]})\n    checker: {cells_of(item)[-2]}" in printed
        assert row.replace("\N{MINUS SIGN}", "-").split("\t")[:6] == cells_of(item)[:6]
    coarse, finer = drawn(tab, "Skill")
    assert coarse["x"] == [item.skill for item in SHIPPED.items]
    assert finer["x"] == [item.finer.skill for item in SHIPPED.items]


def test_the_figures_in_the_text_are_those_of_the_standings():
    readme, page = ((ROOT / name).read_text() for name in ("README.md", "docs/contest.md"))
    reference = SHIPPED.reference
    assert all(f"{skill:.2f}" in readme for skill in (SHIPPED.items[0].skill, reference.perfect_skill))
    assert f"{reference.perfect_skill:.2f} at 60 km and {reference.finer_perfect_skill:.2f} at 30 km" in page
    assert f"at most {reference.largest_shift:.2f}" in page
    assert f"{reference.kinetic_energy / 1000:.0f} kJ/m²" in page
