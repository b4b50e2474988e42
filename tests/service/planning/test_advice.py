"""Each warning has a code, hides no other warning, and counts each run once."""

import ast
import re

import pytest

from gyresweep.http.sweeps import PlanSummary
from gyresweep_service.errors import Problem
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.planning.warnings.grouping import RunWarnings
from gyresweep_service.spec.design.overrides import RunSpec
from support.models import DAY, small_gyre
from support.processes import ROOT

SOUND = {"type": "symmetric-stress", "viscosity": 2000}
TWO_RUNS = {"sweep": {"layer.density": [1025, 1026]}}
TIDAL_COLUMN = {
    "kind": "column",
    "grid": {"nz": 10, "depth": 10},
    "coriolis": {"f0": 1e-4},
    "eddy_viscosity": 0.01,
    "current": {"u": "0.5 * sin(1.4e-4 * t)"},
    "time": {"duration": 2 * DAY, "dt": 7200},
}


def gyre(**sections):
    return small_gyre(**{"friction": SOUND} | sections)


def tidal_channel(*tides):
    return {
        "grid": {"nx": 20, "ny": 1, "lx": 1e5, "ly": 5e3},
        "layer": {"depth": 10},
        "open_boundaries": {"sea": {"where": "east", "tides": {name: {"amplitude": 0.1} for name in tides}}},
        "time": {"duration": 4 * DAY},
        "output": {"harmonics": ["M2"]},
    }


def advice_on(model, **design):
    return make_plan({"model": model, **design}, Limits()).advice


def count_in(problem):
    return re.search(r"\((\d+ of \d+) runs", problem.message)[1]


def test_one_warning_does_not_hide_another_that_begins_alike():
    messages = [problem.message for problem in advice_on(TIDAL_COLUMN)]
    assert len(messages) == 2
    assert "inertial oscillations" in messages[0]
    assert "the bed stress lags" in messages[1]


def test_two_warnings_at_one_path_count_each_run_once():
    assert [count_in(problem) for problem in advice_on(TIDAL_COLUMN, **TWO_RUNS)] == ["2 of 2", "2 of 2"]


@pytest.mark.parametrize(
    ("model", "code", "paths"),
    [
        (gyre(drag=[{"type": "quadratic", "cd": 0.6}] * 2), "implausible-value", ["drag.0.cd", "drag.1.cd"]),
        (
            gyre(tracers={name: {"biharmonic": 1e9} for name in "ab"}),
            "tracer-overshoot",
            ["tracers.a.biharmonic", "tracers.b.biharmonic"],
        ),
        (
            gyre(
                grid=gyre()["grid"] | {"land": "x < 30e3"},
                output={"stations": {"a": {"x": 1e4, "y": 1e5}, "b": {"x": 1e4, "y": 2e5}}},
            ),
            "misplaced-station",
            ["output.stations.a", "output.stations.b"],
        ),
        (tidal_channel("M2", "S2", "N2"), "tide-leakage", ["output.harmonics"] * 2),
        (
            gyre(grid=gyre()["grid"] | {"periodic": ["x", "y"]}, equilibrium_eta="0.1 * (x / lx + y / ly)"),
            "periodic-forcing-jump",
            ["equilibrium_eta"] * 2,
        ),
    ],
    ids=["terms", "tracers", "stations", "tides", "directions"],
)
def test_two_things_with_the_same_warning_are_both_named(model, code, paths):
    found = [problem for problem in advice_on(model, **TWO_RUNS) if problem.code == code]
    assert [(problem.path, count_in(problem)) for problem in found] == [(f"model.{path}", "2 of 2") for path in paths]
    assert str(found[0]) != str(found[1])


