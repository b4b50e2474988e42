"""Harmonics and series of a run that tides force."""

import numpy as np
import pytest
import xarray as xr

from gyresweep import SpecError
from gyresweep_service.building.builder import Builder
from gyresweep_service.inputs.locators import LocalLocator
from gyresweep_service.inputs.planned import PlannedInputs
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.spec.model.validation import ModelReader
from gyresweep_solver.forcing.constituents import FREQUENCIES
from gyresweep_solver.output.harmonic_fit import as_complex
from support.models import simulation_of

TIDES = {"M2": {"amplitude": 0.5, "phase": 300}, "K1": {"amplitude": 0.4, "phase": 20}}


def channel(tides=TIDES, **output):
    """The centre of the cell that is held lies 100 km from the head."""
    return {
        "grid": {"nx": 101, "ny": 1, "lx": 101 * 1e5 / 100.5, "ly": 1e3},
        "layer": {"depth": 10},
        "nonlinear": False,
        "drag": {"type": "linear", "resistance": 1e-3},
        "open_boundaries": {"sea": {"where": "east", "tides": tides}},
        "time": {"duration": "4 d", "ramp": "12 h", "scheme": "rk4"},
        "output": {"average_from": "70 h"} | output,
    }


def plan_of(model):
    return make_plan({"model": model}, Limits())


@pytest.mark.parametrize(("output", "names"), [({}, ["K1", "M2"]), ({"harmonics": ["M2"]}, ["M2"])])
def test_the_maps_are_the_exact_tide_of_a_channel_also_beside_a_tide_that_is_not_asked_for(output, names):
    run = simulation_of(channel(**output))
    maps, x = run.averages(run.observe(run.timing.duration)), run.basin.domain.coordinates("centre")[0]
    assert [name for name in maps if name.endswith("_phase")] == [f"{name}_phase" for name in names]
    for name in names:
        k = np.sqrt((FREQUENCIES[name] ** 2 + 1j * FREQUENCIES[name] * 1e-4) / 98.1)
        exact = as_complex(**TIDES[name]) * np.cos(k * x) / np.cos(k * 1e5)
        np.testing.assert_allclose(as_complex(maps[f"{name}_amplitude"], maps[f"{name}_phase"]), exact, rtol=2e-4)


def test_tides_that_cannot_be_separated_are_refused_or_named_as_leaking():
    tides = TIDES | {"S2": {"amplitude": 0.1}}
    with pytest.raises(SpecError, match=r"separate M2 from S2 the window must last 14\.77 d.*\[\] is none"):
        plan_of(channel(tides))
    assert "S2 forces the run too" in str(plan_of(channel(tides, harmonics=["M2"])).warnings)
    for model in (channel(tides, harmonics=[]), channel(tides) | {"output": {}}):
        assert [shape.harmonics_and_stations.harmonics for shape in plan_of(model).shapes] == [()]


def test_a_ramp_in_the_window_is_a_warning():
    model = channel() | {"output": {"harmonics": "M2"}, "time": {"duration": "4 d", "ramp": "3 d"}}
    assert "so the harmonics see weakened forcing" in str(plan_of(model).warnings)


@pytest.mark.parametrize(
    "forcing",
    [
        {},
        {"open_boundaries": {"sea": {"where": "east", "eta": "cos(1.4e-4 * t)"}}},
        {"open_boundaries": {}, "equilibrium_eta": "x / lx * cos(1.4e-4 * t)"},
    ],
)
def test_the_default_series_follow_a_tide_however_it_is_given(forcing):
    model = channel() | forcing | {"output": {}, "time": {"duration": "52 d"}}
    assert [1800 <= shape.series_every <= 3600 for shape in plan_of(model).shapes] == [True]


def test_so_do_those_of_a_column():
    model = {"kind": "column", "grid": {"nz": 10, "depth": 20}, "eddy_viscosity": 0.01, "time": {"duration": "52 d"}}
    (shape,) = plan_of(model | {"current": {"u": "cos(1.4e-4 * t)"}}).shapes
    assert 1800 <= shape.series_every <= 3600


def test_the_phase_of_a_boundary_is_averaged_round_the_circle_whatever_its_name(tmp_path):
    model = channel({"M2": {"amplitude": 1, "phase": {"file": "lags.nc"}}})
    lags = np.broadcast_to([[356.0], [2.0]], (2, 101))
    xr.DataArray(lags, dims=("y", "x"), name="G", attrs={"units": "degrees"}).to_netcdf(tmp_path / "lags.nc")
    basin = Builder(PlannedInputs(LocalLocator(tmp_path), {}, Limits())).basin(ModelReader(Limits()).read(model))
    assert basin.open_boundaries[0].tides["M2"].phase[0, -1] == pytest.approx(359)
