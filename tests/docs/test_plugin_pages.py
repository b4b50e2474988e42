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
    InterfaceState,
    Parameter,
    State,
    array_scheme,
    array_stencils,
    drag_law,
    friction_scheme,
    interface_flux,
    stencils,
)
from gyresweep_solver.checker.report import BUG_CHECKS, PHYSICS, PROPERTIES
from gyresweep_solver.contract.kinds import KINDS
from support.docs import block, blocks
from support.models import final_metrics, simulation_of, small_gyre
from support.processes import ROOT, command

TUTORIAL, FOR_LAYERS = "docs/plugins.md", "docs/layer-plugins.md"


@pytest.mark.parametrize("kind", KINDS)
def test_the_reference_page_is_current_and_its_example_runs(kind, report_on):
    generator = runpy.run_path(str(ROOT / "tools/plugin_reference.py"))
    page = generator["page_path"](kind)
    assert page.read_text() == generator["current_page"](kind, report_on), "run python tools/plugin_reference.py"
    (example,) = blocks(f"docs/{page.name}", "yaml")
    assert final_metrics(simulation_of(small_gyre(**YAML(typ="safe").load(example))))[f"mean_{kind}_power"] < 0


def test_the_drag_law_of_the_contract_runs():
    namespace = {}
    exec(block("docs/plugin-reference.md", "python", "darcy_weisbach"), namespace)
    assert namespace["report"].settings == {"factor": 0.04}


def test_every_public_name_is_documented():
    page = (ROOT / "docs/plugin-reference.md").read_text() + (ROOT / "docs/checker.md").read_text()
    decorators = Parameter, drag_law, friction_scheme, array_scheme, interface_flux
    arguments = [
        name
        for public in decorators
        for name in inspect.signature(public).parameters
        if name not in ("function", "declaration")
    ]
    members = [field.name for bundle in (ArrayState, ArrayGrid) for field in dataclasses.fields(bundle)]
    members = [
        name for name in (*members, *State.__annotations__, *InterfaceState.__annotations__) if not name.startswith("_")
    ]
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


@pytest.mark.system
def test_the_compiled_interface_flux(tmp_path):
    source = block(FOR_LAYERS, "python", "def shear_mixing")
    (tmp_path / "mixing.py").write_text(source)
    (tmp_path / "flattened.yaml").write_text(block(FOR_LAYERS, "yaml", "name: flattened"))
    report, _ = succeed(block(FOR_LAYERS, "sh", "run flattened.yaml"), tmp_path)
    assert "yes  never raises the potential energy" in report
    assert "NO " not in report
    results = xr.open_zarr(tmp_path / "flattened.zarr")
    none, weak, strong = results.mean_interface_flux_power.values
    assert none == 0 > weak > strong

    (tmp_path / "mixing.py").write_text(source.replace("state.z", "state.h_below"))
    check = "gyresweep check shear-mixing --plugin mixing.py --counterexample gain.json"
    report, _ = succeed(f"{check}\ngyresweep run gain.json --out gain.zarr --plugin mixing.py", tmp_path)
    assert "NO   never raises the potential energy" in report
    assert xr.open_zarr(tmp_path / "gain.zarr").interface_flux_power.values[0, 0] > 0


@pytest.mark.parametrize("name", ["smoothing", "deep_damping"])
def test_the_examples_for_layers_in_numpy(name):
    namespace = {}
    exec(block(FOR_LAYERS, "python", f"def {name}"), namespace)
    assert namespace["report"].max_rate_holds


def test_the_stacked_scheme(tmp_path):
    (tmp_path / "coupling.py").write_text(block(FOR_LAYERS, "python", "def baroclinic_damping"))
    (report,) = succeed(block(FOR_LAYERS, "sh", "coupling.py"), tmp_path)
    assert "yes  never adds energy" in report
    assert "yes  conserves momentum" in report


def test_the_commands_of_the_checker(tmp_path):
    assert all(succeed(block("docs/checker.md", "sh", "gyresweep check"), tmp_path))
    assert json.loads((tmp_path / "gain.json").read_text())["name"] == "laplacian-adds-energy"
