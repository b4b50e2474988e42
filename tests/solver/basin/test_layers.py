"""Several layers, against exact solutions and against MOM6."""

import numpy as np
import pytest

from gyresweep_solver.basin.stepping.rates import RateEstimator
from gyresweep_solver.basin.stepping.schemes import time_scheme_of
from gyresweep_solver.basin.stepping.waves import internal_wave_speed, surface_wave_speed
from gyresweep_solver.runs import RunFailedError
from support.layers import SLOPING_BED, channel, double_gyre, snapshot_at
from support.models import DAY, final_metrics, listed, series_at, simulation_of, small_gyre
from support.rough import SCHEMES

# The kinetic energies (PJ) of the upper and the lower layer in MOM6, by day.
MOM6 = {
    2000: {90: (1.7307, 1.3058), 360: (2.4827, 0.90307)},
    SLOPING_BED: {90: (0.29658, 0.077363), 360: (0.81789, 0.023514), 720: (1.6619, 0.0039383)},
}


def modes(thicknesses, gravities):
    """The speeds of the long waves, fastest first, and each one's thickness anomalies in a column."""
    numbers = np.arange(len(thicknesses))
    pressure = np.cumsum(gravities)[np.minimum.outer(numbers, numbers)]
    squares, shapes = np.linalg.eig(np.array(thicknesses, dtype=float)[:, np.newaxis] * pressure)
    order = np.argsort(-squares)
    return np.sqrt(squares[order]), shapes[:, order]


def travelling_wave(thicknesses, gravities, mode, scheme, nx=64, **sections):
    """A small wave that goes once round the channel, and a function that gives its complex amplitude."""
    speeds, shapes = modes(thicknesses, gravities)
    speed, shape = speeds[mode], 0.01 * shapes[:, mode]
    lifts = np.cumsum(shape[::-1])[::-1]
    wave = "{} * cos(2 * pi * x / lx)".format
    initial = {"eta": wave(lifts[0]), "interfaces": [*map(wave, lifts[1:])]}
    initial["u"] = [*map(wave, speed * shape / thicknesses)]
    model = channel(thicknesses, gravities, 100e3 / speed, scheme, nx, initial=initial, **sections)

    def amplitude(simulation, time=None):
        h = snapshot_at(simulation, time)["h"][np.argmax(np.abs(shape)), 0]
        return np.fft.fft(h - h.mean())[1]

    return model, amplitude


def test_the_modes_of_the_tests_obey_the_dispersion_relation_of_two_layers():
    c, g, reduced = modes([100, 400], [9.81, 0.02])[0], 9.81, 0.02
    np.testing.assert_allclose(c**4 + g * reduced * 100 * 400, c**2 * (g * 500 + reduced * 400))


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("thicknesses", "gravities", "mode"),
    [
        ([100, 400], [9.81, 0.02], 1),
        ([100, 400], [0.05, 0.02], 1),
        ([50, 150, 800], [1.0, 0.01, 0.005], 2),
        ([100] * 10, [0.5] + [0.002] * 9, 3),
    ],
)
def test_internal_waves_have_their_exact_speed(thicknesses, gravities, mode, scheme):
    model, amplitude = travelling_wave(thicknesses, gravities, mode, scheme)
    simulation = simulation_of(model)
    start = amplitude(simulation, 0)
    change = amplitude(simulation) / start
    assert abs(np.angle(change)) / (2 * np.pi) < 0.002
    assert abs(change) == pytest.approx(1, abs=0.005)


def test_linear_layers_carry_a_wave_of_any_height():
    model, amplitude = travelling_wave([100, 400], [1.0, 0.02], 1, "forward-backward", nonlinear=False)
    model["initial"] = {"interfaces": ["60 * cos(2 * pi * x / lx)"]}
    simulation = simulation_of(model)
    start = amplitude(simulation, 0)
    assert amplitude(simulation) / start == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("scheme", "order"), [("forward-backward", 2), ("semi-implicit", 2), ("rk4", 4)])
