"""Plugins as a real server and the command line show them, with some installed that are broken or dangerous."""

import json
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from support.kernels import LAWS, SCHEMES
from support.models import small_gyre
from support.packages import make_distribution
from support.processes import ROOT, Server, command

TROUBLE = """
    import ctypes
    from gyresweep_solver import Parameter, drag_law

    CD = Parameter("cd", unit="1", meaning="drag coefficient", example=1e-3, default=1e-3)
    abort = ctypes.CDLL(None).abort
    abort.argtypes, abort.restype = [], None

    @drag_law(parameters=[CD])
    def misspelt(flow, params):
        return params.cd * flow.sped

    @drag_law(parameters=[CD])
    def hangs(flow, params):
        r = flow.speed
        while r != -1:
            r = (r + params.cd) % 1
        return r

    @drag_law(parameters=[CD])
    def crashes(flow, params):
        abort()
        return params.cd

    def bare(flow, params):
        return 0.0
"""


@pytest.fixture(scope="module")
def env(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trouble")
    laws = {name: f"trouble:{name}" for name in ("misspelt", "hangs", "crashes", "bare")}
    modules = {"trouble": TROUBLE, "needy": "import a_module_that_is_absent"}
    make_distribution(folder, "trouble", modules, drag=laws | {"needy": "needy:law", "twice": "trouble:hangs"})
    make_distribution(folder, "rival", {}, drag={"twice": "trouble:crashes"})
    return {"PYTHONPATH": folder, "XDG_CACHE_HOME": folder / "cache"}


@pytest.fixture(scope="module")
def troubled(env):
    with Server(env["PYTHONPATH"] / "data", "--workers", 1, env=env) as server:
        yield server


def plan(server, **sections):
    return server.http.post("/v1/plans", json={"model": small_gyre(**sections)})


@pytest.mark.parametrize(
    ("name", "reasons"),
    [
        ("needy", ["ModuleNotFoundError", "a_module_that_is_absent"]),
        ("misspelt", ["does not compile", "'sped'", "trouble.py, line 11", "flow.sped"]),
        ("bare", ["decorate the function with @drag_law"]),
        ("twice", ["rival", "trouble", "both register this name"]),
    ],
)
@pytest.mark.system
def test_a_broken_plugin_is_listed_with_its_reason_and_refused(troubled, name, reasons):
    listed = {item["name"]: item for item in troubled.http.get("/v1/plugins").json()["items"]}
    assert {listed[known]["status"] for known in SCHEMES + LAWS} == {"ok"}
    assert listed[name]["status"] == "broken"
    assert len(listed[name]["error"]) < 400
    refused, checked = plan(troubled, drag=name), troubled.http.get(f"/v1/plugins/drag/{name}/check")
    assert (refused.status_code, checked.status_code) == (422, 409)
    for text in (listed[name]["error"], refused.json()["detail"], checked.json()["detail"]):
        assert all(reason in text for reason in reasons), text


@pytest.mark.parametrize(("name", "reason"), [("hangs", "probably hangs"), ("crashes", "crashed (Abort")])
@pytest.mark.system
def test_a_kernel_that_hangs_or_crashes_leaves_the_server_well(troubled, name, reason):
    with ThreadPoolExecutor(3) as pool:
        checks = [pool.submit(troubled.http.get, f"/v1/plugins/drag/{name}/check") for _ in range(3)]
        planned = plan(troubled, drag=name)
    assert all(check.result().status_code == 409 and reason in check.result().text for check in checks)
    assert any(f"whether {name} can add energy is not known" in line for line in planned.json()["warnings"])
    assert troubled.http.get("/readyz").status_code == 200


@pytest.mark.system
def test_the_route_and_the_command_agree_and_share_a_cache(troubled, env, tmp_path):
    settings = {"set": ["b_power=1", "viscosity=1e7 cm^2/s"]}
    report = troubled.http.get("/v1/plugins/friction/general-stress/check", params=settings).json()
    assert report["settings"] == {"viscosity": pytest.approx(1000), "a_power": 0.5, "b_power": 1}
    assert (report["dissipates_energy"], report["conserves_angular_momentum"], report["order"]) == (False, True, 2)
    assert report["damping"][0] == {"wavelength": 20e3, "cells": 2, "rate": pytest.approx(4e-5)}

    def cache():
        return {path: path.stat().st_mtime_ns for path in env["XDG_CACHE_HOME"].rglob("*.json")}

    kept, spec = cache(), tmp_path / "gain.json"
    flags = [word for setting in settings["set"] for word in ("--set", setting)]
    done = command("check", "general-stress", *flags, "--json", "--counterexample", spec, env=env)
    assert (done.returncode, json.loads(done.stdout)) == (0, report)
    assert kept
    assert cache() == kept

    sweep = troubled.finish(spec.read_text())
    assert troubled.runs(sweep)[0]["mean_friction_power"] > 0


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("friction/laplacain/check", 404, "did you mean 'laplacian'"),
        ("wind/linear/check", 404, "no kind of plugin"),
        ("drag/linear/check?set=resistance", 422, "must be KEY=VALUE"),
        ("drag/linear/check?set=resistence=1", 422, "did you mean 'resistance'"),
        ("drag/linear/check?set=resistance=-1", 422, "at least 0"),
        ("drag/linear/check?set=resistance=nan", 422, "resistance"),
        ("drag/linear/check?set=resistance=1 kg", 422, "wrong dimension"),
        ("drag/linear/check?set=resistance=1&set=resistance=2", 422, "set twice"),
        ("friction/gent/check?set=viscosity=1&set=munk_width=1", 422, "clashes"),
        ("friction/laplacian/check?set=viscosity=1e200", 422, "too large"),
    ],
)
@pytest.mark.system
def test_a_bad_request_to_check(troubled, path, status, words):
    response = troubled.http.get(f"/v1/plugins/{path}")
    assert (response.status_code, words in response.json()["detail"]) == (status, True), response.text


