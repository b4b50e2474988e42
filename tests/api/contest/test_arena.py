"""An arena is a folder: the contest runs in any sound one, and a faulty one is refused with the file and the key."""

import re
import subprocess
import sys

import numpy as np
import pytest

import gyresweep
import standings as tool
from gyresweep.contest import picture
from gyresweep.contest.arena import Arena, ArenaError
from gyresweep.contest.entrant import Entrant
from gyresweep.contest.ranking import EntrantResult
from gyresweep.contest.running import ContestRunner
from gyresweep.contest.standings_text import print_standings

# Unlike the built-in arena, it is not square, has a list of friction and default walls, and scores other things.
SMALL_ARENA = {
    "arena.yaml": """
trials:
  tuned: {nx: 12, ny: 8}
  finer: {nx: 24, ny: 16}
maps: [mean_eta]
metrics: [mean_transport]
labels: {tuned: 100 km, finer: 50 km, reference: 25 km, picture: A small gyre}
""",
    "reference.yaml": """
model:
  grid: {nx: 48, ny: 32, lx: 1200 km, ly: 800 km}
  layer: {depth: 500, gravity: 0.02}
  coriolis: {f0: 1e-4, beta: 2e-11}
  wind: {x: -0.01 * cos(pi * y / ly)}
  friction: [{type: laplacian, viscosity: 0.1 * dx}]
  initial: {u: 1e-4 * noise}
  time: {duration: 40 d}
  output: {average_from: 20 d}
sweep:
  seed: [0, 1]
""",
    "entries.yaml": """
entries:
  - {scheme: laplacian, set: [viscosity=0.1 * dx], label: plain}
timing: {time.duration: 30 d}
""",
}


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "small").mkdir()
    for name, text in SMALL_ARENA.items():
        (folder / name).write_text(text)
    return folder


@pytest.mark.system
def test_a_scheme_is_ranked_in_another_arena(folder, tmp_path, capsys, monkeypatch):
    new = Arena(folder)
    tool.save_standings(new, tool.compute(new, new.entry_list.entries, tmp_path))
    arena = Arena(folder)
    (plain,) = arena.standings.items
    assert plain.skill == pytest.approx(0, abs=1e-12)
    assert plain.finer.misfit < plain.misfit
    assert arena.standings.reference.perfect_skill > 0.9
    assert arena.statistics["mean_eta"].shape == (16, 24)

    capsys.readouterr()
    entrant = Entrant.read(arena, "laplacian", [], ["viscosity=0.01 * dx : 1e4"])
    result = EntrantResult.compute(entrant, ContestRunner(tmp_path / "own", workers=1), seeds=2)
    standings = arena.standings.joined_by(result.standing(arena.standings.reference.plain_misfit))
    newcomer = standings.named("laplacian")
    assert newcomer.place == 1, "less viscosity is nearer to the reference"
    assert newcomer.calibrated == {"viscosity": (1000, 10_000)}
    assert list(newcomer.errors) == ["mean_eta", "mean_transport"]
    reference = {"value": {"from": str(tmp_path / "reference.zarr"), "run": 0}}
    from_whole_run = gyresweep.score(tmp_path / "own/runs-12.zarr", dict.fromkeys(newcomer.errors, reference))
    assert newcomer.misfit == pytest.approx(from_whole_run.misfit[1:].mean().item(), rel=1e-5)

    assert "Munk" not in capsys.readouterr().err, "a coarse grid is the point of the contest"
    print_standings(standings, arena.rules.labels, newcomer)
    printed = capsys.readouterr().out
    assert re.findall(r"\d+ km", printed) == ["50 km", "100 km", "25 km"]
    assert "converged" not in printed
    monkeypatch.setattr(picture, "side_by_side_png", lambda *arguments: arguments)
    title, columns = picture.picture_of(result.tuned, newcomer)
    assert title == "A small gyre"
    assert [lines[0] for lines in columns] == ["plain friction, 100 km", "laplacian", "the reference, 25 km"]
    assert [maps["mean_eta"].shape for maps in columns.values()] == [(8, 12)] * 3


