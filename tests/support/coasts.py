"""A small coast that a tide floods, for the tests of the service."""

import pytest


def tidal_flat(**sections):
    """A beach that rises eastward to 3 m, with a station in the sea, one on the flat and one that stays dry."""
    stations = {"sea": {"x": 1500, "y": 1500}, "flat": {"x": 6200, "y": 1500}, "dune": {"x": 8800, "y": 1500}}
    return {
        "grid": {"nx": 30, "ny": 10, "lx": 9000, "ly": 3000},
        "layer": {"depth": "6 - 9 * x / lx + 0.5 * cos(2 * pi * y / ly) * sin(pi * x / lx)", "drying": True},
        "open_boundaries": {"sea": {"where": "west", "tides": {"M2": {"amplitude": 1.5, "phase": 90}}}},
        "drag": {"type": "manning", "n": 0.025},
        "time": {"duration": "27 h"},
        "output": {"precision": "float64", "average_from": "13 h", "harmonics": ["M2"], "stations": stations},
    } | sections


@pytest.fixture(scope="session")
def flooded(server):
    return server.finish({"name": "flooded", "model": tidal_flat()})
