"""Angles as targets, and the warnings of targets and calibrated parameters that cannot do what is meant."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gyresweep_service.calibration.report import _one_sided_misses
from gyresweep_service.errors import SpecError
from gyresweep_service.inputs.locators import LocalLocator
from gyresweep_service.inputs.planned import PlannedInputs
from gyresweep_service.limits import Limits
from gyresweep_service.planning import plugin_checks
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.scoring.scorer import SampledTarget, Scorer
from gyresweep_service.scoring.stored import StoreScorer
from gyresweep_service.scoring.targets import TargetSpec, read_targets
from gyresweep_service.spec.design.paths import split, with_value
from gyresweep_service.spec.design.stored_spec import design_of
from gyresweep_service.spec.model.validation import frame_of
from gyresweep_service.store.variables import COLUMN_METRICS
from gyresweep_service.units.angles import full_turn, shorter_way
from support.stored_sweeps import write_sweep

COLUMN = {"kind": "column", "grid": {"nz": 10, "depth": 100}}
BASIN = {
    "grid": {"nx": 8, "ny": 8, "lx": 8e4, "ly": 8e4},
    "layer": {"depth": 200, "gravity": 0.02},
    "wind": {"x": "0.1 * y / ly"},
    "time": {"duration": "10 days"},
}
DRAG = {"drag": {"type": "quadratic", "cd": 2e-3}}
STEADY = {"time": {"steady": True}, "friction": {"type": "symmetric-stress", "viscosity": 2000}}


@pytest.fixture(autouse=True)
def _no_checker(monkeypatch):
    monkeypatch.setattr(plugin_checks.PluginChecks, "warnings", lambda *_: [])


def said(code, model, folder=None, **design):
    plan = make_plan({"model": model, **design}, Limits(), folder and LocalLocator(folder))
    return [str(problem) for problem in plan.advice if problem.code.startswith(code)]


@pytest.mark.parametrize(
    ("units", "turn"),
    [
        (["degree", "deg", "Degrees", "\u00b0", "degrees_east"], 360),
        (["rad", "radians"], pytest.approx(math.tau)),
        (["W", "N", "s", "1", "", "%", "rad/s", "degC", "m/m", "anything"], None),
    ],
)
def test_an_angle_is_known_by_its_unit(units, turn):
    assert [full_turn(unit) for unit in units] == [turn] * len(units)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.floats(-179, 179), st.integers(-3, 3))
def test_whole_turns_make_no_difference(angle, turns):
    assert shorter_way(np.array(angle + 360 * turns)) == pytest.approx(angle, abs=1e-9)


@pytest.mark.parametrize(
    ("value", "error", "tolerance"),
    [("315 deg", 1, 4.5), (-45, 1, 4.5), (f"{1.75 * math.pi} rad", 1, 4.5), (360, -44, math.degrees(0.1))],
)
def test_a_veering_angle_differs_by_the_shorter_way(value, error, tolerance):
    targets = read_targets({"veering_angle": value}, COLUMN_METRICS, COLUMN)
    scorer = Scorer(targets, frame_of(COLUMN), np.ones((1, 1), bool), PlannedInputs(None, {}, Limits()))
    assert scorer.scores(lambda _: -44.0) == pytest.approx(
        {"error_veering_angle": abs(error), "misfit": abs(error) / tolerance}
    )
    assert scorer.residuals(lambda _: -44.0) == pytest.approx([error / tolerance])


def test_a_target_may_spell_a_constituent_in_any_usual_way():
    model = BASIN | {"output": {"average_from": "1 day", "harmonics": ["M2"]}}
    plan = make_plan({"model": model, "targets": {"m2_phase": 10}}, Limits())
    assert [score.name for score in plan.scores] == ["error_M2_phase", "misfit"]
    with pytest.raises(SpecError, match="second target for M2_phase"):
        make_plan({"model": model, "targets": {"m2_phase": 10, "M2_phase": 20}}, Limits())


def test_a_map_of_angles_is_read_at_a_station_by_the_shorter_way():
    target = TargetSpec("map_heading", "rad", ("y", "x"), 0.0, None)
    station = SampledTarget(target, np.array([0.1]), lambda found: found.mean(axis=1), stations={"x": np.zeros(1)})
    assert station.difference(station.run_values(lambda _: [[math.tau - 0.1, 0.3]])) == pytest.approx([0], abs=1e-12)


@pytest.mark.parametrize(
    ("sections", "targets", "reason"),
    [
        ({}, {"max_transport": "-30 Sv"}, "never negative"),
        ({}, {"grid_noise": 5}, "share from 0 to 1"),
        ({}, {"mean_boundary_power": "1 GW"}, "no open_boundaries"),
        ({}, {"mean_drag_power": "-1 GW"}, "no drag"),
        ({"wind": {"x": 0}}, {"mean_wind_power": "1 GW"}, "no wind"),
        (DRAG, {"mean_drag_power": "1 GW"}, "never positive"),
        (STEADY, {"eta_std": "0.1 * x / lx"}, "steady state"),
        (DRAG, {"mean_drag_power": "-1 GW", "max_transport": "30 Sv", "grid_noise": "5 %", "eta": -1}, None),
        ({}, {"mean_drag_power": {"value": 0, "tolerance": 1}, "mean_wind_power": "1 GW"}, None),
    ],
)
def test_a_target_out_of_reach(sections, targets, reason):
    assert [reason in text for text in said("unreachable", BASIN | sections, targets=targets)] == [True] * bool(reason)


@pytest.mark.parametrize("cases", [{"control": {}, "drag": DRAG}, {"drag": DRAG, "control": {}}])
def test_a_target_that_some_case_can_reach_has_no_warning(cases):
    assert said("unreachable", BASIN, targets={"mean_drag_power": "-1 GW"}, cases=cases) == []


@pytest.mark.parametrize(
    ("name", "sections", "words"),
    [
        ("eta", {"time": {"duration": 3600}}, "ends at 3600 s, but this run ends at 10 days"),
        ("max_transport", {"time": {"duration": "20 days"}}, "ends at 20 days"),
        ("mean_kinetic_energy", {"output": {"average_from": "1 day"}}, "from 1 days to 10 days, .* from 5 days"),
        ("eta", STEADY, "is a steady state"),
    ],
)
def test_the_times_that_the_warning_offers_are_those_of_the_stored_run(tmp_path, name, sections, words):
    write_sweep(tmp_path / "old.zarr", {"model": BASIN | sections}, {"eta": 1}, max_transport=1, mean_kinetic_energy=1)
    model, targets = BASIN | {"friction": STEADY["friction"]}, {name: {"from": "old.zarr", "run": 0}}
    (message,) = said("target-from", model, tmp_path, targets=targets)
    assert re.search(words, message)
    for key, value in (each.split(": ") for each in message.split("give the model ")[1].split(" and ")):
        model = with_value(model, split(key), value == "true" or value)
    assert said("target-from", model, tmp_path, targets=targets) == []


@pytest.mark.parametrize(("unsettled", "count"), [(True, 1), (False, 0)])
def test_a_mean_of_a_run_that_was_spinning_up(tmp_path, unsettled, count):
    write_sweep(tmp_path / "old.zarr", {"model": BASIN}, mean_kinetic_energy=1, unsettled=unsettled)
    targets = {"mean_kinetic_energy": {"from": "old.zarr", "run": 0}}
    assert len(said("unsettled-target", BASIN, tmp_path, targets=targets)) == count


@pytest.mark.parametrize(
    ("sections", "path", "code"),
    [
        ({"constants": {"a": 1}}, "constants.a", "unused-constant"),
        ({"drag": {"type": "none"}}, "drag.cd", "ineffective-axis"),
        ({}, "grid.walls", "ineffective-axis"),
        (DRAG, "drag.cd", None),
    ],
)
@pytest.mark.parametrize("how", ["calibrate", "sample"])
def test_a_parameter_that_nothing_uses(sections, path, code, how):
    block = {"parameters": {path: {"log": [1e-3, 1e-2]}}} | ({"count": 2} if how == "sample" else {})
    design = {"targets": {"max_transport": "1 Sv"}, how: block}
    found = said(("unused", "ineffective"), BASIN | sections, **design)
    assert ["changes nothing" in text for text in found] == [True] * bool(code)
    assert not code or said(code, BASIN | sections, **design) == found


@pytest.mark.parametrize(("target", "side"), [("30 Sv", "below"), ("1 Sv", "above"), ("10.5 Sv", None)])
def test_a_calibration_says_if_every_run_missed_on_one_side(tmp_path, target, side):
    spec = {"model": BASIN, "sweep": {"layer.depth": [200, 300]}, "targets": {"max_transport": target}}
    stored = StoreScorer(write_sweep(tmp_path / "out.zarr", spec, max_transport=1e7), design_of(spec))
    notes = [note.split(" its")[0] for note in _one_sided_misses(stored, [0, 1], 0)]
    assert notes == [f"max_transport is {side}"] * bool(side)