def test_each_time_scheme_keeps_its_order(scheme, order):
    def final_h(steps):
        model, _ = travelling_wave([100, 400], [0.05, 0.02], 1, scheme, nx=8, coriolis={"f0": 5e-5})
        model["initial"]["interfaces"] = ["10 * cos(2 * pi * x / lx)"]
        model["time"] |= {"duration": 40e3, "dt": 40e3 / steps}
        return snapshot_at(simulation_of(model))["h"]

    coarse, middle, fine = map(final_h, (320, 640, 1280))
    assert np.log2(np.abs(coarse - middle).max() / np.abs(middle - fine).max()) > order - 0.1


@pytest.mark.parametrize(("thicknesses", "excess"), [([100, 900], 0.002), ([30, 200, 70], 0.05), ([100] * 10, 0.03)])
def test_the_estimates_of_the_wave_speeds_are_close_upper_bounds(thicknesses, excess):
    gravities = [9.81] + [0.01] * (len(thicknesses) - 1)
    basin = simulation_of(channel(thicknesses, gravities, DAY)).basin
    exact = modes(thicknesses, gravities)[0]
    assert 1 <= surface_wave_speed(basin, basin.h_rest).item() / exact[0] < 1.001
    assert 1 <= internal_wave_speed(basin, basin.h_rest).item() / exact[1] < 1 + excess


@pytest.mark.parametrize("scheme", ["forward-backward", "semi-implicit"])
def test_phillips_instability_grows_at_its_exact_rate(scheme):
    f, reduced, depth, shear, gravity, length = 1e-4, 0.02, 500, 0.05, 2.0, 240e3
    k, across, inverse_area = 2 * np.pi / length, np.pi / length, f**2 / (reduced * depth)
    total = k**2 + across**2
    exact = k * shear * np.sqrt((2 * inverse_area - total) / (2 * inverse_area + total))
    slope = f"{f * shear} * (y - ly / 2)"
    model = {
        "grid": {"nx": 32, "ny": 32, "lx": length, "ly": length, "periodic": ["x"], "walls": "free-slip"},
        "layer": {"depth": 2 * depth, "gravity": gravity},
        "interfaces": [{"depth": depth, "gravity": reduced}],
        "coriolis": {"f0": f},
        "initial": {
            "eta": f"-{slope} / {gravity}",
            "interfaces": [f"2 * {slope} / {reduced} + 1e-4 * cos(2 * pi * x / lx) * sin(pi * y / ly)"],
            "u": [shear, -shear],
        },
        "time": {"duration": 8 / exact, "scheme": scheme},
    }
    simulation = simulation_of(model)
    early, late = (np.linalg.norm(snapshot_at(simulation, folds / exact)["v"]) for folds in (5, 8))
    assert np.log(late / early) / 3 == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("depth", MOM6, ids=["flat", "sloping"])
@pytest.mark.parametrize(
    ("scheme", "precision"), [*((scheme, "float64") for scheme in SCHEMES), ("semi-implicit", "float32")]
)
def test_the_viscous_gyre_has_the_energies_of_mom6(scheme, precision, depth):
    days = [day for day in MOM6[depth] if scheme != "rk4" or day == 90]  # rk4 is slow
    simulation = simulation_of(double_gyre(scheme, days[-1], depth, precision))
    for day in days:
        energies = series_at(simulation, day * DAY)["layer_kinetic_energy"] / 1e15
        np.testing.assert_allclose(energies, MOM6[depth][day], rtol=0.01)
    assert final_metrics(simulation)["energy_residual"] < 1e-4


