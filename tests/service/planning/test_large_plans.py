"""A large sweep is planned from a subsample, and comes out as if every run had been read."""

import numpy as np
import pytest

from gyresweep_service.errors import SpecError
from gyresweep_service.inputs.locators import LocalLocator
from gyresweep_service.limits import Limits
from gyresweep_service.planning import plan as planning
from gyresweep_service.planning import subsample
from support.models import small_gyre

VISCOSITIES = {"log": [100, 3e5], "count": 30}
RANGES = {"friction.viscosity": {"log": [100, 3e4]}, "layer.depth": {"linear": [300, 500]}}


@pytest.fixture
def plans(monkeypatch, tmp_path):
    """Gives a spec's plan from a small subsample, its plan in full, and how many runs the first read."""
    np.save(tmp_path / "depth.npy", np.full((12, 16), 100.0))
    forecast, read = planning.forecast, []
    monkeypatch.setattr(planning, "forecast", lambda *given: read.append(1) or forecast(*given))
    monkeypatch.setattr(subsample, "_EXAMINED_RUNS", 60)

    def both(**spec):
        spec = {"model": small_gyre(constants={"c": 1})} | spec
        monkeypatch.setattr(subsample, "_MAX_FULLY_EXAMINED", 100)
        thinned, count = planning.make_plan(spec, Limits(), LocalLocator(tmp_path)), len(read)
        monkeypatch.setattr(subsample, "_MAX_FULLY_EXAMINED", 10**6)
        return thinned, planning.make_plan(spec, Limits(), LocalLocator(tmp_path)), count

    return both


def assert_same_runs(thinned, full):
    assert [(c.variable, list(c.values)) for c in thinned.coordinates] == [
        (c.variable, list(c.values)) for c in full.coordinates
    ]
    assert (thinned.shape_numbers, thinned.shapes, thinned.bytes) == (full.shape_numbers, full.shapes, full.bytes)
    assert thinned.inputs.manifest == full.inputs.manifest


@pytest.mark.parametrize(
    "design",
    [
        {"sweep": {"friction.viscosity": VISCOSITIES | {"count": 400}}},
        {
            "sweep": {
                "seed": [9, 2, 7, 5, 1],
                "grid.nx": [8, 16],
                "friction.viscosity": VISCOSITIES,
                "nonlinear": [True, False],
            }
        },
        {
            "cases": {"a": {"drag.cd": 1e-3}, "b": {"drag": "none"}},
            "sweep": {"friction.viscosity": VISCOSITIES | {"count": 200}},
        },
        {"sweep": {"drag.cd": ["1e-3", 2e-3]}, "sample": {"method": "lhs", "count": 200, "parameters": RANGES}},
    ],
)
def test_the_same_table_from_a_share_of_the_runs(plans, design):
    thinned, full, read = plans(**design)
    assert read < full.runs / 4
    assert_same_runs(thinned, full)
    assert sum(thinned.steps) == pytest.approx(sum(full.steps), rel=0.3)
    assert thinned.dt_causes == full.dt_causes


@pytest.mark.parametrize(
    "case",
    [
        {"time.duration": "1e5 * (1 + (c > 1.5))"},
        {"wind.x": "0.1 * c"},
        {"layer.depth": {"file": "depth.npy", "scale": "c"}},
    ],
    ids=["the shape", "another column", "what is read of a file"],
)
def test_an_axis_that_changes_more_than_its_value_is_read_in_full(plans, case):
    thinned, full, read = plans(cases={"only": case}, sweep={"constants.c": {"linear": [1, 2], "count": 120}})
    assert read > full.runs
    assert_same_runs(thinned, full)


def test_one_bad_value_anywhere_in_a_long_list_is_refused(plans):
    values = np.linspace(1e-3, 2e-3, 500).tolist()
    values[333] = -1e-3
    with pytest.raises(SpecError, match=r"sweep.drag.cd.*at least 0.*run 333"):
        plans(sweep={"drag.cd": values})
