"""A constant stress gives du/dz = u* / l, whose integral is known."""

import dataclasses
import math

import numpy as np
import pytest

from gyresweep_solver import Derived, Parameter, drag_law
from gyresweep_solver.basin.description import Term
from gyresweep_solver.checker.small_basins import SETTING
from gyresweep_solver.column.simulation import ColumnRun
from support.models import run_of

U_STAR, LOG_LAW = math.sqrt(0.1 / 1025), {"type": "log-law", "z0": 1e-3}


def column(mixing=None, **sections):
    return {
        "kind": "column",
        "grid": {"nz": 40, "depth": 20, "stretch": 1.1},
        "wind": {"x": 0.1},
        "eddy_viscosity": {"type": "mixing-length", **(mixing or {})},
        "drag": LOG_LAW,
        "time": {"steady": True},
    } | sections


def profile(run):
    return run.column.cells.centres, run.observe(0).w


@pytest.mark.parametrize("height", [0.01, 1, 500])
def test_a_given_height_leaves_the_logarithmic_profile_exact(height):
    z, w = profile(run_of(column(drag=LOG_LAW | {"height": height})))
    np.testing.assert_allclose(w, U_STAR / 0.4 * np.log(z / 1e-3), rtol=1e-7)


def test_an_outsiders_height_is_set_before_what_is_derived_from_it():
    level = Parameter("level", unit="m", meaning="of the velocity", example=1, velocity_height=True)

    @drag_law(parameters=[level], derived=[Derived("cd", lambda params: (0.4 / np.log(params.level / 1e-3)) ** 2)])
    def law(flow, params):
        return params.cd * flow.speed

    term = Term("outsider", law, law.kernel_values({"level": 5.0}, SETTING))
    z, w = profile(ColumnRun(dataclasses.replace(run_of(column()).column, drag=(term,)), None))
    np.testing.assert_allclose(w, U_STAR / 0.4 * np.log(z / 1e-3), rtol=1e-7)


@pytest.mark.parametrize("stretch", [0.9, 1, 1.1])
@pytest.mark.parametrize(("limit", "roughness"), [(2, None), (None, 0.02), (2, 0.02)])
def test_a_bounded_length_gives_its_exact_profile(stretch, limit, roughness):
    mixing = {"limit": limit, "surface_roughness": roughness}
    z, w = profile(run_of(column(mixing, grid={"nz": 40, "depth": 20, "stretch": stretch})))
    exact = np.log(z / 1e-3) / 0.4 + (z - z[0]) / (limit or math.inf)
    if roughness:
        exact += np.log((20 + roughness - z[0]) / (20 + roughness - z)) / 0.4
    np.testing.assert_allclose(w, U_STAR * exact, rtol=1e-7)


def ekman_layer(mixing, depth, **forcing):
    grid = {"nz": 2 * depth, "depth": depth}
    return profile(run_of(column(mixing, grid=grid, coriolis={"f0": -1e-4}, **forcing)))[1]


def test_blackadars_limit_follows_the_current_and_the_rotation():
    forcing = {"current": {"u": 0.6, "v": -0.8}, "wind": {}}
    by_name, by_length = (ekman_layer({"limit": limit}, 100, **forcing) for limit in ("Blackadar", "2.7 m"))
    np.testing.assert_allclose(by_name, by_length, rtol=1e-9)


def test_only_with_a_bound_does_the_surface_current_forget_the_depth():
    def deeper_over_shallower(mixing):
        return abs(ekman_layer(mixing, 160)[-1] / ekman_layer(mixing, 80)[-1])

    assert deeper_over_shallower({}) < 0.75
    assert deeper_over_shallower({"limit": 1, "surface_roughness": 0.02}) == pytest.approx(1, abs=0.01)
