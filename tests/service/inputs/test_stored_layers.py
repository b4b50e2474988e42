"""Taking the layers of a stored run: all of them as an initial state, or one as a field."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gyresweep_service.errors import SpecError
from gyresweep_service.inputs.locators import LocalLocator
from gyresweep_service.inputs.stored.run_results import read_metric
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.planning.stratification import initial_thicknesses
from support.input_files import NX, NY, X, Y, model_of
from support.stored_sweeps import write_sweep

INTERFACES = [{"depth": 100, "gravity": 0.002}, {"depth": 200, "gravity": 0.001}]
BED = "40 + 300 * (x / lx)**2"
DEPTH = np.broadcast_to(40 + 300 * (X / 12e4) ** 2, (NY, NX))
BACKSCATTER = {"type": "backscatter", "viscosity": 1e9, "rossby_limit": 1}
LAYERED = {"depth": BED, "interfaces": INTERFACES}
OF_LAYER = np.array([1.0, 2.0, 3.0]).reshape(3, 1, 1)


def thicknesses(eta, *heights):
    """Of the layers between the surface, interfaces at these heights, and the bed."""
    tops = [np.clip(top, -DEPTH, eta) for top in (eta, *heights, -DEPTH)]
    return -np.diff(tops, axis=0)


ETA = np.broadcast_to(0.1 * X / 12e4, (NY, NX))
MOVING = thicknesses(ETA, -160 + 200 * Y[:, np.newaxis] / 1e5, -220)  # the top layer outcrops in the north


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    path, exact = tmp_path_factory.mktemp("layers"), {"precision": "float64"}
    model = model_of(**LAYERED, tracers={"dye": {}}, friction=BACKSCATTER | {"layers": [0, 1]}, output=exact)
    memory = np.where(OF_LAYER < 3, 1e-3 * OF_LAYER, np.nan)
    state = {"depth": DEPTH, "u": 0.1 * OF_LAYER, "v": -0.1 * OF_LAYER, "tracer_dye": OF_LAYER, "memory_energy": memory}
    energies = {"mean_layer_kinetic_energy": [5, 6, 7]}
    moving = write_sweep(path / "moving", {"model": model}, state | energies | {"eta": ETA, "h": MOVING})
    write_sweep(path / "resting", {"model": model}, state | {"eta": 0, "h": thicknesses(0 * ETA, -100, -200)})
    write_sweep(path / "single", {"model": model_of(depth=BED)}, {"depth": DEPTH, "eta": 0, "u": 0.5, "v": 0})
    return path, moving


@pytest.fixture
def folder(folder, stores):
    folder.path = stores[0]
    return folder


def test_every_layer_goes_on(folder):
    initial = {"from": "moving", "tracers": True}
    basin = folder.basin(**LAYERED, initial=initial, tracers={"dye": {}, "new": {"initial": [4, 5, 6]}})
    assert_allclose(initial_thicknesses(basin), MOVING, rtol=0, atol=1e-12)
    assert_allclose(basin.layer.u[:, 3, 3], [0.1, 0.2, 0.3])
    assert_allclose(basin.layer.v[:, 3, 3], [-0.1, -0.2, -0.3])
    assert_allclose([tracer.initial[:, 0, 0] for tracer in basin.tracers], [[1, 2, 3], [4, 5, 6]])


def test_a_memory_starts_afresh_only_where_its_scheme_did_not_act(folder):
    basin = folder.basin(**LAYERED, initial={"from": "moving"}, friction=BACKSCATTER)
    (afresh,) = (memory.initial for memory in basin.layer.friction[0].plugin.memory)
    assert_allclose([layer.friction[0].first_memory["energy"][0, 0] for layer in basin.layers], [1e-3, 2e-3, afresh])
    assert "no memory_energy in layer 2" in folder.notes
    folder.basin(**LAYERED, initial={"from": "moving"}, friction=BACKSCATTER | {"layers": [0, 1]})
    assert folder.notes == ""


@pytest.mark.parametrize("cells", [(5, 4), (31, 23)])
def test_layers_at_rest_stay_at_rest_on_another_grid(folder, cells):
    basin = folder.basin(dict(zip(("nx", "ny"), cells, strict=True)), **LAYERED, initial={"from": "resting"})
    assert [np.abs(layer.eta).max() < 1e-12 for layer in basin.layers] == [True] * 3


@pytest.mark.parametrize("cells", [(6, 5), (31, 23)])
def test_layers_that_vanish_go_on_to_another_grid(folder, cells):
    basin = folder.basin(dict(zip(("nx", "ny"), cells, strict=True)), **LAYERED, initial={"from": "moving"})
    h = initial_thicknesses(basin)
    assert h.min(axis=(1, 2)).tolist() == pytest.approx([0, 0, 0], abs=0.5)
    assert h.min() >= 0
    assert_allclose(h.sum(axis=0), basin.depth + basin.layer.eta, rtol=1e-13)
    assert_allclose(h.mean(axis=(1, 2)), MOVING.mean(axis=(1, 2)), atol=0.01 * DEPTH.mean())


def test_a_perturbation_moves_the_stored_interface(folder):
    basin = folder.basin(**LAYERED, initial={"from": "moving", "add": {"interfaces": [0, 5]}})
    assert_allclose(initial_thicknesses(basin)[2, :, -1], MOVING[2, :, -1] + 5)


def test_one_layer_is_chosen_by_its_number(folder, stores):
    assert_allclose(folder.basin(initial={"u": {"from": "moving", "variable": "u", "layer": 1}}).layer.u[3, 3], 0.2)
    assert_array_equal(
        folder.basin(initial={"eta": {"from": "moving", "variable": "h", "layer": 2}}).layer.eta, MOVING[2]
    )
    assert read_metric(stores[1], 0, "mean_layer_kinetic_energy", "J", layer=1) == 6
    with pytest.raises(ValueError, match="has no layers; remove layer"):
        read_metric(stores[1], 0, "mean_kinetic_energy", "J", layer=0)


def test_the_flow_of_one_layer_may_start_several(folder):
    model = model_of(**LAYERED, initial={"from": "single", "interfaces": [0, 0]})
    assert make_plan({"model": model}, Limits(), LocalLocator(folder.path)).warnings == []
    assert_allclose(folder.basin(**LAYERED, initial=model["initial"]).layer.u[:, 3, 3], 0.5)


def test_interfaces_that_replace_stored_ones_draw_a_warning(folder):
    model = model_of(**LAYERED, initial={"from": "resting", "interfaces": [0, 0]})
    (warning,) = make_plan({"model": model}, Limits(), LocalLocator(folder.path)).advice
    assert (warning.code, warning.path) == ("stored-state-replaced", "model.initial.interfaces")


@pytest.mark.parametrize(
    ("interfaces", "initial", "words"),
    [
        ([], {"from": "moving"}, "has 3 layers, and only one is wanted here.*give this model as many"),
        (INTERFACES[:1], {"from": "moving"}, "has 3 layers, and this model has 2; give both the same number"),
        (INTERFACES, {"from": "single"}, "has 1 layer, and this model has 3.*give initial.interfaces beside from"),
        ([], {"u": {"from": "moving", "variable": "u", "layer": 3}}, "has no layer 3"),
        ([], {"eta": {"from": "moving", "variable": "eta", "layer": 1}}, "has no layers; remove layer"),
        ([], {"eta": {"from": "moving", "variable": "h", "layer": "top"}}, "must be the number of a layer"),
    ],
)
def test_a_wrong_number_of_layers_is_refused(folder, interfaces, initial, words):
    with pytest.raises(SpecError, match=words):
        folder.basin(depth=BED, interfaces=interfaces, initial=initial)
