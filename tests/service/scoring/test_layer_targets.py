"""Targets of runs with layers, against a run at four times the resolution."""

import numpy as np
import pytest
import xarray as xr

import gyresweep
from support.layered_sweeps import outcropping_gyre

MAPS = ("mean_eta", "eta_std", "eddy_kinetic_energy", "mean_kinetic_energy_map")


@pytest.fixture(scope="module")
def fine(server):
    return server.finish({"model": outcropping_gyre(refinement=4)})


def distance(run, reference):
    return float(np.sqrt(np.nanmean((run.values - reference.coarsen(x=4, y=4).mean().values) ** 2)))


def test_maps_of_the_column_and_of_each_layer(server, client, fine, layered_results):
    source = {"from": fine}
    targets = dict.fromkeys(MAPS, source) | {
        "mean_h": {"value": source, "layer": "all"},
        "h": source | {"layer": 2},
        "tracer_dye_layer_1": {"value": 1.5, "tolerance": 0.1},
        "mean_u": {"value": source, "layer": 1},
        "mean_layer_kinetic_energy": {"value": source, "layer": 1},
        "mean_layer_eddy_kinetic_energy": {"value": source, "layer": [0, 2]},
    }
    sweep = server.finish({"model": outcropping_gyre(), "targets": targets})
    (row,) = server.runs(sweep)
    run, reference = layered_results.isel(run=0, time=-1), xr.open_zarr(server.store_path(fine)).isel(run=0, time=-1)
    expected = {name: distance(run[name], reference[name]) for name in MAPS}
    expected |= {f"mean_h_layer_{n}": distance(run.mean_h[n], reference.mean_h[n]) for n in range(3)}
    expected["h"] = distance(run.h[2], reference.h[2])
    expected["tracer_dye_layer_1"] = float(np.sqrt(((run.tracer_dye[1] - 1.5) ** 2).mean()))
    expected["mean_layer_kinetic_energy"] = float(
        abs(run.mean_layer_kinetic_energy - reference.mean_layer_kinetic_energy)[1]
    )
    eddies = abs(run.mean_layer_eddy_kinetic_energy - reference.mean_layer_eddy_kinetic_energy).values
    expected |= {f"mean_layer_{n}_eddy_kinetic_energy": eddies[n] for n in (0, 2)}
    assert {name: row[f"error_{name}"] for name in expected} == pytest.approx(expected, rel=1e-6)

    compared = client.target(sweep, 0, "mean_u")
    assert int(compared.layer) == 1
    np.testing.assert_array_equal(compared.model[0, 1:-1], run.mean_u[1, 0, 1:-1])
    faces = reference.mean_u[1].values[:4].mean(axis=0)
    np.testing.assert_allclose(compared.reference[0, 20], np.average(faces[78:83], weights=[1, 2, 2, 2, 1]))
    assert client.target(sweep, 0, "mean_layer_kinetic_energy").model == run.mean_layer_kinetic_energy[1]

    local = {"mean_h": {"value": {"from": str(server.store_path(fine))}, "layer": [1]}}
    assert gyresweep.score(layered_results, local).error_mean_h_layer_1[0] == pytest.approx(expected["mean_h_layer_1"])


@pytest.mark.parametrize(
    ("target", "words"),
    [
        ({"mean_u": 0.1}, "targets.mean_u.layer: is missing, and mean_u has 3 layers"),
        ({"mean_u": {"value": 0.1, "layer": 3}}, "targets.mean_u.layer: is 3, but this run has 3 layers"),
        ({"mean_u": {"value": 0.1, "layer": [0, "top"]}}, "targets.mean_u.layer: is 'top'"),
        ({"mean_eta": {"value": 0.1, "layer": 0}}, "mean_eta has no layers"),
        ({"mean_eta": {"value": 0.1, "layer": "all"}}, "mean_eta has no layers"),
        ({"h_layer_1": {"value": 1, "layer": 0}}, "is in the name"),
        ({"h": {"value": 1, "layer": "all"}, "h_layer_1": 1}, "is a second target"),
    ],
)
def test_bad_layers(layered_results, target, words):
    with pytest.raises(gyresweep.SpecError, match=words):
        gyresweep.score(layered_results, target)


def test_a_selection_of_layers_is_refused(layered_results):
    with pytest.raises(gyresweep.SpecError, match="must hold all 3 layers"):
        gyresweep.score(layered_results.isel(layer=[1, 2]), {"h": {"value": 1, "layer": 0}})


def test_the_only_layer_of_a_run_is_layer_0(server, gyres):
    plain, named = (
        gyresweep.score(server.store_path(gyres), {"u": {"value": 0.1} | key}) for key in ({}, {"layer": 0})
    )
    xr.testing.assert_identical(plain, named)
