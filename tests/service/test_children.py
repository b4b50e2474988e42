"""The processes that read files and check plugins, started in earnest. Other tests fork them."""

import os
import subprocess

import pytest

from gyresweep_service.inputs import isolation
from gyresweep_service.limits import Limits
from gyresweep_service.plugins.checks import asking
from gyresweep_service.plugins.checks.reports import report_in, start_report
from gyresweep_solver.loading.registry import installed


@pytest.fixture(autouse=True)
def _beside_a_script_named_like_a_module_of_python(tmp_path, monkeypatch):
    (tmp_path / "numbers.py").write_text("raise SystemExit('a script of the user')")
    monkeypatch.chdir(tmp_path)
    for module in (asking, isolation):
        monkeypatch.setattr(module, "subprocess", subprocess)


def test_the_reader():
    isolation._retire_all()
    assert isolation.call(os.getppid) == os.getpid()
    assert isolation.call(os.getenv, "PROJ_NETWORK") == "OFF"


def test_the_checker(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    report = report_in(start_report(installed("drag")["linear"], ["resistance=0.00123"], Limits()).result())
    assert (report.sound, report.settings) == (True, {"resistance": 0.00123})
    assert len(list(tmp_path.rglob("*.json"))) == 1
