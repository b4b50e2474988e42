"""A scheme's arrays: from files and lists, through the store, and through the real service."""

import json
import pickle
import zipfile

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import gyresweep
from gyresweep_service.errors import SpecError
from gyresweep_service.inputs.formats.named_arrays import read_arrays
from gyresweep_service.spec.values.arrays import read_array
from gyresweep_solver import ArrayParameter
from support.closure_formulas import random_network
from support.models import small_gyre

NETWORK = random_network([5, 6])
TAPS = ArrayParameter("taps", meaning="of a filter", example=[1.0])


def save(path, arrays):
    if path.suffix == ".npz":
        np.savez(path, **arrays)
    else:
        xr.Dataset({k: ([f"{k}_{n}" for n in range(np.ndim(v))], v) for k, v in arrays.items()}).to_netcdf(path)
    return {"file": path.name}


def weights_from(folder, given):
    return folder.basin(friction={"type": "neural", "weights": given}).layer.friction[0].arrays["weights"]


@pytest.mark.parametrize("name", ["a.npz", "a.nc", None])
def test_every_array_arrives_by_name(folder, name):
    arrays = NETWORK | {"epochs": np.array(7)}
    listed = {"values": {key: array.tolist() for key, array in arrays.items()}}
    found = weights_from(folder, save(folder.path / name, arrays | {"by": np.array(["me"])}) if name else listed)
    assert found.keys() == arrays.keys()
    for key, array in arrays.items():
        assert_array_equal(found[key], array, strict=False)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"A1": -NETWORK["A1"]}, "does not turn its own x_test into its y_test.*export it again"),
        ({"A0": NETWORK["A0"].T}, r"A0 of shape \(5, 27\).*transpose it"),
        ({"A1": None, "b1": None}, "has no A1, but A0, b0, A2"),
        ({"A2": None, "b2": None}, "ends in 6 outputs"),
        ({"y_test": None}, "needs 3 numbers in y_test"),
        ({"b0": np.full(5, np.nan)}, "NaN or infinity in b0"),
        ({"input_norms": np.full(27, 2.0)}, "fold them into A and b"),
        ({"A0": np.array([{}], dtype=object)}, "A0 is a pickled object.*numpy.savez"),
    ],
)
def test_a_network_that_is_not_what_it_should_be_is_refused(folder, change, complaint):
    arrays = {name: array for name, array in (NETWORK | change).items() if array is not None}
    with pytest.raises(SpecError, match=rf"friction\.weights: a\.npz.*{complaint}"):
        weights_from(folder, save(folder.path / "a.npz", arrays))


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        (None, "is missing"),
        ("a.npz", r"must be \{file: NAME\}"),
        ({"file": "absent.npz"}, "there is no file"),
        ({"file": "a.pkl"}, "is not NetCDF.*numpy.savez"),
        ({"file": "a.pt"}, "holds a pickle.*numpy.savez"),
        ({"file": "a.npy"}, "no named arrays"),
        ({"file": "short.npz"}, "damaged or cut short"),
        ({"file": "a.npz", "variable": "A0"}, "all the arrays of the file are taken"),
        ({"values": {"A0": [[1, 2], [3]]}}, "rows of equal length"),
    ],
)
def test_what_holds_no_network_is_refused(folder, given, complaint):
    save(folder.path / "a.npz", NETWORK)
    np.save(folder.path / "a.npy", NETWORK["A0"])
    (folder.path / "short.npz").write_bytes((folder.path / "a.npz").read_bytes()[:900])
    (folder.path / "a.pkl").write_bytes(pickle.dumps(NETWORK))
    with zipfile.ZipFile(folder.path / "a.pt", "w") as archive:
        archive.write(folder.path / "a.pkl", "archive/data.pkl")
    with pytest.raises(SpecError, match=rf"friction\.weights: .*{complaint}"):
        weights_from(folder, given)


def test_one_array_is_a_list_or_a_variable_of_a_file(tmp_path):
    assert read_array(TAPS, [[1, 2], [3, 4.5]]).values == [[1, 2], [3, 4.5]]
    save(path := tmp_path / "a.npz", NETWORK)
    (found,) = read_arrays(path, read_array(TAPS, {"file": "a.npz", "variable": "A1"})).values()
    assert_array_equal(found, NETWORK["A1"])
    with pytest.raises(ValueError, match="add variable"):
        read_arrays(path, read_array(TAPS, {"file": "a.npz"}))
    with pytest.raises(ValueError, match="plain numbers"):
        read_array(TAPS, [1, "2 km"])


def test_weights_are_uploaded_swept_and_count_by_their_content(server, tmp_path):
    def run(*networks):
        names = [save(tmp_path / name, network)["file"] for name, network in networks]
        friction = [{"type": "laplacian", "viscosity": 2000}, {"type": "neural"}]
        spec = {"model": small_gyre(friction=friction), "sweep": {"friction.1.weights.file": names}}
        (tmp_path / "spec.json").write_text(json.dumps(spec))
        with gyresweep.Client(server.url) as client:
            sweep = client.wait(client.submit(tmp_path / "spec.json"), progress=False)
        results = xr.open_zarr(server.zarr_url(sweep["id"]), chunks=None)
        assert results.friction_1_weights_file.values.tolist() == names
        assert set(results.status.values) == {"done"}
        return results

    first = run(("a.npz", NETWORK), ("b.npz", random_network([4], seed=1)))
    second = run(("renamed.nc", NETWORK), ("b.npz", random_network([4], seed=2)))
    assert second.reused.values.tolist() == [True, False]
    assert len({float(power) for each in (first, second) for power in each.friction_1_power[:, -1]}) == 3
    schema = server.http.get("/v1/plugins/friction/neural").json()["parameters"]
    assert schema["required"] == ["weights"]
    assert "file" in schema["properties"]["weights"]["properties"]
