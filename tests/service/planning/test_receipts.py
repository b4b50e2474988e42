"""A plan says how each of its files was read."""

import json

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import gyresweep
from gyresweep.terminal.receipts import print_receipts
from gyresweep_service.inputs.locators import LocalLocator
from gyresweep_service.inputs.receipt import Tally, WatchedSource
from gyresweep_service.inputs.source import source_of_array
from gyresweep_service.inputs.time_series import blocks
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from support.input_files import BED, ISLAND, METRES, NX, NY, Folder, model_of

FEET = np.where(ISLAND, np.nan, BED)


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


def receipts_of(folder, model, **keys):
    summary = make_plan({"model": model, **keys}, Limits(), LocalLocator(folder.path)).summary()
    return json.loads(json.dumps(summary["inputs"], allow_nan=False))


def test_a_depth_in_feet_has_both_ranges_and_counts_each_value_once(folder):
    (receipt,) = receipts_of(folder, model_of(depth=folder.save(FEET, {"units": "ft"})))
    assert [receipt[key] for key in ("paths", "file", "variable", "unit")] == [["layer.depth"], "a.nc", "h", "ft"]
    assert receipt["read"] == {"count": NX * NY, "missing": 6, "min": 203.75, "max": 281.25}
    assert [receipt["used"][end] for end in ("min", "max")] == pytest.approx([203.75 * 0.3048, 281.25 * 0.3048])
    assert "203.75 to 281.25 ft; range in the model 62.103 to 85.725 m; missing 6 of 120 values" in receipt["text"]


def test_a_unit_from_a_name_and_a_quality_flag_are_named(folder):
    flags = {"flag_values": [1, 4], "flag_meanings": "good_data bad_data"}
    variables = {
        "level_cm": ("time", [10.0, 500, -10, 0], {"ancillary_variables": "qc"}),
        "qc": ("time", [1, 4, 1, 1], flags),
    }
    xr.Dataset(variables, {"time": ("time", range(4), {"units": "h"})}).to_netcdf(folder.path / "a.nc")
    boundary = {"where": "x < dx", "eta": {"file": "a.nc", "variable": "level_cm"}}
    (receipt,) = receipts_of(folder, model_of(open_boundaries={"west": boundary}, time={"duration": "2 h"}))
    assert (receipt["unit"], receipt["unit_origin"]) == ("cm", "the name")
    assert receipt["read"] == {"count": 4, "missing": 1, "min": -10, "max": 10}
    assert any("qc" in note for note in receipt["notes"])


def test_each_column_of_a_station_file_has_its_own_target(folder):
    gauges = folder.write("name,x (km),y (km),mean_eta,eta_std\nA,25,25,0.5,0.1\nB,55,65,0.2,0.3\n", "gauges.csv")
    targets = {name: {"stations": gauges} for name in ("mean_eta", "eta_std")}
    receipts = receipts_of(folder, model_of(output={"average_from": 0}), targets=targets)
    assert [(each["paths"], each["variable"]) for each in receipts] == [([f"targets.{n}"], n) for n in targets]


def test_a_sweep_over_one_file_has_one_receipt(folder):
    model = model_of(depth=folder.save(BED, {"units": "m"}) | {"scale": 1})
    (receipt,) = receipts_of(folder, model, sweep={"layer.depth.scale": [1, 2, 3], "grid.nx": [NX, 2 * NX]})
    assert receipt["read"]["count"] == NX * NY
    assert (receipt["used"]["min"], receipt["used"]["max"]) == (203.75, 3 * 281.25)


def test_a_sweep_over_many_files_is_short_in_a_terminal(folder, capsys):
    names = [folder.write("\n".join([f"{n},{n}"] * 2) + "\n", f"{n}.csv")["file"] for n in range(100, 130)]
    receipts = receipts_of(folder, model_of(depth={"file": names[0]}), sweep={"layer.depth.file": names})
    assert [(each["file"], each["paths"]) for each in receipts] == [(name, ["layer.depth"]) for name in names]
    print_receipts(receipts)
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 6
    assert "layer.depth from 25 more" in lines[-1]


