"""The keys of a model with layers: what they build, how they are swept, and what is refused."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from gyresweep_service.building.builder import Builder
from gyresweep_service.building.noise import standard_normal
from gyresweep_service.errors import SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.spec.model.validation import ModelReader
from gyresweep_solver import Parameter, friction_scheme
from support.layers import ONE_INTERFACE, SLOPE, TWO_INTERFACES, layered_gyre
from support.models import small_gyre

LINEAR = {"type": "linear", "resistance": 1e-4}
FLUX = {"type": "gent-mcwilliams", "diffusivity": 200}
COLUMN = {"kind": "column", "grid": {"nz": 8, "depth": 50}, "eddy_viscosity": 0.01, "time": {"duration": 60}}


def basin_of(model):
    return Builder().basin(ModelReader(Limits()).read(model))


def plan_of(model, **design):
    return make_plan({"model": model, **design}, Limits())


def columns_of(plan):
    return {column.variable.name: (column.variable.unit, list(column.values)) for column in plan.coordinates}


def test_each_layer_gets_its_own_state_and_terms():
    basin = basin_of(
        layered_gyre(
            interfaces=[{"depth": "0.2 km", "gravity": "2 cm/s^2"}, {"depth": 400, "gravity": 0.01}],
            initial={"eta": 1, "interfaces": [10, "-20 m"], "u": [0.1, "y / ly", "3 cm/s"], "v": 0.5},
            friction=[{"type": "laplacian", "viscosity": 1, "layers": [2, 0]}, {"type": "biharmonic", "viscosity": 1}],
            interface_drag=LINEAR | {"layers": 1},
            interface_flux=FLUX,
            tracers={"dye": {"initial": [1, 2, 3]}},
        )
    )
    assert [layer.gravity for layer in basin.layers] == [0.5, 0.02, 0.01]
    assert [(layer.h_rest + layer.eta).item() for layer in basin.layers] == [191, 230, 80]
    assert [layer.u[0, 0] for layer in basin.layers] == [0.1, pytest.approx(1 / 24), 0.03]
    assert [layer.v for layer in basin.layers] == [0.5] * 3
    assert [len(layer.friction) for layer in basin.layers] == [2, 1, 2]
    assert [term.layers for term in (*basin.interface_drag, *basin.interface_flux)] == [(1,), None]
    assert basin.tracers[0].initial.ravel().tolist() == [1, 2, 3]


def test_each_layer_draws_its_own_noise():
    added = {"u": "noise", "interfaces": "noise"}
    basin = basin_of(layered_gyre(interfaces=TWO_INTERFACES, seed=3, initial={"u": [1, 2, 3], "add": added}))
    for n, layer in enumerate(basin.layers):
        assert_array_equal(layer.u, n + 1 + standard_normal(3, f"initial.add.u.{n}", (12, 17)))
    for n, interface in enumerate(basin.interfaces):
        assert_array_equal(interface.initial, standard_normal(3, f"initial.add.interfaces.{n}", (12, 16)))


def test_one_layer_is_the_same_model_however_it_is_written():
    friction, initial = small_gyre()["friction"] | {"layers": [0]}, {"u": ["noise"], "interfaces": []}
    plain = ModelReader(Limits()).read(small_gyre(initial={"u": "noise"}))
    for none in ([], None, "none"):
        assert ModelReader(Limits()).read(small_gyre(interfaces=none, friction=friction, initial=initial)) == plain


def test_a_plugin_keeps_its_own_parameter_named_layers():
    @friction_scheme(
        parameters=[Parameter("layers", unit="1", meaning="of a network", example=2)], max_rate=lambda *_: 0.0
    )
    def network(grid, state, params, work, out):
        pass

    (term,) = basin_of(layered_gyre(friction={"type": network, "layers": 7})).layer.friction
    assert (term.values["layers"], term.layers) == (7, None)


def test_paths_index_the_lists():
    sweep = {
        "interfaces.0.gravity": ["1 cm/s^2", 0.02],
        "initial.u.1": {"linear": ["0 cm/s", "5 cm/s"], "count": 2},
        "interface_flux.diffusivity": ["1e6 cm^2/s"],
        "tracers.dye.initial.0": [2],
    }
    model = layered_gyre(initial={"u": [0, 0]}, interface_flux=FLUX, tracers={"dye": {"initial": [1, 0]}})
    found = columns_of(plan_of(model, sweep=sweep))
    assert found["interfaces_0_gravity"] == ("m/s^2", [0.01, 0.01, 0.02, 0.02])
    assert found["initial_u_1"] == ("m/s", [0, 0.05, 0, 0.05])
    assert found["interface_flux_diffusivity"] == ("m^2/s", [100] * 4)
    assert found["tracers_dye_initial_0"] == ("1", [2] * 4)


@pytest.mark.parametrize("path", ["initial.u.1", "interfaces.0.gravity", "interface_flux.diffusivity"])
def test_the_ends_of_a_range_must_have_the_unit_of_the_entry(path):
    model = layered_gyre(initial={"u": [0, 0]}, interface_flux=FLUX)
    with pytest.raises(SpecError, match=f"sweep.{path}"):
        plan_of(model, sweep={path: {"linear": ["1 s", "2 s"], "count": 2}})


@pytest.mark.parametrize(
    ("path", "remedy"), [("initial.u.1", "give it as a list in the model"), ("interfaces.1.gravity", "count from 0")]
)
def test_a_path_to_an_entry_that_is_not_there(path, remedy):
    with pytest.raises(SpecError, match=f"sweep.{path}: .*{remedy}"):
        plan_of(layered_gyre(initial={"u": 0}), sweep={path: [0.01, 0.02]})


def test_the_number_of_layers_is_swept_into_shapes():
    model = layered_gyre(initial={"u": "1e-3 * noise"})
    plan = plan_of(model, sweep={"interfaces": [[], ONE_INTERFACE, TWO_INTERFACES, [{"depth": 99, "gravity": 0.01}]]})
    assert plan.shape_numbers == [0, 1, 2, 1]
    assert [shape.sizes.get("layer") for shape in plan.shapes] == [None, 2, 3]
    one, two, three = (shape.bytes_per_run for shape in plan.shapes)
    u_v_and_h, energies = 11 * 4 * (17 * 12 + 16 * 13 + 16 * 12), 8 * (101 + 1)
    assert three - two == u_v_and_h + energies
    assert two > one + u_v_and_h


def test_a_section_is_read_again_when_the_number_of_layers_changes():
    with pytest.raises(SpecError, match=r"lists 2 fields, but the model has 3 layers.*run 1"):
        plan_of(layered_gyre(initial={"u": [0, 1]}), sweep={"interfaces": [ONE_INTERFACE, TWO_INTERFACES]})


def test_the_limit_on_cells_counts_every_layer():
    limits = Limits(cells=2 * 16 * 12)
    assert make_plan({"model": layered_gyre()}, limits).runs == 1
    with pytest.raises(SpecError, match=r"model.interfaces: makes 3 layers of 192 cells.*GYRESWEEP_MAX_CELLS"):
        make_plan({"model": layered_gyre(interfaces=TWO_INTERFACES)}, limits)


def test_ten_layers_are_allowed():
    interfaces = [{"depth": 50 * n, "gravity": 0.002} for n in range(1, 10)]
    thickness = sum(layer.h_rest for layer in basin_of(layered_gyre(layer=SLOPE, interfaces=interfaces)).layers)
    np.testing.assert_allclose(thickness[0], 100 + 500 * (np.arange(16) + 0.5) / 16)


@pytest.mark.parametrize(
    ("model", "path", "words"),
    [
        (layered_gyre(interfaces=[{"depth": 200, "gravity": 0}]), "interfaces.0.gravity", "not stable"),
        (layered_gyre(interfaces=[{"depth": 200, "gravity": -0.01}]), "interfaces.0.gravity", "not stable"),
        (layered_gyre(interfaces=[{"depth": -200, "gravity": 0.01}]), "interfaces.0.depth", "down from the surface"),
        (layered_gyre(interfaces=[{"depth": "x", "gravity": 0.01}]), "interfaces.0.depth", "one number"),
        (layered_gyre(interfaces=[{"depth": 200}]), "interfaces.0.gravity", "missing"),
        (layered_gyre(interfaces=TWO_INTERFACES[::-1]), "interfaces.1.depth", "from the top down"),
        (layered_gyre(interfaces=ONE_INTERFACE * 2), "interfaces.1.depth", "not a layer's thickness"),
        (layered_gyre(interfaces=ONE_INTERFACE * 10, initial={"u": 1}), "interfaces", "11 layers, and the limit is 10"),
        (layered_gyre(interfaces=ONE_INTERFACE[0], initial={"u": 1}), "interfaces", "must be a list"),
        (layered_gyre(initial={"v": [1, 2, 3]}), "initial.v", "lists 3 fields, but the model has 2 layers"),
        (layered_gyre(initial={"u": [[1, 2], [3, 4]]}), "initial.u.0", "must be a number"),
        (layered_gyre(initial={"u": [0, "1 / (x - x)"]}), "initial.u.1", "not a finite number"),
        (layered_gyre(initial={"interfaces": [1, 2]}), "initial.interfaces", "has 1 interface;"),
        (layered_gyre(initial={"eta": [1, 2]}), "initial.eta", "must be a number"),
        (layered_gyre(tracers={"dye": {"initial": [1]}}), "tracers.dye.initial", "lists 1 field,"),
        (small_gyre(initial={"u": [1, 2]}), "initial.u", "has 1 layer;"),
        (small_gyre(initial={"interfaces": 5}), "initial.interfaces", "has no interfaces"),
        (layered_gyre(drag=LINEAR | {"layers": [2]}), "drag.layers", "the last is 1"),
        (layered_gyre(drag=[LINEAR | {"layers": [-1]}]), "drag.0.layers", "from 0 at the top"),
        (layered_gyre(drag=LINEAR | {"layers": []}), "drag.layers", "one or more layers"),
        (layered_gyre(drag=LINEAR | {"layers": "top"}), "drag.layers", "as in [0]"),
        (layered_gyre(interface_flux=FLUX | {"layers": [1]}), "interface_flux.layers", "has 1 interface;"),
        (layered_gyre(interface_flux=LINEAR), "interface_flux.type", "linear is a drag law"),
        (small_gyre(interface_drag=LINEAR), "interface_drag", "add interfaces"),
        (small_gyre(interface_flux=FLUX), "interface_flux", "add interfaces"),
        (layered_gyre(time={"steady": True}), "time.steady", "give a time.duration"),
        (layered_gyre(open_boundaries={"sea": {"where": "east"}}), "open_boundaries", "close the basin"),
        (COLUMN | {"interfaces": ONE_INTERFACE}, "interfaces", "belongs to a basin"),
        (COLUMN | {"drag": LINEAR | {"layers": [0]}}, "drag.layers", "unknown key"),
    ],
)
def test_a_refusal_names_the_key_and_the_remedy(model, path, words):
    with pytest.raises(SpecError) as caught:
        plan_of(model)
    first, *others = caught.value.errors
    assert (first.path, words in first.message) == (f"model.{path}", True), first
    assert all(problem.path.startswith(f"model.{path[:-1]}") or "mend that" in problem.message for problem in others)
