"""Advice on the time scheme."""

import pytest

from gyresweep_service.errors import SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from support.models import small_gyre

BUMP = "0.1 * exp(-((x - 2e5)**2 + (y - 2e5)**2) / 1e10)"
BALANCED = {"eta": "0.1 * sin(pi * y / ly)", "u": "-9.81 / 5e-5 * 0.1 * pi / ly * cos(pi * y / ly)"}


def advice(scheme, years=1000, gravity=9.81, dt="auto", **sections):
    time = {"duration": f"{years} years", "scheme": scheme, "dt": dt}
    model = small_gyre(layer={"depth": 500, "gravity": gravity}, time=time, **sections)
    return " ".join(warning for warning in make_plan({"model": model}, Limits()).warnings if "time.scheme" in warning)


def test_semi_implicit_is_suggested_only_where_it_pays():
    assert "semi-implicit would be about" in advice("forward-backward")
    assert not advice("forward-backward", years=1)
    assert not advice("forward-backward", gravity=0.02)
    assert not advice("forward-backward", initial={"eta": BUMP})
    assert not advice("semi-implicit")


@pytest.mark.parametrize("initial", [{"eta": BUMP}, {"u": "0.1 * sin(pi * x / lx)"}])
def test_it_is_warned_of_where_fast_waves_matter(initial):
    assert "damps and slows gravity waves" in advice("semi-implicit", initial=initial)
    assert not advice("semi-implicit", initial=initial, dt=100)


@pytest.mark.parametrize("initial", [BALANCED, {"u": "1e-3 * noise", "v": "1e-3 * noise"}])
def test_a_balanced_start_or_noise_draws_no_warning(initial):
    assert not advice("semi-implicit", initial=initial)


def test_the_damping_is_stored_only_where_there_is_some():
    def metrics(schemes):
        plan = make_plan({"model": small_gyre(), "sweep": {"time.scheme": schemes}}, Limits())
        return {metric.name for metric in plan.metrics}

    assert metrics(["rk4", "semi-implicit"]) - metrics(["rk4"]) == {"wave_damping", "mean_wave_damping_power"}


def test_too_large_a_factorisation_is_refused():
    model = small_gyre(time={"duration": 1e6, "scheme": "semi-implicit"})
    make_plan({"model": model}, Limits(factorised_cells=100))
    with pytest.raises(SpecError, match=r"time.scheme.*192 wet cells.*GYRESWEEP_MAX_FACTORISED_CELLS"):
        make_plan({"model": model | {"layer": {"depth": "500 + x / lx"}}}, Limits(factorised_cells=100))