@pytest.mark.parametrize("scheme", SCHEMES)
def test_layers_that_move_together_are_one_layer(scheme):
    single = small_gyre(wind={}, drag="none", initial={"eta": "5 * exp(-((x - lx / 3)**2 + (y - ly / 2)**2) / 1e10)"})
    single |= {"equilibrium_eta": "sin(t / 1e5) * x / lx", "time": {"duration": 3 * DAY, "dt": 600, "scheme": scheme}}
    layered = single | {"interfaces": [{"depth": 200, "gravity": 1e-12}]}
    layered["initial"] = single["initial"] | {"interfaces": [f"0.6 * {single['initial']['eta']}"]}
    one, two = (snapshot_at(simulation_of(model)) for model in (single, layered))
    np.testing.assert_allclose(two["eta"], one["eta"], atol=2e-5)
    np.testing.assert_allclose(two["u"], [one["u"]] * 2, atol=1e-6)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("law", [{"type": "linear", "resistance": 1e-3}, {"type": "ekman", "eddy_viscosity": 0.02}])
def test_interface_drag_damps_the_shear_and_conserves_momentum(scheme, law):
    f, thicknesses = 1e-4, np.array([100, 400])
    # An Ekman layer's stress is turned by 45 degrees, and this viscosity gives it the same part along the flow.
    rate = 1e-3 * (1 / thicknesses).sum() * (1 + 1j if law["type"] == "ekman" else 1)
    sections = {"initial": {"u": [0.5, -0.1]}, "interface_drag": law, "coriolis": {"f0": f}}
    model = channel(thicknesses, [1.0, 0.02], DAY, scheme, **sections)
    model["time"]["dt"] = 50
    simulation = simulation_of(model)
    power = series_at(simulation, 0)["interface_drag_power"]
    assert power == pytest.approx(-1025 * 1e-3 * 0.6**2 * 100e3 * 50e3, rel=1e-6)
    end = snapshot_at(simulation)
    flow = (end["u"][:, 0, 0] + 1j * end["v"][:, 0, 0]) * np.exp(1j * f * DAY)
    assert flow[0] - flow[1] == pytest.approx(0.6 * np.exp(-rate * DAY), rel=5e-3)
    assert flow @ thicknesses == pytest.approx(10, rel=1e-3)
    assert final_metrics(simulation)["energy_residual"] < 1e-3


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_steady_wind_passes_through_every_interface_to_the_bed(scheme):
    laws = {"interface_drag": {"type": "quadratic", "cd": 0.04}, "drag": {"type": "quadratic", "cd": 0.01}}
    model = channel([8, 30, 40], [0.1, 0.02, 0.02], 30 * DAY, scheme, wind={"x": 0.1025}, **laws)
    model["time"]["dt"] = 1000
    u = snapshot_at(simulation_of(model))["u"][:, 0, 0]
    # The top layer takes 8 m of the 20 m that the wind reaches.
    np.testing.assert_allclose(
        [u[0] - u[1], u[1] - u[2], u[2]], np.sqrt([0.4e-4 / 0.04, 1e-4 / 0.04, 1e-4 / 0.01]), rtol=2e-3
    )


@pytest.mark.parametrize("scheme", SCHEMES)
def test_gent_mcwilliams_diffuses_the_interface_and_leaves_the_surface(scheme):
    diffusivity, reduced, nx = 1000, 1e-9, 16
    rate = diffusivity * (2 * nx / 100e3 * np.sin(np.pi / nx)) ** 2
    sections = {"initial": {"interfaces": ["20 * cos(2 * pi * x / lx)", 0]}}
    sections["interface_flux"] = {"type": "gent-mcwilliams", "diffusivity": diffusivity}
    simulation = simulation_of(channel([100, 100, 100], [1.0, reduced, reduced], 1 / rate, scheme, nx, **sections))
    first, start = series_at(simulation, 0), snapshot_at(simulation, 0)["h"]
    assert first["interface_flux_power"] == pytest.approx(-2 * rate * first["potential_energy"])
    end = snapshot_at(simulation)
    np.testing.assert_allclose(end["h"] - 100, (start - 100) / np.e, atol=0.03)
    assert np.abs(end["eta"]).max() < 1e-6


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("reduced", [1e-4, 0.007, 0.05, 1.0, 10.0])
def test_small_waves_do_not_grow_at_the_longest_step_that_is_accepted(reduced, scheme):
    """The second gravity gives the shortest internal waves the frequency of rotation."""
    rng = np.random.default_rng(0)
    model = double_gyre(scheme, 1000, depth="1500 + 500 * sin(3 * x / lx + 2 * y / ly)", friction="none", wind={})
    model["grid"] |= {"nx": 16, "ny": 16, "lx": 800e3, "ly": 800e3}
    model["interfaces"] = [{"depth": 700, "gravity": reduced}]
    model["initial"] = {"u": [listed(rng.normal(0, 1e-6, (16, 17))) for _ in range(2)]}
    plain = simulation_of(model)
    dt = 0.99 * time_scheme_of(plain.timing).stable_limit(RateEstimator(plain.basin).of_initial_state()).dt
    model["time"] |= {"dt": dt, "duration": 3000 * dt}
    simulation = simulation_of(model)
    assert series_at(simulation, 0)["kinetic_energy"] > series_at(simulation, 3000 * dt)["kinetic_energy"]