def test_the_blocks_of_a_series_add_up_and_its_dates_are_in_utc(folder, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 2500)
    stress = np.arange(10.0)[:, np.newaxis, np.newaxis] * np.ones((NY, NX))
    time = {"time": ("time", np.arange(10.0), {"units": "hours since 2020-01-01 00:00 -05:00"})}
    wind = folder.save(stress, {"units": "dyn/cm2"}, METRES | time, ("time", "y", "x"), "taux")
    (receipt,) = receipts_of(folder, model_of(wind={"x": wind}, time={"duration": "6 h"}))
    assert receipt["paths"] == ["wind.x"]
    assert receipt["read"] == {"count": 7 * NX * NY, "missing": 0, "min": 0, "max": 6}
    assert receipt["used"]["max"] == pytest.approx(0.6)
    assert "times 2020-01-01 05:00 to 2020-01-01 14:00 UTC (10 records)" in receipt["text"]


def test_each_key_that_names_a_file_is_found(folder):
    fields = {"k": "m2/s", "eta": "cm", "amplitude": "m", "lag": "degree"}
    xr.Dataset({name: (("y", "x"), BED / 200, {"units": unit}) for name, unit in fields.items()}, METRES).to_netcdf(
        folder.path / "a.nc"
    )
    k, eta, amplitude, lag = ({"file": "a.nc", "variable": name} for name in fields)
    gauges = folder.write("name,x (km),y (km),eta_std (cm)\nA,25,25,10\nB,55,65,30\n", "gauges.csv")
    model = model_of(
        friction=[{"type": "laplacian", "viscosity": k}, {"type": "biharmonic", "viscosity": 1e6}],
        initial={"add": {"eta": eta}},
        open_boundaries={"west": {"where": "x < dx", "tides": {"M2": {"amplitude": amplitude, "phase": lag}}}},
        output={"average_from": 0, "harmonics": [], "stations": gauges},
    )
    receipts = receipts_of(folder, model, targets={"mean_eta": {"value": eta}, "eta_std": {"stations": gauges}})
    assert {(*receipt["paths"], receipt["variable"]) for receipt in receipts} == {
        ("friction.0.viscosity", "k"),
        ("initial.add.eta", "eta"),
        ("open_boundaries.west.tides.M2.amplitude", "amplitude"),
        ("open_boundaries.west.tides.M2.phase", "lag"),
        ("output.stations", ""),
        ("targets.mean_eta", "eta"),
        ("targets.eta_std", "eta_std"),
    }
    assert "unit cm, from the heading" in receipts[-1]["text"]
    assert receipts[-1]["used"] == {"count": 2, "missing": 0, "min": pytest.approx(0.1), "max": pytest.approx(0.3)}


def test_the_arrays_of_a_plugin(folder):
    np.savez(folder.path / "net.npz", A0=np.full((27, 2), 0.5), b0=np.zeros(2), A1=-np.ones((2, 3)), b1=np.zeros(3))
    (receipt,) = receipts_of(folder, model_of(friction={"type": "neural", "weights": {"file": "net.npz"}}))
    assert (receipt["paths"], receipt["variable"]) == (["friction.weights"], "A0, b0, A1, b1")
    assert receipt["read"] == {"count": 65, "missing": 0, "min": -1, "max": 0.5}


@pytest.mark.system
def test_a_stored_run(folder):
    first = model_of(initial={"eta": "0.1 * x / lx"})
    results = gyresweep.run({"model": first}, folder.path / "a.zarr", workers=1, progress=False)
    receipts = receipts_of(folder, model_of(initial={"from": "a.zarr"}))
    assert [receipt["paths"] for receipt in receipts] == [["initial.eta"], ["initial.u"], ["initial.v"]]
    assert receipts[0]["used"]["max"] == pytest.approx(float(results.eta[0, -1].max()))


def test_a_plan_with_no_files_has_no_receipts(folder):
    assert receipts_of(folder, model_of()) == []


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.floats(width=32), min_size=2, max_size=20), st.data())
def test_a_tally_does_not_depend_on_how_the_values_are_read(numbers, data):
    source = source_of_array(values := np.array(numbers))
    watched, cut = WatchedSource(source), data.draw(st.integers(1, values.size - 1))
    for window in (slice(0, cut), slice(cut, None), slice(0, cut), slice(cut - 1, cut + 1)):
        source.read((window,))
    assert watched.receipt().read == Tally.of(values)
