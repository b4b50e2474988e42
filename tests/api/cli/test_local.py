"""The commands and the function that need no server."""

import json
import subprocess
import sys
from typing import get_args

import numpy as np
import pytest
import xarray as xr

import gyresweep
from gyresweep.cli.plugins import KindOption
from gyresweep_solver.contract.kinds import KINDS
from support.models import final_fields, small_gyre
from support.processes import GYRESWEEP, command, environment


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [*GYRESWEEP, "--help"], env=environment(PYTHONPROFILEIMPORTTIME=1), capture_output=True, text=True
    )
    assert all(name in done.stdout for name in ("run", "serve", "plan", "submit", "status", "plugins"))
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "distributed", "fastapi", "xarray"}


@pytest.mark.system
def test_exit_codes_and_the_closing_table(tmp_path):
    spec = {"model": small_gyre(layer={"depth": 500, "gravity": 0.01}), "sweep": {"layer.depth": [5, 500]}}
    (tmp_path / "a.json").write_text(json.dumps(spec))
    done = command("run", "a.json", "--out", "a.zarr", "--workers", 1, cwd=tmp_path)
    assert done.returncode == 1
    assert "transport" in done.stdout
    assert "the layer vanished" in done.stderr
    assert xr.open_zarr(tmp_path / "a.zarr").status.values.tolist() == ["failed", "done"]

    (tmp_path / "b.json").write_text(json.dumps(spec).replace("gravity", "gravty"))
    refused = command("run", "b.json", "--out", "b.zarr", cwd=tmp_path)
    assert refused.returncode == 2
    assert "model.layer.gravty: unknown key; did you mean 'gravity'?" in refused.stderr
    assert not (tmp_path / "b.zarr").exists()


@pytest.mark.system
def test_run_returns_the_dataset_and_overwrites_nothing_unasked(tmp_path):
    model, out = small_gyre(output={"precision": "float64"}), tmp_path / "a.zarr"
    results = gyresweep.run({"model": model}, out=out, workers=1, progress=False)
    np.testing.assert_array_equal(results.eta[0, -1], final_fields(model).eta)

    other = {"model": small_gyre(nonlinear=False)}
    with pytest.raises(gyresweep.ConflictError, match="another spec"):
        gyresweep.run(other, out=out)
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis" / "chapter.tex").write_text("kept")
    with pytest.raises(gyresweep.ConflictError, match="not gyresweep results"):
        gyresweep.run(other, out=tmp_path / "thesis", overwrite=True)
    assert (tmp_path / "thesis" / "chapter.tex").read_text() == "kept"
    assert gyresweep.run({"model": model}, out=out, progress=False).wall_time == results.wall_time

    replaced = gyresweep.run(other, out=out, overwrite=True, workers=1, progress=False)
    assert json.loads(replaced.attrs["spec"]) == other


@pytest.mark.system
def test_run_works_from_a_script_with_no_main_guard(tmp_path):
    script = f"import gyresweep\nprint(gyresweep.run({ {'model': small_gyre()} }, out='a.zarr').status.values)\n"
    (tmp_path / "script.py").write_text(script)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.stdout.count("['done']") == 1, done.stderr


def test_the_commands_offer_every_kind_of_plugin():
    assert get_args(KindOption) == tuple(KINDS)
