"""A column under a current or a wind that varies in time."""

import copy

import numpy as np
import pytest

from gyresweep_service.building.launch import launch
from gyresweep_service.errors import SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.spec.model.validation import ModelReader
from gyresweep_service.store.spin_up import is_unsettled
from gyresweep_solver.runs import RunFailedError
from support.models import run_of

OMEGA, SPEED, K, DENSITY = 1.405189e-4, 0.5, 0.01, 1025
PERIOD = 2 * np.pi / OMEGA
TIDE = f"{SPEED} * cos({OMEGA} * t)"


def column(periods=8, **sections):
    model = {
        "kind": "column",
        "grid": {"nz": 80, "depth": 150, "stretch": 1.04},
        "current": {"u": TIDE},
        "eddy_viscosity": K,
    }
    return model | sections | {"time": {"duration": periods * PERIOD} | sections.get("time", {})}


def last_cycle(model):
    """The complex bed stress over density, and when it was taken."""
    run, times = run_of(model), model["time"]["duration"] - PERIOD * np.arange(23, -1, -1) / 24
    series = [run.series(run.observe(time)) for time in times]
    return times, np.array([complex(row["bed_stress_x"], row["bed_stress_y"]) for row in series]) / DENSITY


def stress_over_exact(model):
    times, stress = last_cycle(model)
    return 2 * np.mean(stress * np.exp(-1j * OMEGA * times)) / (SPEED * np.sqrt(K * OMEGA))


@pytest.mark.parametrize(("periods", "ramp"), [(8, {}), (8, {"ramp": 2 * PERIOD}), (200, {})])
def test_the_bed_stress_of_a_tide_is_that_of_stokes_and_leads_by_45_degrees(periods, ramp):
    ratio = stress_over_exact(column(periods, time=ramp))
    assert abs(ratio) == pytest.approx(1, abs=1e-3)
    assert np.degrees(np.angle(ratio)) == pytest.approx(45, abs=0.2)


def test_the_tide_is_first_order_in_time():
    a, b, c = (stress_over_exact(column(time={"dt": PERIOD / steps})) for steps in (48, 96, 192))
    assert np.log2(abs(a - b) / abs(b - c)) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("turn", [1, -1])
def test_a_rotary_tide_feels_the_sum_of_its_frequency_and_f(turn):
    f, current = 5e-5, {"u": TIDE, "v": f"{turn * SPEED} * sin({OMEGA} * t)"}
    times, stress = last_cycle(column(12, current=current, coriolis={"f0": f}, time={"ramp": 4 * PERIOD}))
    exact = SPEED * np.sqrt(1j * K * (turn * OMEGA + f)) * np.exp(1j * turn * OMEGA * times)
    assert np.abs(stress / exact - 1).max() < 0.01


def test_water_far_from_the_bed_follows_the_current_at_any_step():
    model = column(1, eddy_viscosity=1e-6, coriolis={"f0": 1e-4}, time={"dt": PERIOD / 7, "ramp": PERIOD / 2})
    run = run_of(model)
    assert not run.snapshot(run.observe(0))["u"].any()
    for time, share in ((PERIOD / 4, 0.5), (0.6 * PERIOD, 1), (PERIOD, 1)):
        top = {name: values[-1] for name, values in run.snapshot(run.observe(time)).items()}
        assert top == pytest.approx({"u": share * SPEED * np.cos(OMEGA * time), "v": 0}, abs=1e-12)


def test_a_changing_wind_gives_its_impulse():
    run = run_of(column(1, current={}, wind={"y": f"0.1 * sin({OMEGA} * t)"}, eddy_viscosity=1e-3))
    transport = run.series(run.observe(PERIOD / 2))["transport_y"]
    assert transport == pytest.approx(2 * 0.1 / DENSITY / OMEGA, rel=1e-6)


def test_neither_a_restart_nor_output_changes_a_bit():
    mixing = {"eddy_viscosity": {"type": "mixing-length", "limit": "blackadar"}, "coriolis": {"f0": 1e-4}}
    forcing = {"wind": {"x": "0.1 * exp(-t / 3e4)"}, "time": {"ramp": PERIOD, "dt": 97}}
    model = column(2, drag={"type": "log-law", "z0": 1e-3}, **mixing, **forcing)
    whole, first, second = run_of(model), run_of(model), run_of(model)
    for share in (0.1, 0.33, 0.71):
        first.observe(share * PERIOD)
    second.restore(*copy.deepcopy(first.checkpoint()))
    ends = [run.observe(2 * PERIOD) for run in (whole, second)]
    np.testing.assert_array_equal(ends[0].w, ends[1].w)
    assert whole.series(ends[0]) | whole.metrics(ends[0]) == second.series(ends[1]) | second.metrics(ends[1])


def test_the_plan_resolves_the_tide_or_says_that_it_does_not():
    plan = make_plan({"model": column(200)}, Limits())
    assert plan.dt_causes == {"forcing"}
    assert plan.dt[0] == pytest.approx(0.01 / OMEGA, rel=0.05)
    assert not plan.warnings
    coarse = make_plan({"model": column(time={"dt": 3600}, grid={"nz": 5, "depth": 100})}, Limits())
    assert [warning.partition(":")[0] for warning in coarse.warnings] == ["model.time.dt", "model.grid"]


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"time": {"steady": True}}, "current.u: .*steady"),
        ({"current": {"u": "z * t"}}, "current.u: is one number"),
        ({"eddy_viscosity": "0.01 + 1e-9 * t"}, "eddy_viscosity: cannot vary in time"),
    ],
)
def test_what_cannot_vary_is_refused(sections, message):
    with pytest.raises(SpecError, match=message):
        make_plan({"model": column(**sections)}, Limits())


def test_the_swing_of_a_tide_is_not_taken_for_a_spin_up():
    metrics, rotating = {"drift": 0.5, "drift_uncertainty": 0.0}, {"coriolis": {"f0": 1e-4}}
    tidal, constant = (ModelReader(Limits()).read(column(current={"u": u}, **rotating)) for u in (TIDE, 1))
    assert is_unsettled(constant, metrics, launch(constant).forcing_varies)
    assert not is_unsettled(tidal, metrics, launch(tidal).forcing_varies)


def test_a_current_that_stops_being_a_number_is_named():
    with pytest.raises(RunFailedError, match="current is not a finite number at t = "):
        run_of(column(1, current={"u": "0.01 * sqrt(1000 - t)"})).observe(PERIOD)
