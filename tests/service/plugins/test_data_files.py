"""A plugin's data files are part of its fingerprint, and data that cannot be seen are never reused in silence."""

import ast
import re

import pytest

from gyresweep_service.errors import SpecError
from gyresweep_service.execution import provenance
from gyresweep_service.inputs.stored.inputs import StoredInputs
from gyresweep_service.limits import Limits
from gyresweep_service.planning import plugin_checks
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.plugins.user_code.entries import load_portable
from gyresweep_service.plugins.user_code.files import FileCode
from gyresweep_service.plugins.user_code.loading import plugins_from
from gyresweep_service.spec.model.validation import ModelReader
from gyresweep_service.store.locations import open_blobs
from gyresweep_service.sweeps.resuming import try_to_resume
from gyresweep_solver.loading.registry import PluginError, packaged
from support.models import small_gyre
from support.stored_sweeps import write_sweep

TEMPLATE = '''
import ctypes
from pathlib import Path
import numpy as np
from gyresweep_solver import array_scheme, drag_law, friction_scheme

HERE = Path(__file__).parent

class Session:
    """Keeps what it has read where neither pickle nor the fingerprint can see it."""
    def __init__(self, path):
        self.rate = ctypes.c_double(float(Path(path).read_text()))

{top}

@array_scheme({keywords})
def net(state, grid, params):
    rate = {rate}
    return -rate * state.u, -rate * state.v
'''
HIDDEN = {"top": "NET = Session(HERE / 'rate.txt')", "rate": "NET.rate.value"}
NAME_NOT_FOUND = {"rate": "np.loadtxt(HERE / '.'.join(['rate', 'txt']))"}
SPEC = {"model": small_gyre(friction={"type": "net"})}


@pytest.fixture(autouse=True)
def _no_checker(monkeypatch):
    monkeypatch.setattr(plugin_checks.PluginChecks, "warnings", lambda *_: [])


def write(folder, top="", rate="1e-5", keywords=""):
    folder.mkdir(exist_ok=True)
    (folder / "rate.txt").write_text("1e-5")
    (folder / "net.py").write_text(TEMPLATE.format(top=top, rate=rate, keywords=keywords))
    return folder / "net.py"


def retrain(file):
    file.with_name("rate.txt").write_text("2e-5")


def snapshot(file, name="net"):
    return FileCode(file).load()[name].snapshot


def doubts(file):
    with plugins_from(file):
        return [each.message for each in make_plan(SPEC, Limits()).advice if each.code == "undeclared-plugin-data"]


@pytest.mark.parametrize(
    "parts",
    [
        HIDDEN,
        HIDDEN | {"keywords": "data_files=['rate.txt']"},
        NAME_NOT_FOUND | {"keywords": "data_files=['rate.txt']"},
        NAME_NOT_FOUND | {"keywords": "data_files=['.']"},
        {"rate": "np.loadtxt(HERE / 'rate.txt')"},
        {"rate": "np.loadtxt(f'{HERE}/rate.txt')"},
        {"top": "FILE = str(HERE / 'rate.txt')", "rate": "float(open(FILE).read())"},
    ],
)
def test_the_fingerprint_follows_the_contents_of_the_file(tmp_path, parts):
    file = write(tmp_path, **parts)
    before = snapshot(file).fingerprint
    assert snapshot(write(tmp_path, **parts)).fingerprint == before
    retrain(file)
    assert snapshot(file).fingerprint != before


@pytest.mark.parametrize(
    "top",
    [
        "@drag_law(parameters=[], data_files=['rate.txt'])\ndef other(flow, params):\n    return 0.0",
        "@friction_scheme(parameters=[], max_rate=lambda p, s: 0, data_files=['rate.txt'])\ndef other(*_):\n    pass",
    ],
)
def test_compiled_plugins_declare_files_too_and_their_folder_does_not_count(tmp_path, top):
    here, there = write(tmp_path / "a", top), write(tmp_path / "b", top)
    assert snapshot(here, "other").fingerprint == snapshot(there, "other").fingerprint
    retrain(there)
    assert snapshot(here, "other").fingerprint != snapshot(there, "other").fingerprint


