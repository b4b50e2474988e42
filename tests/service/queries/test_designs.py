"""Sampled designs, and Sobol indices against the exact ones of the Ishigami function."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gyresweep_service.catalogue import Catalogue
from gyresweep_service.errors import SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.queries.sensitivity import sensitivity
from gyresweep_service.queries.sobol import sobol_indices
from gyresweep_service.spec.design.stored_spec import design_of
from gyresweep_service.sweeps.submission import register
from support.models import small_gyre

# Ishigami's function with a = 7 and b = 0.1: the variances due to x1 alone, x2 alone, and x1 with x3.
V1, V2, V13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 7**2 / 8, 0.1**2 * np.pi**8 * 8 / 225
EXACT = np.array([[V1, V2, 0], [V1 + V13, V2, V13]]) / (V1 + V2 + V13)


def ishigami(x1, x2, x3):
    return np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)


def sampled(method, count, seed=0, **more):
    ranges = {f"constants.x{n}": {"linear": ["-pi", "pi"]} for n in (1, 2, 3)}
    model = small_gyre(constants={"x1": 0, "x2": 0, "x3": 0})
    return {"model": model, "sample": {"method": method, "count": count, "seed": seed, "parameters": ranges}} | more


def points_of(spec):
    return np.array([list(run.raw_model["constants"].values()) for run in design_of(spec)])


def ishigami_results(count, seed=0):
    return ishigami(*points_of(sampled("saltelli", count, seed)).T).reshape(5, count)


@pytest.mark.parametrize("method", ["sobol", "lhs", "random", "saltelli"])
def test_a_seed_fixes_the_points(method):
    points = points_of(sampled(method, 32))
    assert points.shape == (160 if method == "saltelli" else 32, 3)
    assert np.abs(points).max() <= np.pi
    np.testing.assert_array_equal(points, points_of(sampled(method, 32)))
    assert not np.isin(points, points_of(sampled(method, 32, seed=1))).any()


@pytest.mark.parametrize("method", ["sobol", "lhs"])
def test_each_slice_of_a_log_range_gets_one_point(method):
    ranges = {"friction.viscosity": {"log": ["100 m^2/s", "0.01 km^2/s"]}}
    plan = make_plan({"model": small_gyre(), "sample": {"method": method, "count": 16, "parameters": ranges}}, Limits())
    (column,) = [column for column in plan.coordinates if column.variable.name == "friction_viscosity"]
    assert sorted(np.floor(8 * np.log10(np.array(column.values) / 100))) == list(range(16))


def test_more_sobol_points_keep_the_first_ones():
    np.testing.assert_array_equal(points_of(sampled("sobol", 16))[:8], points_of(sampled("sobol", 8)))


def test_samples_that_cannot_work_are_refused_or_warned_of():
    assert any("power of two" in warning for warning in make_plan(sampled("sobol", 3), Limits()).warnings)
    with pytest.raises(SpecError, match="GYRESWEEP_MAX_RUNS"):
        make_plan(sampled("saltelli", 10**9), Limits())
    for path, span in [("grid.nx", {"linear": [8, 16]}), ("drag.cd", [1, 2]), ("drag.cd", {"log": [0, 1]})]:
        with pytest.raises(SpecError, match=f"sample.parameters.{path}"):
            make_plan({"model": small_gyre(), "sample": {"count": 4, "parameters": {path: span}}}, Limits())


def test_ishigami_indices_are_exact_and_scipys():
    results = ishigami_results(4096)
    found = sobol_indices(results)
    np.testing.assert_allclose(found.estimate, EXACT, atol=0.01)
    assert (found.low < EXACT).all()
    assert (found.high > EXACT).all()
    assert (found.high - found.low).max() < 0.11
    theirs = stats.sobol_indices(func={"f_A": results[:1], "f_B": results[1:2], "f_AB": results[2:, None]}, n=4096)
    np.testing.assert_allclose(found.estimate, [theirs.first_order, theirs.total_order], atol=1e-12)
    np.testing.assert_allclose(sobol_indices(1e200 * (results + 1000)).estimate, found.estimate, atol=1e-9)


def test_the_intervals_hold_the_exact_indices_as_often_as_they_say():
    found = [sobol_indices(ishigami_results(128, seed), 0.9) for seed in range(20)]
    assert np.mean([(one.low < EXACT) & (one.high > EXACT) for one in found]) >= 0.9


def test_failures_at_random_cost_points_and_failures_in_one_corner_bias():
    results = ishigami_results(2048)
    scattered = sobol_indices(np.where(np.random.default_rng(0).random(results.shape) < 0.02, np.nan, results))
    assert 1800 < scattered.points < 1900
    assert ((scattered.low < EXACT) & (scattered.high > EXACT)).all()
    x3 = points_of(sampled("saltelli", 2048))[:, 2].reshape(results.shape)
    assert sobol_indices(np.where(np.abs(x3) > 2.5, np.nan, results)).high[1, 2] < EXACT[1, 2] / 2


def test_each_case_has_its_own_indices_and_warnings(tmp_path):
    catalogue = Catalogue(tmp_path / "catalogue.sqlite")
    cases = {name: {} for name in ("whole", "one-failed", "flat", "unstarted")}
    register(make_plan(sampled("saltelli", 16, cases=cases), Limits()), catalogue, "s", None)
    runs = catalogue.runs_from("s", 0, 3 * 80)
    for run in runs:
        value = ishigami(*(run.parameters[f"constants_x{n}"] for n in (1, 2, 3)))
        run.status = "failed" if run.run == 100 else "done"
        run.results = {"max_transport": 1.0 if run.parameters["case"] == "flat" else value}
    catalogue.save_runs(runs)
    found = sensitivity(catalogue, catalogue.sweep("s"), "max_transport")
    chosen = sensitivity(catalogue, catalogue.sweep("s"), "max_transport", ["case=whole"])
    catalogue.close()
    assert [(row["case"], row["points"]) for row in found.items[::3]] == list(zip(cases, (16, 15, 16, 0), strict=True))
    assert [row["total_order"] for row in chosen.items] == sobol_indices(ishigami_results(16)).estimate[1].tolist()
    assert {row["first_order"] for row in found.items[6:]} == {None}
    for warning, words in zip(found.warnings, ("1 of 16 points are left out", "not vary", "only 0 of 16"), strict=True):
        assert words in warning


def test_indices_over_http_and_in_the_client(server, client, saltelli, gyres):
    table = client.sensitivity(saltelli, "max_transport")
    wind = table.loc["constants_tau0"]
    assert wind.first_order_low < 1 < wind.first_order_high
    assert wind.total_order_low < 1 < wind.total_order_high
    assert table.loc["constants_idle"].tolist() == [0] * 6 + [16]
    route = f"/v1/sweeps/{saltelli}/sensitivity"
    text = server.http.get(route, params={"metric": "max_transport", "format": "csv"}).text
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(text), index_col=0), table)
    with pytest.warns(UserWarning, match="does not vary"):
        assert client.sensitivity(saltelli, "capped_share").total_order.isna().all()
    assert "max_transport" in server.http.get(route, params={"metric": "status"}).json()["detail"]
    assert server.http.get(f"/v1/sweeps/{gyres}/sensitivity", params={"metric": "dt"}).status_code == 409
