"""A wave that runs east round a channel, with the frequency of M2 on its grid, and the gauges beside it."""

import numpy as np

from gyresweep_solver.forcing.constituents import FREQUENCIES

OMEGA, LENGTH, DEPTH = FREQUENCIES["M2"], 320e3, 10.0
PERIOD = 2 * np.pi / OMEGA
AMPLITUDE, LAG = 0.5, 270.0  # so the phase passes 360 at a quarter of the length
SHORE = "y > 40e3 and not (abs(x - 165e3) < 9e3 and y > 50e3 and y < 60e3)"  # with a pond behind it


def exact_phase(x):
    return (LAG + 360 * np.asarray(x) / LENGTH) % 360


def exact_eta(x, time):
    return AMPLITUDE * np.cos(OMEGA * time - np.radians(exact_phase(x)))


def running_wave(nx=32, **output):
    dx = LENGTH / nx
    speed = OMEGA * dx / 2 / np.sin(np.pi / nx)
    wave = f"{AMPLITUDE} * cos(2 * pi * x / lx + {np.radians(LAG)})"
    return {
        "grid": {"nx": nx, "ny": 8, "lx": LENGTH, "ly": 80e3, "periodic": ["x"], "land": SHORE},
        "layer": {"depth": DEPTH, "gravity": float(speed**2 / DEPTH)},
        "coriolis": {"f0": 0, "beta": 0},
        "nonlinear": False,
        "initial": {"eta": wave, "u": f"{speed / DEPTH} * {wave}"},
        "time": {"duration": "1 d", "dt": 100},
        "output": {"average_from": "11 h", "harmonics": ["M2"]} | output,
    }


def gauge_file(places, gain=1.0, lag=0.0):
    """`places` has x and y by name."""
    rows = [f'"{name}",{x},{y},{gain * AMPLITUDE},{(exact_phase(x) + lag) % 360}' for name, (x, y) in places.items()]
    return "\n".join(["name,x,y,M2_amplitude,M2_phase", *rows, ""])
