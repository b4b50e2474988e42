"""Astronomical arguments and nodal terms, against UTide and against Schureman's formulas."""

import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from utide import constit_index_dict
from utide.harmonics import FUV

from gyresweep_solver.forcing.astronomy import TidalEpoch
from gyresweep_solver.forcing.constituents import FREQUENCIES, constituent_named

START = datetime.datetime(2021, 3, 1, 6, tzinfo=datetime.UTC)
TIMES = np.linspace(0, 19 * 365.25 * 86400, 500)
OTHER_CONVENTION = ("S1", "MM", "MF")


def ours(name, start=START, latitude=None):
    cosine, sine = TidalEpoch(start, latitude).waves(name, TIMES)
    return cosine + 1j * sine


def of_utide(name, start=START, latitude=54.5):
    """Return f exp(i (V + u)). UTide has no 2MK3, so that is made of its M2 and K1."""
    if name == "2MK3":
        return of_utide("M2", start, latitude) ** 2 * of_utide("K1", start, latitude).conj()
    days = start.toordinal() + start.hour / 24 + TIMES / 86400
    index = constit_index_dict[{"LAM2": "LDA2", "M1": "NO1"}.get(name, name)]
    f, u, v = FUV(days, days[0], [index], latitude, [0, 0, 0, 0])
    return (f * np.exp(2j * np.pi * (u + v))).ravel()


def errors(ratio):
    """Return the worst error of phase in degrees, and of amplitude as a share."""
    return np.abs(np.angle(ratio, deg=True)).max(), np.abs(np.abs(ratio) - 1).max()


def assert_close(ratio):
    phase, amplitude = errors(ratio)
    assert phase < 0.5
    assert amplitude < 0.01


@pytest.mark.parametrize("name", [name for name in FREQUENCIES if name not in OTHER_CONVENTION])
def test_a_constituent_follows_utide_for_19_years(name):
    for year, latitude in ((2021, 54.5), (1953, -33.0), (2080, 2.0)):
        start = START.replace(year=year)
        assert_close(ours(name, start, latitude) / of_utide(name, start, latitude))


@pytest.mark.parametrize("name", ["M2", "S2", "N2", "K2", "K1", "O1", "P1", "M4"])
def test_the_main_constituents_need_no_latitude(name):
    assert_close(ours(name) / of_utide(name))


@pytest.mark.parametrize("name", ["MM", "MF"])
def test_the_lunar_long_period_tides_have_utides_argument_and_schuremans_nodal_terms(name):
    years = 21.164 + TIMES / (365.25 * 86400)
    node = np.radians(125.04 - 19.3414 * years)
    obliquity, tilt = np.radians([23.452, 5.145])
    inclination = np.arccos(np.cos(obliquity) * np.cos(tilt) - np.sin(obliquity) * np.sin(tilt) * np.cos(node))
    xi = np.radians(11.87 * np.sin(node) - 1.34 * np.sin(2 * node) + 0.19 * np.sin(3 * node))
    nodal = {
        "MM": (2 / 3 - np.sin(inclination) ** 2) / 0.5021,
        "MF": np.sin(inclination) ** 2 / 0.1578 * np.exp(-2j * xi),
    }
    assert_close(ours(name) / (of_utide(name) * nodal[name]))


def test_s1_counts_from_noon():
    assert_close(ours("S1") / np.exp(2j * np.pi * (TIMES / 86400 - 0.25)))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.sampled_from(list(FREQUENCIES)), st.lists(st.floats(0, 6e8), min_size=1, max_size=40))
def test_a_wave_has_the_same_bits_whatever_other_times_are_asked_for(name, times):
    epoch = TidalEpoch(START, 40.0)
    alone = np.hstack([epoch.waves(name, np.array([time])) for time in times])
    np.testing.assert_array_equal(epoch.waves(name, np.array(times)), alone)


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("RHO1", ["RHO", "rho1", "\u03c11", "\u03c1\u2081"]),
        ("LAM2", ["LDA2", "Lambda2", "la2", "\u03bb2", "LABDA2"]),
        ("MU2", ["\u03bc2", "\u00b52", "Mu2"]),
        ("NU2", ["\u03bd2"]),
        ("MSF", ["Msf", "MSf"]),
        ("M1", ["NO1"]),
        ("M2", [" m2  ", "m2\0\0", "M_2", "M\u2082"]),
        (None, ["", "M", "M22", "MKS2", "Z0"]),
    ],
)
def test_other_spellings(name, spellings):
    assert {constituent_named(text) for text in spellings} == {name}
