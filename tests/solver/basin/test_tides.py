"""Tides against exact solutions."""

import numpy as np
import pytest

from gyresweep_solver.forcing.constituents import FREQUENCIES
from support.models import fields_at, final_metrics, simulation_of

SCHEMES = ["forward-backward", "rk4", "semi-implicit"]
OMEGA, G = 1.4051890e-4, 9.81
PERIOD = 2 * np.pi / OMEGA


def linear(nx, lx, periods, depth=10, ny=2, ly=None, time=None, **sections):
    return {
        "constants": {"w": OMEGA},
        "grid": {"nx": nx, "ny": ny, "lx": lx, "ly": ly or ny * lx / nx},
        "layer": {"depth": depth},
        "nonlinear": False,
        "time": {"duration": periods * PERIOD, "ramp": PERIOD, **(time or {})},
        **sections,
    }


def last_period(simulation, name="eta"):
    """Z, where the field is the real part of Z exp(i omega t)."""
    times = simulation.timing.duration - PERIOD * np.arange(12)[::-1] / 12
    return sum(getattr(fields_at(simulation, time), name) * np.exp(-1j * OMEGA * time) for time in times) / 6


def m2(amplitude, phase=0, where="west", **keys):
    return {"where": where, "tides": {"M2": {"amplitude": amplitude, "phase": phase}}, **keys}


def test_the_frequencies_are_the_usual_ones():
    known = {"M2": 1.4051890, "S2": 1.4544410, "N2": 1.3787970, "K1": 0.7292117, "O1": 0.6759774, "M4": 2.8103781}
    assert {name: 1e4 * FREQUENCIES[name] for name in known} == pytest.approx(known, abs=2e-7)


@pytest.mark.parametrize(
    ("scheme", "precision"), [*((scheme, "float64") for scheme in SCHEMES), ("forward-backward", "float32")]
)
def test_a_channel_with_a_level_at_its_mouth(scheme, precision):
    nx = 100
    model = linear(
        nx,
        100e3 * nx / (nx - 0.5),  # the level is held at the centre of the first cell
        8,
        time={"scheme": scheme, "precision": precision},
        drag={"type": "linear", "resistance": 1e-3},
        open_boundaries={"sea": m2(0.5, 40)},
    )
    simulation = simulation_of(model)
    k, from_head = np.sqrt((OMEGA**2 - 1e-4j * OMEGA) / (G * 10)), np.linspace(100e3, 100e3 / (2 * nx - 1), nx)
    assert 1 / np.cos(k * 100e3) == pytest.approx(1.991145 * np.exp(-1j * np.radians(80.592)), rel=1e-4)
    exact = 0.5 * np.exp(-1j * np.radians(40)) * np.cos(k * from_head) / np.cos(k * 100e3)
    assert np.abs(last_period(simulation) / exact - 1).max() < 0.005  # amplitude and phase at once
    metrics = final_metrics(simulation)
    assert metrics["mean_boundary_power"] == pytest.approx(-metrics["mean_drag_power"], rel=0.005)
    assert metrics["energy_residual"] < 1e-3


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_closed_basin_under_an_equilibrium_tide(scheme):
    model = linear(
        64,
        100e3,
        8,
        time={"scheme": scheme},
        drag={"type": "linear", "resistance": 1e-3},
        equilibrium_eta="0.3 * cos(pi * x / lx) * cos(w * t)",
    )
    simulation = simulation_of(model)
    own, shape = np.pi * np.sqrt(G * 10) / 100e3, np.cos(np.pi * (np.arange(64) + 0.5) / 64)
    exact = 0.3 * shape * own**2 / (own**2 - OMEGA**2 + 1e-4j * OMEGA)
    assert np.abs(last_period(simulation) / exact - 1).max() < 0.005
    assert final_metrics(simulation)["energy_residual"] < 1e-3


def test_quadratic_drag_acts_as_lorentz_said():
    """A uniform flow, which an oscillating stress drives."""
    cd, stress = 2.5e-3, 1.0
    model = linear(2, 40e3, 10, drag={"type": "quadratic", "cd": cd}, wind={"x": f"{stress} * cos(w * t)"})
    model["grid"]["periodic"] = ["x", "y"]
    flow = last_period(simulation_of(model), "u")[0, 0]
    resistance = stress / 1025 / flow - 10j * OMEGA
    assert resistance.real == pytest.approx(8 * cd * abs(flow) / (3 * np.pi), rel=0.02)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_kelvin_wave_comes_in_and_leaves(scheme):
    speed, f = np.sqrt(G * 10), 1e-4
    wave = m2(f"0.2 * exp(-y / {speed / f})", type="radiating")
    ends = {"source": wave, "sink": {"where": "east", "type": "radiating"}}
    model = linear(60, 450e3, 5, ny=16, ly=100e3, time={"scheme": scheme}, coriolis={"f0": f}, open_boundaries=ends)
    simulation = simulation_of(model)
    x, y = simulation.basin.domain.coordinates("centre")
    exact = 0.2 * np.exp(-y * f / speed - 1j * OMEGA * (x - x[0, 0]) / speed)
    assert np.abs(last_period(simulation) - exact).max() < 0.01 * 0.2


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("where", ["east", "x > 0.75 * lx"])
def test_a_radiating_boundary_reflects_little_of_a_wave_of_twenty_cells(scheme, where):
    length = np.sqrt(G * 10) * PERIOD
    ends = {"source": m2(0.1, type="radiating"), "sink": {"where": where, "type": "radiating"}}
    size = np.abs(last_period(simulation_of(linear(40, 2 * length, 8, time={"scheme": scheme}, open_boundaries=ends))))
    assert np.ptp(size[0, :30]) / (size[0, :30].max() + size[0, :30].min()) < 0.01
    assert size[0, :30].mean() == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize("rise", [1, 3])
def test_a_wave_leaves_through_a_staircase(rise):
    """Plane waves in a periodic sea, between lines that cross the grid at a slant."""
    across = f"((x + {rise} * y) / lx - 1e-9)"
    share = across
    for whole in range(1, rise + 1):
        share += f" - ({across} > {whole})"
    length = 3 * np.sqrt(G * 10) * PERIOD / 2 * np.hypot(1, rise)
    cells = 48 * rise
    ends = {
        "source": m2(0.1, where=f"{share} < 0.1", type="radiating"),
        "sink": {"where": f"{share} > 0.9", "type": "radiating"},
    }
    model = linear(cells, length, 6, ny=48, open_boundaries=ends)
    model["grid"]["periodic"] = ["x", "y"]
    simulation = simulation_of(model)
    is_free = ~sum(boundary.cells for boundary in simulation.basin.open_boundaries).astype(bool)
    size = np.abs(last_period(simulation))[is_free]
    assert np.ptp(size) / (size.max() + size.min()) < 0.03
    assert size.mean() == pytest.approx(0.1, rel=0.03)
