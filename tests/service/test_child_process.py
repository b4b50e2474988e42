"""The child processes that read files and check plugins."""

import os
import subprocess
import sys
import time

import psutil
import pytest

from gyresweep_service.inputs import isolation
from gyresweep_service.limits import Limits
from gyresweep_service.plugins.checks.reports import report_from, start_report
from gyresweep_solver.loading.registry import installed
from support.faults import wait_for_exit

# It has no __main__ guard. Its child sends its own process id and then hangs.
SCRIPT = """
from gyresweep_service.child_process import ChildProcess
from hanging import hang
ChildProcess({}).call(hang, on_message=lambda text: print(text, flush=True))
"""
HANGING = """
import os, time
def hang(send):
    send(str(os.getpid()))
    time.sleep(600)
"""


@pytest.fixture(autouse=True)
def _beside_a_script_named_like_a_module_of_python(tmp_path, monkeypatch):
    (tmp_path / "numbers.py").write_text("raise SystemExit('a script of the user')")
    monkeypatch.chdir(tmp_path)


def test_the_reader():
    for child in list(isolation._children._idle):
        isolation._children._close_if_idle(child)
    assert isolation.call(os.getppid) == os.getpid()
    assert isolation.call(os.getenv, "PROJ_NETWORK") == "OFF"


def test_a_reader_that_crashes_or_hangs_gives_the_reason(monkeypatch):
    with pytest.raises(ValueError, match="the library that read it ended with: Abort"):
        isolation.call(os.abort)
    monkeypatch.setattr(isolation, "_READ_SECONDS", 0.2)
    with pytest.raises(ValueError, match=r"reading it took over 0\.2 s"):
        isolation.call(time.sleep, 600)


def test_a_time_limit_ends_with_its_call(monkeypatch):
    monkeypatch.setattr(isolation, "_READ_SECONDS", 0.5)
    child = isolation.call(os.getpid)
    time.sleep(1)
    assert isolation.call(os.getpid) == child


def test_the_checker(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    report = report_from(start_report(installed("drag")["linear"], ["resistance=0.00123"], Limits()).result())
    assert (report.sound, report.settings) == (True, {"resistance": 0.00123})
    assert len(list(tmp_path.rglob("*.json"))) == 1


def test_a_child_that_hangs_ends_when_its_parent_is_killed(tmp_path):
    (folder := tmp_path / "scripts").mkdir()
    (folder / "script.py").write_text(SCRIPT)
    (folder / "hanging.py").write_text(HANGING)
    environment = os.environ | {"PYTHONPATH": str(folder)}
    with subprocess.Popen([sys.executable, folder / "script.py"], stdout=subprocess.PIPE, env=environment) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    wait_for_exit([child])
