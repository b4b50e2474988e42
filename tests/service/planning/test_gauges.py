"""What a plan makes of harmonics and stations."""

import re

import numpy as np
import pytest

from gyresweep import SpecError
from gyresweep_service.building.builder import Builder
from gyresweep_service.execution.provenance import identity
from gyresweep_service.inputs.locators import LocalLocator
from gyresweep_service.inputs.stored.inputs import StoredInputs
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.spec.model.validation import ModelReader
from gyresweep_service.store.locations import open_blobs
from gyresweep_service.sweeps import submission
from support.waves import running_wave


def plan_of(model, folder=None, **more):
    return make_plan({"model": model, **more}, Limits(), folder and LocalLocator(folder))


def stations_of(model):
    return Builder().stations(ModelReader(Limits()).read(model)).stations


@pytest.mark.parametrize(
    ("harmonics", "pair", "needed"),
    [
        (["M2", "S2", "K1"], "M2 from S2", "14.77 d"),
        (["M2", "K1"], "K1 from M2", "25.82 h"),
        (["O1"], "O1 from the mean", "25.82 h"),
    ],
)
def test_a_short_window_is_refused_with_a_length_that_will_do(harmonics, pair, needed):
    model = running_wave(harmonics=harmonics, average_from=0)
    with pytest.raises(SpecError, match=f"output.harmonics.*separate {pair} the window must last {needed}"):
        plan_of(model)
    model["time"]["duration"] = needed
    assert [shape.harmonics_and_stations.harmonics for shape in plan_of(model).shapes] == [tuple(sorted(harmonics))]


@pytest.mark.parametrize(
    ("output", "path", "words"),
    [
        ({"harmonics": ["M22"]}, "harmonics", "not a known constituent"),
        ({"harmonics": ["M2", "m2"]}, "harmonics", "twice"),
        ({"harmonics": ["S2", {"solar": "12 h"}]}, "harmonics", "separate|same period"),
        ({"harmonics": {"a/b": "1 h"}}, "harmonics.a/b", "cannot name"),
        ({"harmonics": {"a": "1 m"}}, "harmonics.a", "wrong dimension"),
        ({"harmonics": {"a": 12.42}}, "harmonics", "too short for steps.*check its unit"),
        ({"harmonics": 2}, "harmonics", "must list names"),
        ({"stations": {"a": {"x": 1e3}}}, "stations.a.y", "missing"),
        ({"stations": {"a": {"x": 1e3, "lat": 3}}}, "stations.a", "not both"),
        ({"stations": {"a": {"lon": 1, "lat": 3}}}, "stations.a", "add grid.origin"),
        ({"stations": {"a": {"x": "400 km", "y": 0}}}, "stations.a", "outside the basin, which spans x 0 to 320 km"),
        ({"stations": "gauges.csv"}, "stations", "file: gauges.csv"),
        ({"stations": {"file": "none.csv"}}, "stations", "there is no file"),
        ({"stations": {"file": "far.csv", "unit": "m"}}, "stations", "unknown key"),
        ({"stations": {"file": "far.csv"}}, "stations", "none of them is in the basin"),
    ],
)
def test_bad_output_is_refused_with_its_key(tmp_path, output, path, words):
    (tmp_path / "far.csv").write_text("name,x,y\nfar,9e5,1e4\n")
    with pytest.raises(SpecError) as refusal:
        plan_of(running_wave(**output), tmp_path)
    (problem,) = refusal.value.errors
    assert problem.path == f"model.output.{path}"
    assert re.search(words, problem.message), problem


def test_without_average_from_the_window_is_the_second_half():
    with pytest.raises(SpecError, match=r"it lasts 12 h \(the second half of the run\)"):
        plan_of(running_wave() | {"output": {"harmonics": "M2"}})


def test_a_steady_run_has_no_harmonics():
    with pytest.raises(SpecError, match=r"output\.harmonics.*steady"):
        plan_of(running_wave() | {"time": {"steady": True}})


def test_a_station_moves_to_connected_water_and_the_plan_says_how_far():
    places = {"by the pond": (165e3, 62e3), "pond": (165e3, 55e3), "edge": (25e3, -200), "wet": (21e3, 39e3)}
    model = running_wave(stations={name: {"x": x, "y": y} for name, (x, y) in places.items()})
    found = stations_of(model).places
    assert [*zip(found["station_x"], found["station_y"], strict=True)] == [(165e3, 35e3)] * 2 + [
        (25e3, 5e3),
        (21e3, 39e3),
    ]
    notes = [warning for warning in plan_of(model).warnings if "stations" in warning]
    expected = ["on land, and is moved 27 km", "cut off, and is moved 20 km", "outside the basin, and is moved 5.2 km"]
    assert [words in note for words, note in zip(expected, notes, strict=True)] == [True] * 3, notes