def test_an_entrant_is_added_to_the_whole_of_the_plain_friction_and_leaves_the_arena_unchanged(folder):
    arena = Arena(folder)
    entrant = Entrant.read(arena, "biharmonic", ["viscosity=8e12"])
    added = Entrant(arena, entrant.schemes, entrant.values, entrant.ranges, with_plain=True)
    plain = {"type": "laplacian", "viscosity": "0.1 * dx"}
    assert added.model(arena.finer)["friction"] == [{"type": "biharmonic", "viscosity": 1e12}, plain]
    assert arena.plain_model(arena.tuned)["friction"] == [plain]


@pytest.mark.parametrize(
    ("file", "old", "new", "complaint"),
    [
        ("arena.yaml", "nx: 12", "nx: many", "trials.tuned.nx: .*integer"),
        ("arena.yaml", "nx: 12", "nx: 0", "trials.tuned.nx: .*greater than 0"),
        ("arena.yaml", "ny: 16", "ny: 24", "trials: finer must have"),
        ("arena.yaml", "maps:", "map:", "maps: .*required\n.*arena.yaml: map: "),
        ("arena.yaml", "[mean_eta]", "[mean_eat]", "maps.0: .*did you mean 'mean_eta'"),
        ("arena.yaml", "[mean_eta]", "[mean_eta", "not valid YAML at line"),
        ("arena.yaml", "mean_transport", "speed", "metrics.0: 'speed' cannot be scored"),
        ("arena.yaml", "picture:", "title: x, picture:", "labels.title: "),
        ("arena.yaml", "maps:", "plain_viscosity: friction.nu\nmaps:", "plain_viscosity: the model's friction.nu "),
        ("reference.yaml", "model:", "models:", "model: must be"),
        ("reference.yaml", "depth: 500", "depth: -1", "model.layer.depth: "),
        ("reference.yaml", "nx: 48", "nx: 50", "model.grid: nx and ny must be multiples"),
        ("reference.yaml", "  friction:", "  # friction:", "model.friction: is needed"),
        ("reference.yaml", "average_from", "snapshot_every", "model.output.average_from: is needed"),
        ("entries.yaml", "scheme:", "name:", "entries.0.scheme: "),
    ],
)
def test_a_fault_is_told_with_its_file_and_key(folder, file, old, new, complaint):
    def read_all():
        arena = Arena(folder)
        return Entrant.read(arena, "biharmonic", ["walls=0.5"]), arena.entry_list

    (folder / file).write_text(SMALL_ARENA[file].replace(old, new))
    with pytest.raises(ArenaError, match=f"^{re.escape(str(folder / file))}: {complaint}"):
        read_all()


def test_files_that_are_missing_damaged_or_out_of_date(folder):
    with pytest.raises(ArenaError, match=r"absent/arena.yaml: cannot be read: No such file"):
        Arena(folder / "absent")
    arena = Arena(folder)
    with pytest.raises(ArenaError, match=r"reference.npz: cannot be read"):
        arena.targets()
    arena.statistics_file.write_text("damaged")
    with pytest.raises(ArenaError, match=r"reference.npz: is not a .npz file"):
        arena.targets()
    np.savez(arena.statistics_file, x=np.zeros(24), y=np.zeros(16))
    with pytest.raises(ArenaError, match=r"reference.npz: mean_eta: is missing"):
        arena.targets()
    np.savez(arena.statistics_file, x=np.zeros(24), y=np.zeros(16), mean_eta=np.zeros((24, 16)))
    with pytest.raises(ArenaError, match=r"reference.npz: mean_eta: has the shape \(24, 16\), .* \(16, 24\)"):
        arena.targets()
    arena.standings_file.write_text('{"items": []}')
    with pytest.raises(ArenaError, match=r"standings.json: reference: "):
        _ = arena.standings


def test_the_labels_of_the_built_in_arena_are_its_grid_spacings():
    arena = Arena.built_in()
    labels, length = arena.rules.labels, arena.number("lx", "m") / 1000
    assert [labels.tuned, labels.finer] == [f"{length / trial.nx:g} km" for trial in (arena.tuned, arena.finer)]


def test_the_standings_are_read_without_the_solver():
    script = "import sys, gyresweep.contest.arena as a; a.Arena.built_in().standings; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"gyresweep_solver", "numba", "xarray"} & set(modules)
