"""Units mean what an oceanographer means by them, and convert to the number that one would type."""

import contextlib
import math
from decimal import Decimal

import cf_units
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gyresweep_service.limits import Limits
from gyresweep_service.spec.values.scope import Scope
from gyresweep_service.units import quantities


def value_of(text, unit=None):
    return Scope({"constants": {"L": 3}}, Limits()).number(text, unit)


EXACT = {
    None: {
        **dict.fromkeys(["30 Sv", "30 sv", "30 SV", "30 Sverdrups", "3e4 mSv", "3e7 cumecs"], 3e7),
        **dict.fromkeys(["30 deg", "30\u00b0N", "30 degrees_east", "3e4 mrad", "30 psu", "30 N"], 30),
        **dict.fromkeys(["0.1 Nm-2", "10 cms-1", "100 ms", "10 %", "1e-3 mb", "1e-5 db"], 0.1),
        "30\u00b0S": -30,
    },
    "m/s": dict.fromkeys(
        ["35 cm/s", "35 CM/S", "35 cms-1", "0.35 ms-1", "0.35 m.s-1", "0.35 m\u00b7s\u207b\u00b9", "1.26 km/h"], 0.35
    )
    | {"7 centimetres per second": 0.07, "3600 kt": 1852},
    "Pa": dict.fromkeys(["1 dyne/cm^2", "1 dyncm-2", "0.1 N/M2", "0.1 pa", "0.1 kg/ms2", "0.1 kg/m s2"], 0.1),
    "1/(m s)": dict.fromkeys(["2e-11 /ms", "2e-11 1/m s", "2e-13 cm-1s-1", "2\u00d710\u207b\u00b9\u00b9 /m/s"], 2e-11),
    "kg/m^3": dict.fromkeys(["1.025 g/cm3", "1.025 gm/cc", "1025 kgm-3", "1.025 kg/L"], 1025),
    "m": dict.fromkeys(["1 NM", "1 nmi", "1 nautical mile", "1.852 Km", "1.852 kms", "1852 M"], 1852),
    "s": dict.fromkeys(["1 a", "1 y", "1 Year", "12 mo", "365.25 D", "8766 hrs"], 31557600),
    "degree": dict.fromkeys(["70 W", "70\u00b0W", "70 deg S", "-70 degrees", "-70 DEGREES", "-70 degs"], -70),
}


@pytest.mark.parametrize("unit", EXACT)
def test_a_value_is_the_number_that_one_would_type(unit):
    assert {text: value_of(text, unit) for text in EXACT[unit]} == EXACT[unit]


def test_a_frequency_in_cycles_is_an_angular_one():
    assert value_of("2 cpd", "1/s") == value_of("2 cycles/day", "1/s") == pytest.approx(4 * math.pi / 86400)
    assert value_of("1 cph", "1/s") == pytest.approx(2 * math.pi / 3600)


@given(st.integers(-(10**12), 10**12), st.integers(-9, 0), st.sampled_from([("mm", -3), ("cm", -2), ("km", 3)]))
def test_a_metric_prefix_only_moves_the_point(digits, point, prefix):
    number, (unit, shift) = Decimal(digits).scaleb(point), prefix
    assert value_of(f"{number} {unit}/s", "m/s") == float(number.scaleb(shift))


SPELLINGS = {
    "Pa": "N m-2|N.m-2|N/m2|N m^-2|N m**-2|1e-2 N m-2|10^-2 N m-2|0.1 Pa|dyne/cm^2|kg m-1 s-2|kg/(m s2)|kg/m/s2|hPa|"
    "Newton meter-2|N\u00b7m-2|N/m\u00b2|millibars",
    "m/s": "m s-1|meter second-1|meters per second|cm/sec|mm/day|km hr-1|knots|0.01 m/s|m*s^-1",
    "m^2/s": "m2 s-1|m2.s-1|meter2 second-1|cm^2/s|1e4 cm2 s-1|St",
    "m": "METERS|Metres|kilometer|ft|fathoms|100 m|1e-3 km|nautical_mile",
}


@pytest.mark.parametrize("unit", SPELLINGS)
def test_attributes_agree_with_udunits(unit):
    spellings = SPELLINGS[unit].split("|")
    expected = {text: cf_units.Unit(text).convert(1.0, unit) for text in spellings}
    assert {text: quantities.attribute_factor(text, unit, "units") for text in spellings} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "unit", "factor"),
    [
        ("N/M2", "Pa", 1),
        ("NM-2", "Pa", 1),
        ("DYNES/CM**2", "Pa", 0.1),
        ("10-2 N m^{-2}", "Pa", 0.01),
        ("newtons per square metre", "Pa", 1),
        ("ms-1", "m/s", 1),
        ("[cm_per_sec]", "m/s", 0.01),
        ("meters above mean sea level", "m", 1),
        ("%", "1", 0.01),
        ("1e-3", "1", 0.001),
    ],
)
def test_attributes_that_udunits_would_not_read_so(text, unit, factor):
    assert quantities.attribute_factor(text, unit, "units") == factor


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("50 nm", "m", "'nautical_mile' .*1852.* or 'nanometer'"),
        ("0.5 ms-1", None, r"'meter second\^-1' .* or 'millisecond\^-1'"),
        ("2 cpd", None, r"7.27221e-05.* or .*1.15741e-05"),
        ("35 ppt", "1", "'psu' .* or 'permille'"),
        ("2 kg/m s", None, "can be read as"),
        ("30 Sv", "m^2/s", "wrong dimension"),
        ("5 %", "degree", "wrong dimension"),
        ("3 \u00b0C", None, "temperature"),
        ("3 K", None, "temperature"),
        ("2 c", None, "unknown unit"),
        ("2 T", None, "unknown unit"),
        ("2 pi/L", None, r"a product needs \*"),
        ("1 200 km", "m", "cannot read"),
        ("1e308 km", "m", "not a finite number"),
    ],
)
def test_refusals(text, unit, message):
    with pytest.raises(ValueError, match=message):
        value_of(text, unit)


def test_an_unclear_attribute_shows_both_readings_and_the_key():
    with pytest.raises(ValueError, match=r"nautical_mile.*nanometer.*add coordinate_units:"):
        quantities.attribute_factor("nm", "m", "coordinate_units")


PIECES = [*"()/*.^- 129\u00b0%_", "m", "s", "N", "kg", "ms", "nm", "deg", "per", "cpd", "degC", "dB", "1e9", "square"]


@given(st.lists(st.sampled_from(PIECES), max_size=10).map("".join), st.sampled_from(["m", "1", "degree", "Pa"]))
def test_any_attribute_gives_a_factor_or_a_message(text, unit):
    with contextlib.suppress(ValueError):
        assert math.isfinite(quantities.attribute_factor(text, unit, "units"))