@pytest.mark.system
def test_the_example_distribution_is_installed_and_sweeps(troubled):
    for path in ("friction/divergence-damping", "drag/white-colebrook"):
        assert troubled.http.get(f"/v1/plugins/{path}").json()["distribution"] == "gyresweep-example"
        report = troubled.http.get(f"/v1/plugins/{path}/check").json()
        assert (report["sound"], report["dissipates_energy"]) == (True, True)
    sweep = troubled.finish((ROOT / "plugins/example/sweep.yaml").read_text())
    smooth, middling, rough = (run["max_transport"] for run in troubled.runs(sweep))
    assert smooth > middling > rough > 0


@pytest.fixture(autouse=True)
def _patient_plans(monkeypatch):
    monkeypatch.setattr("gyresweep_service.planning.plugin_checks._PATIENCE_SECONDS", 600)


def energy_warnings(friction, **design):
    warnings = make_plan({"model": small_gyre(friction=friction), **design}, Limits()).warnings
    return [warning for warning in warnings if "energy" in warning]


def test_a_plan_warns_of_exactly_the_schemes_that_can_add_energy():
    sweep = {"friction.type": ["laplacian", "gent", "general-stress"], "friction.viscosity": [500, 5000]}
    (warning,) = energy_warnings({"type": "gent", "viscosity": 1}, sweep=sweep)
    assert warning.startswith("model.friction: laplacian can add energy")
    (warning,) = energy_warnings({"type": "general-stress", "viscosity": 500}, sweep={"friction.b_power": [0, -1, 0]})
    assert "gyresweep check general-stress --set a_power=0 --set b_power=-1" in warning


def test_a_later_plan_starts_no_process_whatever_its_viscosities(monkeypatch):
    assert energy_warnings({"type": "laplacian", "viscosity": 700})
    monkeypatch.setattr("sys.executable", os.devnull)
    sweep = {"friction.viscosity": {"log": [10, 1e4], "count": 50}}
    (warning,) = energy_warnings({"type": "laplacian", "viscosity": "900 + x / lx"}, sweep=sweep)
    assert "laplacian can add energy to some flows" in warning


def test_a_plan_that_cannot_wait_says_what_is_unchecked(monkeypatch, tmp_path):
    monkeypatch.setattr("gyresweep_service.planning.plugin_checks._PATIENCE_SECONDS", 0)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    (warning,) = energy_warnings({"type": "general-stress", "viscosity": 500, "b_power": 0.123})
    assert "not yet checked for adding energy: general-stress" in warning
