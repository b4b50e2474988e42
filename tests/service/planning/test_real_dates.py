"""The key `time.start`: how it is read, and what it does to tides, harmonics and a run's identity."""

import datetime

import numpy as np
import pytest

from gyresweep import SpecError
from gyresweep_service.building.builder import Builder
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.spec.model.validation import ModelReader, sections_affecting_results
from gyresweep_service.spec.values.file_fields import FileField, Frame, input_key
from gyresweep_solver.basin.description import Domain
from gyresweep_solver.forcing.constituents import FREQUENCIES
from gyresweep_solver.output.harmonic_fit import as_complex
from support.models import simulation_of

START = "2021-03-01 06:00:00"
TIDES = {"M2": {"amplitude": 0.5, "phase": 300}, "K1": {"amplitude": 0.4, "phase": 20}}


def bay(start=START, tides=TIDES, **output):
    return {
        "grid": {"nx": 10, "ny": 1, "lx": 1e5, "ly": 1e4},
        "layer": {"depth": 10},
        "nonlinear": False,
        "drag": {"type": "linear", "resistance": 1e-3},
        "open_boundaries": {"sea": {"where": "west", "tides": tides}},
        "time": {"duration": "4 d", "ramp": "12 h", "start": start},
        "output": {"average_from": "70 h"} | output,
    }


def read(model):
    return ModelReader(Limits()).read(model)


def starts_of(spec):
    return make_plan(spec, Limits()).coordinates[-1].values


def maps_of(model):
    run = simulation_of(model)
    return run.averages(run.observe(run.timing.duration))


def test_a_start_is_in_utc_unless_it_names_a_zone():
    texts = ["2021-03-01 06:00", "2021-03-01T06:00:00Z", "2021-03-01 01:00 -05:00", "2021-03-01 01:00 UTC-5"]
    texts += ["2021-03-01 01:00 America/New_York", "2021-02-28T22:00-08:00", "2021-03-01 11:30+0530"]
    objects = [datetime.datetime(2021, 3, 1, 6), np.datetime64("2021-03-01T06:00")]
    assert set(starts_of({"model": bay(), "sweep": {"time.start": [*texts, *objects]}})) == {START}


@pytest.mark.parametrize(
    "text",
    [
        "model: {kind: column, grid: {nz: 4, depth: 9}, eddy_viscosity: 1, time: {duration: 9}}\n"
        "sweep: {time.start: [2021-03-01, 2021-03-01T01:00:00-05:00]}",
        'model = {kind = "column", grid = {nz = 4, depth = 9}, eddy_viscosity = 1, time = {duration = 9}}\n'
        'sweep = {"time.start" = [2021-03-01, 2021-03-01T01:00:00-05:00]}',
    ],
)
def test_the_dates_of_yaml_and_toml(text):
    assert starts_of(text.encode()) == ["2021-03-01 00:00:00", START]


@pytest.mark.parametrize(
    "start",
    [
        *("01/03/2021", "01-03-21", "2021-02-30", 2021, True, "2021-03-01 06:00 EST", "2021-03-01 06:00 Mars/Base"),
        *("2021-11-07 01:30 America/New_York", "2021-03-01 06:00+01:00 Europe/Paris", "2021-03-01 06:00 +40"),
        *("2021-03-01 06 30", "2021-03-01 0630"),
    ],
)
def test_a_start_that_is_no_certain_date_is_refused(start):
    with pytest.raises(SpecError, match=r"model\.time\.start"):
        make_plan({"model": bay(start)}, Limits())


def test_file_fields_follow_the_start_and_know_their_constituent():
    reader, files = ModelReader(Limits()), {"x": {"file": "a.nc"}, "y": {"file": "b.nc"}}
    model = bay(tides={"rho": {"amplitude": {"file": "a.nc"}}}) | {"wind": files}
    for time, start in (({}, None), ({"start": START}, START), ({"start": START, "steady": True}, None)):
        found = reader.read(model | {"time": {"duration": 9} | time})
        amplitude = found.open_boundaries["sea"].tides["RHO1"].amplitude
        assert (found.time.start, found.wind.x.run_start, found.wind.y.partner.run_start) == (start,) * 3
        assert (amplitude.constituent, amplitude.run_start) == ("RHO1", None)


def test_a_field_with_a_partner_keeps_its_released_key():
    field = FileField("a", "Pa", partner=FileField("b", "Pa"))
    assert input_key(field, Frame(Domain(2, 2, 1.0, 1.0))) == "f06963cce31922cb2dfc875a"


@pytest.mark.parametrize(("name", "f", "angle"), [("M2", 0.991, 119.5), ("K1", 1.042, 151.1), ("O1", 1.067, 331.4)])
def test_a_boundary_has_the_tide_of_its_date(name, f, angle):
    model = bay(tides={name: {"amplitude": 2, "phase": 40}})
    model["grid"]["origin"] = {"lon": 0, "lat": 54.5}
    tide = Builder().basin(read(model)).open_boundaries[0].forcing["open_boundaries.sea.tides"]
    for time in (0.0, 1e4, 3e4):
        assert tide.at(time) == pytest.approx(
            2 * f * np.cos(FREQUENCIES[name] * time + np.radians(angle - 40)), abs=5e-3
        )


@pytest.mark.parametrize("harmonics", [None, ["m2"]])
def test_fitted_harmonics_are_greenwich_lags_without_the_nodal_factor(harmonics):
    dated, plain = (maps_of(bay(start, harmonics=harmonics)) for start in ("2006-06-01 03:00", None))
    for name in ["M2"] if harmonics else TIDES:
        found, expected = (as_complex(maps[f"{name}_amplitude"], maps[f"{name}_phase"]) for maps in (dated, plain))
        assert found[0, 0] == pytest.approx(as_complex(**TIDES[name]), rel=1e-6)
        np.testing.assert_allclose(found, expected, rtol=1e-3)


@pytest.mark.parametrize("name", ["wave", "M2"])
def test_a_period_of_ones_own_counts_from_the_start(name):
    model = bay(tides={}, harmonics={name: "12 h"})
    model["open_boundaries"]["sea"]["eta"] = "0.1 * cos(2 * pi * t / 43200 - pi / 3)"
    maps = maps_of(model)
    assert (maps[f"{name}_amplitude"][0, 0], maps[f"{name}_phase"][0, 0]) == pytest.approx((0.1, 60))


@pytest.mark.parametrize(
    ("keys", "matters"),
    [({}, True), ({"tides": {}, "harmonics": "M2"}, True), ({"tides": {}, "harmonics": {"own": "3 h"}}, False)],
)
def test_the_start_is_in_a_runs_identity_only_where_it_changes_the_results(keys, matters):
    none, first, second = (sections_affecting_results(read(bay(at, **keys))) for at in (None, START, "2022-01-01"))
    assert "start" not in none["time"]
    assert (first != second, first != none) == (matters, matters)


def test_a_swept_tide_in_another_spelling_has_numbers_for_its_coordinate():
    sweep = {"open_boundaries.sea.tides.lda2.amplitude": ["5 cm", "10 cm"]}
    assert starts_of({"model": bay(tides={"lda2": {"amplitude": 1}}), "sweep": sweep}) == [0.05, 0.1]
