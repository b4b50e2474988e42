"""Interface fluxes and stacked schemes, from the scaffold to a sweep."""

import json

import numpy as np
import pytest
import xarray as xr

import gyresweep
from gyresweep.cli.scaffold import write_package
from gyresweep_service.errors import NotFoundError, SpecError
from gyresweep_service.plugins.listing import find_plugin
from gyresweep_solver import array_interface_flux
from gyresweep_solver import array_stencils as s
from gyresweep_solver.loading.registry import load
from support import clusters
from support.models import simulation_of, small_gyre
from support.packages import make_distribution
from support.processes import command

INTERFACES = [{"depth": 150, "gravity": 0.005}]


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """A cluster whose worker has none of the plugins."""
    folder = tmp_path_factory.mktemp("cluster")
    with clusters.scheduler(folder) as scheduler, clusters.worker(folder, scheduler.address, cwd=folder):
        yield scheduler.address


@pytest.mark.system
def test_the_scaffolds_run_in_a_sweep(address, tmp_path):
    files = [
        write_package(name, kind, tmp_path / name, form)
        for name, kind, form in (
            ("in-loops", "interface_flux", "compiled"),
            ("in-arrays", "interface_flux", "numpy"),
            ("coupled", "friction", "stacked"),
        )
    ]
    model = small_gyre(interfaces=INTERFACES, interface_flux={"type": "in-loops", "diffusivity": 300})
    model["friction"] = [model["friction"], {"type": "coupled", "rate": 0}]
    sweep = {"interface_flux.type": ["gent-mcwilliams", "in-loops", "in-arrays"], "friction.1.rate": [0, 1e-5]}
    (tmp_path / "spec.json").write_text(json.dumps({"model": model, "sweep": sweep}))
    options = [word for file in files for word in ("--plugin", file)]
    done = command("run", "spec.json", "--out", "out.zarr", "--scheduler", address, *options, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    results = xr.open_zarr(tmp_path / "out.zarr")
    power = results.mean_interface_flux_power.values.reshape(3, 2)
    assert (power < 0).all()
    np.testing.assert_allclose(power[1:], power[[0, 0]], rtol=1e-9)
    upper, lower = results.mean_layer_kinetic_energy.values[:2].T
    assert (lower / upper)[1] > (lower / upper)[0]
    names = "interface_flux/in-loops", "interface_flux/in-arrays", "friction/coupled"
    assert json.loads(results.plugin_checks) == {name: {"sound": True, "bugs": {}} for name in names}
    assert set(json.loads(results.plugin_sources)) == set(names)

    listed = json.loads(command("plugins", "--json", *options).stdout)["items"]
    assert {f"{item['kind']}/{item['name']}" for item in listed if item["status"] == "ok"} > set(names)


@pytest.mark.system
def test_a_flux_given_as_an_object_runs_and_is_warned_of(address, tmp_path, capsys):
    @array_interface_flux(max_rate=lambda params, scales: 0)
    def steepening(state, grid, params):
        return 10 * s.ddx_at_u(state.z, grid), 10 * s.ddy_at_v(state.z, grid)

    spec = {"model": small_gyre(interfaces=INTERFACES, interface_flux="steepening")}
    results = gyresweep.run(spec, out=tmp_path / "out.zarr", plugins=[steepening], scheduler=address)
    assert "steepening can raise the potential energy" in capsys.readouterr().err
    assert results.mean_interface_flux_power.item() > 0


@pytest.mark.parametrize(
    ("section", "given", "words"),
    [
        ("friction", "gent-mcwilliams", "is an interface flux; give it under interface_flux, not under friction"),
        ("interface_flux", "laplacian", "is a friction scheme; give it under friction, not under interface_flux"),
        ("interface_flux", "linear", "is a drag law; give it under drag or interface_drag"),
        ("friction", load("interface_flux", "gent-mcwilliams"), "gent-mcwilliams is an interface flux"),
    ],
)
def test_a_plugin_under_the_wrong_key(section, given, words):
    with pytest.raises(SpecError, match=f"{section}.type: .*{words}"):
        simulation_of(small_gyre(interfaces=INTERFACES, **{section: {"type": given}}))


def test_a_plugin_asked_for_as_another_kind():
    with pytest.raises(NotFoundError, match="its kind is interface_flux, not friction"):
        find_plugin("friction", "gent-mcwilliams")


def test_a_flux_registered_in_the_wrong_group(tmp_path):
    target = "gyresweep_plugins.interface_flux.gent_mcwilliams:gent_mcwilliams"
    make_distribution(tmp_path, "misplaced", {}, friction={"misplaced": target})
    done = command("check", "misplaced", env={"PYTHONPATH": tmp_path})
    assert done.returncode == 2
    assert "is an interface flux; register it under gyresweep.interface_flux" in " ".join(done.stderr.split())