def test_each_tide_is_counted_in_its_own_runs():
    tides = [tidal_channel("M2", *names)["open_boundaries"]["sea"] for names in (["S2", "N2"], ["N2"], ["K2"])]
    found = advice_on(tidal_channel("M2"), sweep={"open_boundaries.sea": tides})
    assert {problem.message[:2]: count_in(problem) for problem in found} == {
        "S2": "1 of 3",
        "N2": "2 of 3",
        "K2": "1 of 3",
    }


def test_a_run_counts_once_for_a_warning_that_it_gives_twice_and_keeps_one_that_differs():
    warnings, once, other = RunWarnings(), Problem("grid", "is odd", "odd"), Problem("grid", "is also odd", "odd")
    for number in range(2):
        warnings.add(RunSpec(number, "", (), {}), [once, once, other], weight=1)
    assert [problem.message.partition(" runs")[0] for problem in warnings.merged(2, is_estimate=False)] == [
        "is odd (2 of 2",
        "is also odd (2 of 2",
    ]


def test_a_mistake_in_many_cases_is_shown_for_the_first_few():
    found = advice_on(gyre(), cases={f"c{n}": {"coriolis": {"f0": (n + 1) * 1e-5}} for n in range(8)})
    assert [problem.code for problem in found] == ["dropped-keys"] * 5
    assert found[-1].message.endswith("(and 3 more like it)")


def test_the_json_has_each_warning_as_an_object_and_as_text():
    summary = make_plan({"model": gyre(friction={"type": "laplacian", "viscosity": 20})}, Limits()).summary()
    assert PlanSummary(**summary).model_dump() == summary
    assert [(item["code"], item["path"]) for item in summary["advice"]] == [
        ("unresolved-munk-layer", "model.friction"),
        ("plugin-adds-energy", "model.friction"),
    ]
    assert summary["warnings"] == [f"{item['path']}: {item['message']}" for item in summary["advice"]]


def test_a_warning_that_is_moved_to_a_case_keeps_its_code():
    (found,) = advice_on(gyre(), cases={"a": {"wind.x": "0.1 * sin(45)"}})
    assert (found.code, found.path) == ("angle-in-degrees", "cases.a.wind.x")


def codes_in(source):
    """The codes that a module gives to `Problem`, to `replace`, or to the input readers' functions that warn."""
    nodes = list(ast.walk(ast.parse(source)))
    constants = {ast.unparse(node.targets[0]): node.value for node in nodes if isinstance(node, ast.Assign)}
    for call in (node for node in nodes if isinstance(node, ast.Call)):
        position = {"Problem": 2, "file_warning": 0, "warn": 0, "warning": 0}.get(ast.unparse(call.func).split(".")[-1])
        given = [keyword.value for keyword in call.keywords if keyword.arg == "code"]
        for argument in given if position is None else [*given, *call.args[position : position + 1]]:
            for node in ast.walk(constants.get(ast.unparse(argument), argument)):
                if isinstance(node, ast.Constant) and re.fullmatch("[a-z]+(-[a-z]+)+", str(node.value)):
                    yield node.value


def test_the_docs_list_exactly_the_codes_of_the_source():
    packages = ("planning", "inputs", "building", "scoring", "plugins")
    files = [file for name in packages for file in (ROOT / "service/gyresweep_service" / name).rglob("*.py")]
    section = (ROOT / "docs/spec.md").read_text().partition("## Warnings and their codes")[2].partition("\n## ")[0]
    listed = re.findall("`([a-z-]+)`", section.partition("| about |")[2])
    assert sorted(listed) == sorted({code for file in files for code in codes_in(file.read_text())})


def test_every_warning_of_the_planner_has_a_code():
    for file in (ROOT / "service/gyresweep_service/planning").rglob("*.py"):
        nodes = list(ast.walk(ast.parse(file.read_text())))
        refusals = {part for node in nodes if isinstance(node, ast.Raise) for part in ast.walk(node)}
        for node in set(nodes) - refusals:
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "Problem":
                assert len(node.args) == 3, f"{file.name}, line {node.lineno}"