@pytest.mark.parametrize(
    ("given", "complaint"), [("'rate.txt'", r"must be a list, such as \['rate.txt'\]"), ("['x.pt']", "x.pt.*not exist")]
)
def test_a_wrong_declaration_is_refused(tmp_path, given, complaint):
    with pytest.raises(PluginError, match=f"data_files.*{complaint}"):
        snapshot(write(tmp_path, keywords=f"data_files={given}"))


def test_the_declaration_that_the_warning_offers_is_right(tmp_path):
    (message,) = doubts(write(tmp_path, **HIDDEN))
    offered = re.search(r"data_files=(\[.*\])", message)
    assert ast.literal_eval(offered[1]) == ["rate.txt"]
    file = write(tmp_path, **HIDDEN, keywords=offered[0])
    assert doubts(file) == []
    assert list(snapshot(file).files) == [tmp_path / "rate.txt"]


@pytest.mark.parametrize(
    ("parts", "is_reused"),
    [
        (HIDDEN, False),
        (NAME_NOT_FOUND, False),
        ({"rate": "np.anything(f'{HERE}/net{grid.nx}.onnx')"}, False),
        (HIDDEN | {"keywords": "data_files=['rate.txt']"}, True),
        ({"top": "RATE = np.loadtxt(HERE / 'rate.txt')", "rate": "RATE"}, True),
        ({"rate": "1e-5 + 0 * open(HERE / 'rate.txt', 'a').write('1')"}, True),
    ],
)
def test_runs_are_reused_unless_the_plan_warns(tmp_path, parts, is_reused):
    file, inputs = write(tmp_path, **parts), StoredInputs(open_blobs(str(tmp_path / "out")))
    assert bool(doubts(file)) != is_reused
    with plugins_from(file):
        model = ModelReader(Limits()).read(SPEC["model"])
        assert (provenance.identity(model, inputs) == provenance.identity(model, inputs)) == is_reused


def test_a_file_that_the_plugin_writes_does_not_count(tmp_path):
    assert snapshot(write(tmp_path, rate="open(HERE / 'rate.txt', 'a').write('1')")).files == {}


def test_retraining_replaces_the_results_on_resuming(tmp_path):
    file, said = write(tmp_path, **HIDDEN), []
    with plugins_from(file):
        store = write_sweep(tmp_path / "out.zarr", SPEC)
    with plugins_from(file):
        assert try_to_resume(make_plan(SPEC, Limits()), store, said.append)
    retrain(file)
    with plugins_from(file):
        assert not try_to_resume(make_plan(SPEC, Limits()), store, said.append)
    assert "another version of net" in said[0]


def test_a_process_that_loaded_the_earlier_file_refuses_plans_and_runs(tmp_path):
    file = write(tmp_path, **HIDDEN, keywords="data_files=['rate.txt']")
    with plugins_from(file):
        retrain(file)
        with pytest.raises(SpecError, match=r"rate\.txt has changed since the plugin net was loaded.*restart"):
            make_plan(SPEC, Limits())
        with pytest.raises(PluginError, match=r"rate\.txt has changed"):
            provenance.software_record([("friction", "net")])


@pytest.mark.parametrize(
    ("harm", "complaint"), [(retrain, "not the same"), (lambda file: file.with_name("rate.txt").unlink(), "not exist")]
)
def test_a_worker_with_another_copy_or_none_refuses(tmp_path, harm, complaint):
    file = write(tmp_path, top=f"# {complaint}", keywords="data_files=['rate.txt']")
    with plugins_from(file) as (entry,):
        harm(file)
        with pytest.raises(PluginError, match=complaint):
            load_portable(entry.portable)


@pytest.mark.parametrize("kind", ["friction", "drag"])
def test_the_built_in_plugins_have_no_files_and_raise_no_doubt(kind):
    for entry in packaged(kind).values():
        assert (entry.plugin.snapshot.files, entry.plugin.snapshot.doubt) == ({}, None), entry.name
