import pytest

from gyresweep_service.errors import SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from support.models import DAY, simulation_of, small_gyre

SOUND = {"type": "symmetric-stress", "viscosity": 2000}
COLUMN = {"kind": "column", "grid": {"nz": 10, "depth": 100}, "coriolis": {"f0": 1e-4}, "time": {"duration": DAY}}


def gyre(**sections):
    return small_gyre(**{"friction": SOUND, "layer": {"depth": 500, "gravity": 0.05}} | sections)


def plan_of(model, **more):
    return make_plan({"model": model, **more}, Limits())


def test_the_plan_foretells_the_steps_and_the_bytes():
    summary = plan_of(gyre(), sweep={"drag.cd": [1e-3, 2e-3]}).summary()
    simulation = simulation_of(gyre())
    simulation.observe(10 * DAY)
    assert (summary["runs"], summary["steps"], summary["warnings"]) == (2, 2 * simulation.clock.step, [])
    fields = 11 * (16 * 12 + 17 * 12 + 16 * 13) + 16 * 12
    assert summary["bytes"] == 2 * (4 * fields + 8 * 15 * 101)


@pytest.mark.parametrize(
    ("model", "warning"),
    [
        (gyre(friction=SOUND | {"viscosity": 20}), "model.friction: the Munk layer (10 km) is under one cell (30 km)"),
        (gyre(friction="none", drag={"type": "linear", "resistance": 1e-4}), "model.drag: the Stommel layer (10 km)"),
        (gyre(layer={"depth": 100, "gravity": 0.01}), "model.grid: the deformation radius (17.2 km)"),
        (gyre(tracers={"dye": {"biharmonic": 1e9}}), "model.tracers.dye.biharmonic: overshoots"),
        (gyre(tracers={"dye": {"diffusivity": 1e6}}), "model.tracers.dye: diffuses so fast"),
        (COLUMN | {"eddy_viscosity": 1e-4}, "model.grid: the Ekman layer (1.41 m)"),
    ],
)
def test_warnings(model, warning):
    assert [found[: len(warning)] for found in plan_of(model).warnings] == [warning]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (gyre(time={"duration": DAY, "dt": 9000}), "model.time.dt: 9000 s is unstable: the limit from gravity waves"),
        (gyre(friction=SOUND | {"viscosity": 1e7}, time={"duration": DAY, "dt": 900}), "limit from friction"),
        (gyre(wind={"x": "1 / (x - 60e3)"}), "model.wind.x: is not a finite number at x = 60000 m"),
        (gyre(initial={"eta": -600}), "model.initial.eta: must stay above -depth"),
        (gyre(layer={"depth": "-x"}), "model.layer.depth: leaves no water"),
        (gyre(time={"duration": "1e9 years"}), "model.time.duration: needs .* steps"),
        (gyre(time={"steady": True}, friction="none", drag="none"), "model.time.steady: needs friction or drag"),
        (gyre(time={"steady": True}, tracers={"dye": {}}), "model.tracers: cannot go with time.steady"),
        (
            gyre(time={"steady": True}, friction={"type": "backscatter", "viscosity": 1e10, "rossby_limit": 8}),
            "model.time.steady: the steady solver cannot use backscatter, because that scheme has a prognostic field",
        ),
        (gyre(tracers={"dye": {"diffusivity": "x - 1e5"}}), "model.tracers.dye.diffusivity: is negative at x = 15000"),
        (COLUMN | {"eddy_viscosity": "mixing-length"}, "model.drag: is needed with mixing-length"),
        (COLUMN | {"eddy_viscosity": "10 - z"}, "model.eddy_viscosity: is negative at z = 15 m"),
        (COLUMN | {"eddy_viscosity": "x"}, "unknown name 'x'"),
    ],
)
def test_refusals(model, message):
    with pytest.raises(SpecError, match=message):
        plan_of(model)


def test_one_bad_run_stops_the_whole_sweep_and_is_named():
    with pytest.raises(SpecError) as refusal:
        plan_of(gyre(), sweep={"grid.walls": [0, 1], "friction.viscosity": [2000, -5]})
    (problem,) = refusal.value.errors
    assert problem.path == "sweep.friction.viscosity"
    assert "run 1: grid.walls = 0, friction.viscosity = -5" in problem.message


def test_a_sweep_can_mix_steady_and_timed_runs_and_kinds_of_mixing():
    summary = plan_of(gyre(), sweep={"time.steady": [True, False]}).summary()
    assert summary["dt"]["set_by"] == ["rotation", "steady"]
    assert plan_of(gyre(time={"steady": True})).summary()["dt"]["min"] is None
    model = COLUMN | {"eddy_viscosity": 1, "drag": {"type": "log-law", "z0": 1e-3}}
    columns = plan_of(model, sweep={"eddy_viscosity": [0.01, "mixing-length"]}).coordinates
    assert columns[1].values == ["0.01", "mixing-length"]
