"""The pages about plugins say what the code does."""

import dataclasses
import inspect
import json
import runpy
import shlex

import pytest
import xarray as xr
from ruamel.yaml import YAML

import gyresweep_solver
from gyresweep_solver import (
    ArrayGrid,
    ArrayState,
    Parameter,
    State,
    array_scheme,
    array_stencils,
    drag_law,
    friction_scheme,
    stencils,
)
from gyresweep_solver.checker.report import BUG_CHECKS, PHYSICS, PROPERTIES
from support.docs import block, blocks
from support.models import final_metrics, simulation_of, small_gyre
from support.processes import ROOT, command

TUTORIAL = "docs/plugins.md"


@pytest.mark.parametrize("kind", ["friction", "drag"])
def test_the_reference_page_is_current_and_its_example_runs(kind, report_on):
    generator = runpy.run_path(str(ROOT / "tools/plugin_reference.py"))
    page = (ROOT / f"docs/{kind}.md").read_text()
    assert page == generator["current_page"](kind, report_on), "run python tools/plugin_reference.py"
    (example,) = blocks(f"docs/{kind}.md", "yaml")
    assert final_metrics(simulation_of(small_gyre(**YAML(typ="safe").load(example))))[f"mean_{kind}_power"] < 0


def test_the_drag_law_of_the_contract_runs():
    namespace = {}
    exec(block("docs/plugin-reference.md", "python", "darcy_weisbach"), namespace)
    assert namespace["report"].settings == {"factor": 0.04}


def test_every_public_name_is_documented():
    page = (ROOT / "docs/plugin-reference.md").read_text() + (ROOT / "docs/checker.md").read_text()
    decorators = Parameter, drag_law, friction_scheme, array_scheme
    arguments = [name for public in decorators for name in inspect.signature(public).parameters if name != "function"]
    members = [field.name for bundle in (ArrayState, ArrayGrid) for field in dataclasses.fields(bundle)]
    members = [name for name in (*members, *State.__annotations__) if not name.startswith("_")]
    names = [*gyresweep_solver.__all__, *stencils.__all__, *array_stencils.__all__, *arguments, *members]
    names += [*PHYSICS, *PROPERTIES, *BUG_CHECKS]
    assert [name for name in names if f"`{name}" not in page and f"`@{name}" not in page] == []


def test_the_table_of_stencils_is_current():
    generator = runpy.run_path(str(ROOT / "tools/plugin_reference.py"))
    assert generator["REFERENCE"].read_text() == generator["current_reference"](), (
        "run python tools/plugin_reference.py"
    )


def succeed(lines, folder):
    for line in lines.splitlines():
        done = command(*shlex.split(line)[1:], *["--workers", "1"] * (" run " in line), cwd=folder)
        assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"
        yield done.stdout


def follow_the_tutorial(module, spec, folder):
    """Save a scheme and its spec, check it, and run it."""
    source = block(TUTORIAL, "python", f"def {module}")
    (folder / f"{module}.py").write_text(source)
    (folder / f"{spec}.yaml").write_text(block(TUTORIAL, "yaml", f"name: {spec}"))
    report, _ = succeed(block(TUTORIAL, "sh", f"run {spec}.yaml"), folder)
    return source, report, xr.open_zarr(folder / f"{spec}.zarr")


@pytest.mark.system
def test_the_tutorial_in_numpy(tmp_path):
    source, report, results = follow_the_tutorial("rayleigh", "damped", tmp_path)
    assert len(source.splitlines()) <= 10
    assert "yes  never adds energy" in report
    assert "NO   conserves momentum" in report
    weak, strong = results.max_transport.values
    assert weak > strong > 0


def test_the_tutorial_with_memory_and_noise(monkeypatch):
    monkeypatch.setattr("gyresweep_solver.checker.symmetry._DRAWS", 48)
    namespace = {}
    exec(block(TUTORIAL, "python", "def stirring"), namespace)
    assert namespace["report"].symmetric


@pytest.mark.system
def test_the_tutorial_compiled(tmp_path):
    source, report, results = follow_the_tutorial("marche", "compare", tmp_path)
    assert len(source.splitlines()) < 60
    assert [line.split(":")[0] for line in report.splitlines() if "NO " in line] == [
        "  NO   slips along a slanted free-slip coast"
    ]
    marche, symmetric = results.max_transport.values
    assert 0 < abs(marche / symmetric - 1) < 0.01

    (tmp_path / "marche.py").write_text(source.replace("return 4 * ", "return "))
    verdict = command("check", "marche", "--plugin", "marche.py", cwd=tmp_path)
    assert verdict.returncode == 1
    assert "NO   keeps to its max_rate" in verdict.stdout


def test_the_commands_of_the_checker(tmp_path):
    assert all(succeed(block("docs/checker.md", "sh", "gyresweep check"), tmp_path))
    assert json.loads((tmp_path / "gain.json").read_text())["name"] == "laplacian-adds-energy"
