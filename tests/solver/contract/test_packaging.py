"""A plugin's life as its author sees it: written, installed, edited, and sent to workers."""

import json
import shlex
import subprocess
import sys

import pytest
import xarray as xr

from gyresweep.cli.scaffold import write_package
from gyresweep_service.errors import UserError
from support.clusters import scheduler, worker
from support.docs import block
from support.models import small_gyre
from support.packages import make_distribution
from support.processes import command, environment

ENTRY_POINT_TEST = """
from gyresweep_solver.checker import small_basins
from gyresweep_solver.checker import check
from gyresweep_solver.loading.registry import load

def test_it_is_registered_and_needs_no_parameters():
    assert load("{}", "my-own").kernel_values({{}}, small_basins.SETTING) == check("my-own").settings
"""


def shell(line, folder):
    """Run a line of the docs in `folder`. pip installs offline, and into a prefix of this test's own."""
    words = shlex.split(line)
    if words[:2] == ["gyresweep", "new-plugin"]:
        return command(*words[1:], cwd=folder)
    prefix = folder / "prefix"
    if words[0] == "pip":
        words += ["--prefix", str(prefix), "--no-index", "--no-build-isolation"]
    site = prefix / "lib" / f"python{sys.version_info[0]}.{sys.version_info[1]}" / "site-packages"
    hook = folder / "hook"
    hook.mkdir(exist_ok=True)
    (hook / "sitecustomize.py").write_text(f"import site\nsite.addsitedir({str(site)!r})\n")
    env = environment(PYTHONPATH=hook, PYTEST_DISABLE_PLUGIN_AUTOLOAD=1)
    words = words if words[0] == "cp" else [sys.executable, "-m", *words]
    return subprocess.run(words, cwd=folder, env=env, capture_output=True, text=True)


def succeed(lines, folder):
    for line in lines.splitlines():
        done = shell(line, folder)
        assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"
    return done.stdout


@pytest.mark.parametrize(
    "choice",
    [
        *("friction", "friction --form numpy", "friction --form stacked", "drag"),
        *("interface_flux", "interface_flux --form numpy"),
    ],
)
def test_a_new_plugin_installs_and_passes_its_own_test(choice, tmp_path):
    kind = choice.split()[0]
    succeed(f"gyresweep new-plugin my-own --kind {choice} --dir 'a folder'\npip install './a folder'", tmp_path)
    (tmp_path / "a folder" / "gyresweep_my_own.py").unlink()  # so that only the installed copy can pass
    (tmp_path / "a folder" / "test_entry_point.py").write_text(ENTRY_POINT_TEST.format(kind))
    assert "2 passed" in succeed("pytest 'a folder'", tmp_path)


@pytest.mark.parametrize("name", ["Bad Name", "../up", "2d", "none", "solver", "laplacian", "a" * 41, "a\n"])
def test_a_name_that_would_not_work_is_refused(name, tmp_path):
    with pytest.raises(UserError, match="name"):
        write_package(name, "drag", tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["lambda", "points", "s", "max-rate"])
def test_a_name_that_python_or_the_template_uses_still_works(name, tmp_path):
    namespace = {}
    exec(write_package(name, "friction", tmp_path).read_text(), namespace)
    assert namespace[f"{name.replace('-', '_')}_plugin"].kind == "friction"


def test_a_form_that_the_kind_lacks_is_refused(tmp_path):
    with pytest.raises(UserError, match="an interface flux has no --form stacked; choose compiled or numpy"):
        write_package("fresh", "interface_flux", tmp_path, "stacked")
    assert not list(tmp_path.iterdir())


def test_new_plugin_overwrites_nothing(tmp_path):
    (tmp_path / "pyproject.toml").write_text("mine")
    with pytest.raises(UserError, match="exists already"):
        write_package("fresh", "drag", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_package_of_the_tutorial(tmp_path):
    (tmp_path / "marche.py").write_text(block("docs/plugins.md", "python", "def marche"))
    assert "friction marche (viscosity=500)" in succeed(block("docs/plugins.md", "sh", "new-plugin"), tmp_path)
    assert "Gerbeau" in (tmp_path / "gyresweep-marche" / "gyresweep_marche.py").read_text()


LAW = """
    import helper
    from gyresweep_solver import drag_law

    @drag_law(parameters=[])
    def law(flow, params):
        return {} * helper.scaled(1e-3)
"""
HELPER = """
    from constants import SIGN
    from gyresweep_solver import inline

    print("left over from debugging")

    @inline
    def scaled(r):
        return {} * SIGN * r
"""


def law_package(folder, own=1, helper=1, sign=1, version="1.0", names=("edited",)):
    modules = {"law": LAW.format(own), "helper": HELPER.format(helper), "constants": f"SIGN = {sign}"}
    return make_distribution(folder, "edited", modules, drag=dict.fromkeys(names, "law:law"), version=version)


def test_no_edit_is_served_from_a_stale_cache(tmp_path):
    def damping(**edits):
        env = {"PYTHONPATH": law_package(tmp_path, **edits), "PYTHONDONTWRITEBYTECODE": 1}
        return json.loads(command("check", "edited", "--json", env=env).stdout)["damping"][0]["rate"] * 500 / 1e-3

    assert damping() == pytest.approx(1)
    assert damping(own=2) == pytest.approx(2)
    assert damping(own=2, helper=3) == pytest.approx(6)
    assert damping(own=2, helper=3, sign=-1) == pytest.approx(-6)


@pytest.mark.system
def test_a_worker_says_that_it_lacks_a_plugin_or_has_another(tmp_path):
    here = law_package(tmp_path / "here", names=("edited", "absent"))
    there = law_package(tmp_path / "there", helper=2, version="2.0")
    spec = tmp_path / "spec.json"
    spec.write_text(json.dumps({"model": small_gyre(), "sweep": {"drag": ["absent", "edited", "none"]}}))
    with scheduler(tmp_path) as running, worker(tmp_path, running.address, {"PYTHONPATH": there}):
        run = ["run", spec, "--out", tmp_path / "out.zarr", "--scheduler", running.address]
        done = command(*run, env={"PYTHONPATH": here})
    assert done.returncode == 1, done.stderr
    results = xr.open_zarr(tmp_path / "out.zarr")
    assert results.status.values.tolist() == ["failed", "failed", "done"]
    absent, edited, _ = results.error.values
    assert "the worker on" in absent
    assert "no drag plugin named 'absent' is installed" in absent
    assert "another version of the plugin drag/edited: 2.0" in edited
