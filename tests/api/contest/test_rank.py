"""Real runs in the contest, and the tool that makes its standings."""

import json
import re
import shlex
import shutil

import numpy as np
import pytest
import xarray as xr
from PIL import Image

import gyresweep
import standings as tool
from gyresweep.contest.arena import Arena
from gyresweep.contest.arena_files import StandingsEntry
from support.docs import block
from support.processes import ROOT, command

EXAMPLE = "examples/negative_viscosity.py"


def rank(line, folder):
    (folder / "examples").mkdir(exist_ok=True)
    shutil.copy(ROOT / EXAMPLE, folder / EXAMPLE)
    return command(*shlex.split(line)[1:], cwd=folder, timeout=1800)


@pytest.mark.system
def test_a_scheme_that_blows_up_is_told_so_and_when(tmp_path):
    done = rank(f"gyresweep rank negative-viscosity --plugin {EXAMPLE} --set strength=3e4 --workers 1 --json", tmp_path)
    assert done.returncode == 1
    answer = json.loads(done.stdout)
    own = answer["entrant"]
    assert answer["items"][-1] == own
    assert (own["skill"], own["place"], answer["picture"]) == (None, None, None)
    assert own["with_plain"]
    assert own["checks"]["sound"]
    assert not own["checks"]["dissipates_energy"]
    assert 1 < float(re.search(r"has no place, since .* \(day ([\d.]+)\)", done.stderr)[1]) < 10
    assert [path.name for path in tmp_path.iterdir()] == ["examples"]


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        (f"gyresweep rank --plugin {EXAMPLE}", "name the scheme"),
        ("gyresweep rank leith --picture spec.yaml", "must end in .png"),
        ("gyresweep rank leith --picture absent/leith.png", "no folder absent"),
    ],
)
def test_bad_input_is_refused_before_any_run(line, complaint, tmp_path):
    done = rank(line, tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert complaint in done.stderr


@pytest.mark.system
def test_an_entry_computed_again_is_within_its_uncertainty(tmp_path):
    entry = Arena.built_in().standings.named("backscatter")
    done = rank(f"{entry.command} --seeds 4 --json --out kept", tmp_path)
    assert done.returncode == 0, done.stderr
    again = json.loads(done.stdout)["entrant"]
    # Four seeds say too little of their own scatter, so it is taken from the entry's.
    assert abs(again["skill"] - entry.skill) < 3 * entry.uncertainty * np.sqrt(1 + entry.seeds / 4)
    assert again["checks"] == entry.checks
    assert xr.open_zarr(tmp_path / "kept/runs-64.zarr").misfit[1:].mean().values == pytest.approx(again["misfit"])


@pytest.mark.system
def test_the_story_of_the_readme(tmp_path):
    assert (ROOT / EXAMPLE).read_text().endswith(block("docs/contest.md", "python", "negative_viscosity"))
    line = block("README.md", "sh", "gyresweep rank").splitlines()[-1]
    done = rank(line.partition("#")[0], tmp_path)
    assert done.returncode == 0, done.stderr
    assert "100%" in done.stderr
    told = r"takes place (\d+) of (\d+), with a skill of ([\d.]+)"
    place, places, skill = map(float, re.search(told, done.stdout).groups())
    expected = re.search(told, block("README.md", "text", "takes place")).groups()
    assert (places, skill) == pytest.approx(tuple(map(float, expected[1:])), abs=0.05)
    assert place == 1 + sum(item.skill > skill for item in Arena.built_in().standings.items)
    with (
        Image.open(tmp_path / "rank-negative-viscosity.png") as own,
        Image.open(ROOT / "docs/images/rank.png") as shown,
    ):
        assert own.size == shown.size


@pytest.mark.system
def test_the_manuals_calibration_and_a_second_call_that_computes_nothing(tmp_path):
    line = block("docs/contest.md", "sh", "--calibrate strength").strip() + " --json --out kept"
    done = rank(line, tmp_path)
    assert done.returncode == 0, done.stderr
    own = json.loads(done.stdout)["entrant"]
    (outcome,) = gyresweep.calibration(tmp_path / "kept/calibration.zarr")
    (fitted,) = outcome["parameters"].values()
    assert own["parameters"]["strength"] == pytest.approx(fitted["estimate"], rel=5e-3)
    assert (fitted["constrained"], fitted["at_bound"], outcome["estimate_run"]) == (True, False, 16)
    assert own["skill"] == pytest.approx(Arena.built_in().standings.named("backscatter").skill, abs=0.1)
    assert json.loads(rank(line, tmp_path).stdout)["entrant"] == own, "even its cost, which is a wall time"


@pytest.mark.system
def test_the_standings_of_a_contest_of_some_weeks(tmp_path):
    arena = Arena(shutil.copytree(Arena.built_in().folder, tmp_path / "arena"))
    short = arena.reference_file.read_text().replace("15 years", "40 d").replace("5 years", "10 d")
    arena.reference_file.write_text(short)
    entries = [arena.entry_list.entries[0], StandingsEntry(scheme="symmetric-stress", calibrate=["viscosity=100:1e5"])]
    found = tool.compute(arena, entries, tmp_path)

    assert found.named("plain").skill == pytest.approx(0, abs=1e-12)
    assert found.reference.perfect_skill > 0.9  # the seeds have had no time to part
    fitted = found.named("symmetric-stress")
    (outcome,) = gyresweep.calibration(tmp_path / "symmetric-stress/calibration.zarr")
    assert fitted.parameters["viscosity"] == pytest.approx(
        outcome["rounds"][-1]["parameters"].popitem()[1][0], rel=5e-3
    )
    assert fitted.misfit < np.median(outcome["rounds"][0]["misfits"])
    for trial in (arena.tuned, arena.finer):  # the few numbers that ship stand for the whole run
        store = tmp_path / f"symmetric-stress/runs-{trial.nx}.zarr"
        whole = gyresweep.score(store, {"from": str(tmp_path / "reference.zarr"), "run": 0})
        np.testing.assert_allclose(xr.open_zarr(store).misfit, whole.misfit, rtol=1e-5)