def test_the_averages_are_those_of_the_snapshots():
    model = double_gyre("semi-implicit", 60, output={"average_from": 20 * DAY, "harmonics": ["MF"]})
    model["wind"]["x"] += " * (1 + sin(t / 3e5))"
    simulation, times = simulation_of(model), DAY * np.arange(20.125, 60, 0.25)
    seen = [(simulation.snapshot(at := simulation.observe(time)), simulation.series(at)) for time in times]
    end = simulation.observe(60 * DAY)
    means, metrics = simulation.averages(end), simulation.metrics(end)
    for name in ("eta", "u", "v", "h"):
        expected = np.mean([snapshot[name] for snapshot, _ in seen], axis=0)
        np.testing.assert_allclose(means[f"mean_{name}"], expected, atol=2e-3 * min(1, np.abs(expected).max()))
    spread = np.std([snapshot["eta"] for snapshot, _ in seen], axis=0)
    np.testing.assert_allclose(means["eta_std"], spread, atol=5e-3 * spread.max())
    for name in ("layer_kinetic_energy", "wind_power", "friction_power", "drag_power"):
        expected = np.mean([series[name] for _, series in seen], axis=0)
        np.testing.assert_allclose((means | metrics)[f"mean_{name}"], expected, rtol=2e-3)
    assert means["mean_layer_eddy_kinetic_energy"].sum() == pytest.approx(metrics["mean_eddy_kinetic_energy"])
    assert 0 < metrics["mean_eddy_kinetic_energy"] < metrics["mean_kinetic_energy"]


def test_harmonics_and_stations_are_of_the_surface_and_of_each_layer():
    tide = "0.1 * cos(2 * pi * x / lx) * cos(2 * pi * t / 44714.16)"
    output = {"harmonics": ["M2"], "average_from": 3 * DAY, "stations": {"a": {"x": 3125, "y": 3125}}}
    model = channel([100, 400], [9.81, 0.02], 6 * DAY, nx=16, equilibrium_eta=tide, output=output)
    model["time"]["ramp"] = 2 * DAY
    simulation = simulation_of(model)
    end = simulation.observe(6 * DAY)
    expected = 0.1 * np.abs(np.cos(2 * np.pi * (np.arange(16) + 0.5) / 16))
    np.testing.assert_allclose(simulation.averages(end)["M2_amplitude"][0], expected, rtol=0.005)
    at_station, fields = simulation.at_stations(end), simulation.snapshot(end)
    assert at_station["station_eta"] == pytest.approx(fields["eta"][0, 0])
    np.testing.assert_allclose(at_station["station_u"][:, 0], fields["u"][:, 0, :2].mean(axis=1))


def test_a_column_that_falls_dry_fails_the_run():
    model = channel([100, 100], [9.81, 0.02], DAY, nx=8, equilibrium_eta="3000 * cos(2 * pi * x / lx)")
    with pytest.raises(RunFailedError, match="the layer vanished"):
        snapshot_at(simulation_of(model))