@pytest.mark.parametrize(
    ("land", "x"), [("abs(x - 155e3) < 6e3", 165e3), ("x > 100e3 and x < 290e3 or x > 310e3", 295e3)]
)
def test_a_second_sea_and_a_far_lake_keep_their_stations(land, x):
    model = running_wave(stations={"a": {"x": x, "y": 5e3}})
    model["grid"] |= {"land": land, "periodic": []}
    assert stations_of(model).places["station_x"] == [x]


def test_nothing_is_read_across_a_corner_of_land():
    model = running_wave(stations={"a": {"x": 19e3, "y": 19e3}})
    model["grid"]["land"] = "(abs(x - 25e3) + abs(y - 15e3)) * (abs(x - 15e3) + abs(y - 25e3)) < 1"
    eta = np.arange(8 * 32.0).reshape(8, 32)
    assert stations_of(model).interpolations["eta"](eta) == pytest.approx(eta[1, 1])


def test_degrees_and_projected_metres_place_a_station():
    model = running_wave(stations={"a": {"lon": 236, "lat": 48.25}})
    model["grid"]["origin"] = {"lon": -125, "lat": 48}
    places = stations_of(model).places
    assert [places[f"station_{key}"][0] for key in ("lon", "lat", "y")] == pytest.approx([-124, 48.25, 27798.73])
    model = running_wave(stations={"a": {"x": 450e3, "y": 5010e3}, "b": {"x": 50e3, "y": 10e3}})
    model["grid"]["origin"] = {"x": 400e3, "y": 5000e3}
    assert stations_of(model).places["station_x"].tolist() == [50e3, 50e3]


def test_a_file_may_cover_more_than_the_basin_and_counts_by_its_places(tmp_path):
    identities = []
    for number, rows in enumerate(
        ["a,10,10\nb,20,10\nfar,900,10", "a,10,10\nb,20,10\nfar,900,10", "a,10,10\nb,30,10\nfar,900,10"]
    ):
        (tmp_path / f"{number}.csv").write_text(f"name,x (km),y (km)\n{rows}\n")
        model = running_wave(stations={"file": f"{number}.csv"})
        plan, blobs = plan_of(model, tmp_path), open_blobs(str(tmp_path / f"{number}.zarr"))
        assert [shape.harmonics_and_stations.stations for shape in plan.shapes] == [("a", "b")]
        assert any(re.search("leaves out what is outside the basin.*: 'far'", warning) for warning in plan.warnings)
        submission.write_store(plan, blobs)
        identities.append(identity(ModelReader(Limits()).read(model), StoredInputs(blobs)))
    assert identities[0] == identities[1] != identities[2]


def test_a_spreadsheets_last_row_of_means_is_no_station(tmp_path):
    (tmp_path / "g.csv").write_text("name;x;y\na;10000;10000\nb;30000;10000\nAverage;20000;10000\n")
    plan = plan_of(running_wave(stations={"file": "g.csv"}), tmp_path)
    assert [shape.harmonics_and_stations.stations for shape in plan.shapes] == [("a", "b")]
    assert "line 4 is taken for a summary" in str(plan.warnings)


def test_the_order_of_stations_is_part_of_the_identity():
    places = [("a", {"x": 1e3, "y": 1e3}), ("b", {"x": 2e4, "y": 1e3})]
    models = (ModelReader(Limits()).read(running_wave(stations=dict(order))) for order in (places, places[::-1]))
    assert len({identity(model, None) for model in models}) == 2


def test_a_place_and_a_period_are_swept_within_one_shape():
    model = running_wave(stations={"a": {"x": 1e3, "y": 1e3}}, harmonics={"wave": "12 h"})
    plan = plan_of(model, sweep={"output.stations.a.x": ["10 km", "20 km"], "output.harmonics.wave": ["12 h", "13 h"]})
    assert len(plan.shapes) == 1
    assert [sorted(set(column.values)) for column in plan.coordinates[1:]] == [[1e4, 2e4], [43200, 46800]]


def test_series_follow_the_shortest_period_or_the_plan_warns():
    model = running_wave(stations={"a": {"x": 1e3, "y": 1e3}}, harmonics=["M2", "M4"]) | {"time": {"duration": "50 d"}}
    plan = plan_of(model)
    assert ([shape.series_every for shape in plan.shapes], "alias" in str(plan.warnings)) == ([1800], False)
    model["output"]["series_every"] = "6 h"
    assert "output.series_every: is too long to follow M4" in str(plan_of(model).warnings)
