"""From the words of `gyresweep rank` to the model that is run."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gyresweep.contest import checking
from gyresweep.contest.arena import Arena
from gyresweep.contest.entrant import Entrant
from gyresweep.contest.ranking import option_text
from gyresweep.contest.running import ContestRunner
from gyresweep_service.errors import Problem, UserError

ARENA = Arena.built_in()
PLAIN_VISCOSITY = 4.86e11 * 2**3  # Klöwer et al.'s at 30 km, on cells twice as wide


def friction_of(*arguments, trial=ARENA.tuned):
    return Entrant.read(ARENA, *arguments).model(trial)["friction"]


def test_what_is_left_out_takes_its_default_or_its_example():
    (backscatter,) = friction_of("backscatter", ["rossby_limit=2"])
    expected = {"type": "backscatter", "viscosity": PLAIN_VISCOSITY, "rossby_limit": 2, "coefficient": 0.4}
    assert backscatter == pytest.approx(expected)
    assert friction_of("laplacian") == [{"type": "laplacian", "viscosity": 500}]
    assert friction_of("biharmonic", ["damping_time=2 d"]) == [{"type": "biharmonic", "damping_time": 172800}]


@pytest.mark.parametrize(
    "assignment",
    ["viscosity=600", " viscosity = 600 m^2/s", "friction.viscosity=6d2", "laplacian.viscosity=0.01 * dx"],
)
def test_a_value_however_it_is_typed(assignment):
    assert friction_of("Laplacian", [assignment]) == [{"type": "laplacian", "viscosity": 600}]


def test_a_sum_with_fields_files_and_settings_of_the_model():
    values = ["neural.coefficient=0.5", "weights=a b.nc", "background=x / lx", "advection=arakawa-lamb", "walls=0.5"]
    model = Entrant.read(ARENA, "leith + neural", values).model(ARENA.tuned)
    assert model["friction"] == [
        {"type": "leith", "coefficient": 2, "divergence_coefficient": 0, "background": "x / lx"},
        {"type": "neural", "weights": {"file": "a b.nc"}, "coefficient": 0.5},
    ]
    assert (model["advection"], model["grid"]["walls"]) == ("arakawa-lamb", 0.5)


def test_viscosities_keep_their_grid_reynolds_number_at_30_km():
    values = ["rossby_limit=2", "diffusivity=1000"]
    (finer,) = friction_of("backscatter", values, trial=ARENA.finer)
    assert [finer[name] for name in ("viscosity", "diffusivity", "rossby_limit")] == pytest.approx([4.86e11, 500, 2])


def test_a_range_is_logarithmic_where_it_can_be():
    entrant = Entrant.read(ARENA, "backscatter", [], ["rossby_limit=8:0.5", "walls=0:1", "diffusivity=1 km^2/d : 1e3"])
    assert entrant.calibration_ranges() == {
        "friction.0.rossby_limit": {"log": [0.5, 8]},
        "grid.walls": {"linear": [0, 1]},
        "friction.0.diffusivity": {"log": [pytest.approx(1e6 / 86400), 1000]},
    }
    assert entrant.model(ARENA.tuned)["friction"][0]["rossby_limit"] == pytest.approx(2)


@settings(max_examples=50)
@given(st.floats(1e-9, 1e18))
def test_a_value_comes_back_from_the_command_that_shows_it(value):
    assert friction_of("laplacian", [f"viscosity={option_text(value)}"])[0]["viscosity"] == pytest.approx(
        value, rel=1e-11
    )


@pytest.mark.parametrize(
    ("name", "values", "ranges", "complaint"),
    [
        ("backscater", [], [], "did you mean 'backscatter'"),
        ("quadratic", [], [], "is a drag law"),
        ("gent-mcwilliams", [], [], "is an interface flux, and the contest is one of friction schemes"),
        ("leith+leith", [], [], "names a scheme twice"),
        ("leith+", [], [], "no plugin is named ''"),
        ("leith", ["coeficient=1"], [], "--set coeficient: .* did you mean 'coefficient'"),
        ("leith", ["drag.cd=1"], [], "--set drag.cd: cannot be set in the contest"),
        ("leith", ["coefficient"], [], "--set: must be KEY=VALUE"),
        ("leith", ["coefficient=2 m"], [], "--set coefficient: "),
        ("leith", ["coefficient=0,5"], [], "--set coefficient: "),
        ("leith", ["coefficient=1"], ["coefficient=1:2"], "--calibrate coefficient: is given twice"),
        ("leith", [], ["coefficient=1-2"], "must be a range LOW:HIGH"),
        ("leith", [], ["coefficient=1:1"], "two equal ends"),
        ("leith", [], ["advection=a:b"], "cannot be calibrated"),
        ("leith+neural", ["coefficient=1"], [], "write leith.coefficient or neural.coefficient"),
    ],
)
def test_bad_words_are_refused_with_the_option_at_fault(name, values, ranges, complaint):
    with pytest.raises(UserError, match=complaint):
        Entrant.read(ARENA, name, values, ranges)


@pytest.mark.parametrize(
    ("name", "values", "complaint"),
    [
        ("laplacian", ["viscosity=-1"], "--set viscosity: must be at least 0"),
        ("laplacian", ["viscosity=lots"], "--set viscosity: "),
        ("laplacian", ["advection=upwind"], "--set advection: .*arakawa-lamb"),
        ("laplacian", ["walls=3"], "--set walls: "),
        ("neural", [], "--set weights: "),
        ("neural", ["weights=absent.nc"], "--set weights: .*absent.nc"),
    ],
)
def test_what_a_plan_refuses_is_told_in_the_same_words(name, values, complaint, tmp_path):
    with pytest.raises(UserError, match=complaint):
        ContestRunner(tmp_path).run_trial(Entrant.read(ARENA, name, values), ARENA.tuned, seeds=2)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("path", "in_warning", "in_error"),
    [
        ("model.friction.0.background", "background", "--set background"),
        ("model.friction.1.weights.file", "weights", "--set weights"),
        ("calibrate.parameters.friction.1.coefficient.log", "neural.coefficient", "--calibrate neural.coefficient"),
        ("model.grid.walls", "walls", "--set walls"),
        ("model.friction.1.type", "neural", "neural"),
        ("model.time.dt", "model.time.dt", "model.time.dt"),
    ],
)
def test_a_problem_moves_to_the_key_that_the_user_knows_and_keeps_its_code(path, in_warning, in_error):
    entrant = Entrant.read(ARENA, "leith+neural", [], ["neural.coefficient=0.2:1"])
    problem = Problem(path, "clashes with friction.0.coefficient", "clash")
    assert entrant.translate_warning(problem) == Problem(in_warning, "clashes with leith.coefficient", "clash")
    assert entrant.translate_error(problem) == Problem(in_error, "clashes with leith.coefficient", "clash")


def test_only_the_schemes_with_no_damping_of_their_own_need_the_plain_friction(report_on):
    names = ("backscatter", "biharmonic", "biharmonic-leith", "laplacian", "neural", "smagorinsky", "zanna-bolton")
    assert [name for name in names if not checking.damps_the_grid_scale([report_on(name)])] == [
        "neural",
        "zanna-bolton",
    ]
    assert checking.damps_the_grid_scale([report_on("zanna-bolton"), report_on("biharmonic")])
