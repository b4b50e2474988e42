"""Which runs count as still spinning up."""

import math

import pytest

from gyresweep_service.building.launch import launch
from gyresweep_service.limits import Limits
from gyresweep_service.spec.model.validation import ModelReader
from gyresweep_service.store.spin_up import is_unsettled
from support.models import small_gyre

COLUMN = {"kind": "column", "grid": {"nz": 20, "depth": 50}, "eddy_viscosity": 0.01}
YEARS = {"duration": "3 years"}


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (small_gyre(), True),
        (small_gyre(output={"average_from": 0}), True),
        (small_gyre(output={"average_from": "9.9 d"}), True),
        (small_gyre(time=YEARS), False),
        (small_gyre(time={"steady": True}), False),
        (small_gyre(wind={}), False),
        (small_gyre(wind={"x": "0.1 * sin(t / 1e5) * y / ly"}), False),
        (small_gyre(wind={}, open_boundaries={"sea": {"where": "west", "tides": {"K1": {"amplitude": 1}}}}), False),
        (small_gyre(time={"duration": "10 d", "ramp": "1 d"}), True),
        (small_gyre(wind={}, initial={"u": "0.1 * sin(pi * x / lx)"}), False),
        (COLUMN | {"wind": {"x": 0.1}, "time": {"duration": "1 d"}}, True),
        (COLUMN | {"wind": {"x": 0.1}, "time": YEARS}, False),
        (COLUMN | {"current": {"u": 0.1}, "time": {"duration": "1 d"}}, False),
    ],
)
def test_only_driven_runs_that_still_change_are_marked(model, expected):
    validated = ModelReader(Limits()).read(model)
    run = launch(validated)
    assert is_unsettled(validated, run.metrics(run.observe(validated.time.duration)), run.forcing_varies) is expected


@pytest.mark.parametrize(
    ("drift", "scatter", "expected"),
    [(0.1, 0.05, False), (-0.1, 0.02, True), (0.4, 0.2, True), (0.01, 0, False), (0.1, math.nan, True)],
)
def test_a_drift_is_weighed_against_its_scatter(drift, scatter, expected):
    metrics = {"drift": drift, "drift_uncertainty": scatter, "mean_wind_power": 1e6}
    assert is_unsettled(ModelReader(Limits()).read(small_gyre()), metrics, False) is expected
