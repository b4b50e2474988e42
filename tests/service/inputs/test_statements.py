"""What a file says about its values is honoured, or draws a message whose remedy is right."""

import re

import numpy as np
import pytest
import xarray as xr
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from gyresweep_service.errors import SpecError
from gyresweep_service.inputs import isolation
from gyresweep_service.inputs.conventions.missing_values import MissingValueDetector
from gyresweep_service.inputs.conventions.unit_names import unit_in_name
from gyresweep_service.inputs.formats.opening import open_source
from gyresweep_service.inputs.reading import read_field
from gyresweep_service.inputs.request import FieldRequest
from gyresweep_service.inputs.source import source_of_array
from gyresweep_service.spec.values.file_fields import FileField, Frame, read_file_field
from gyresweep_service.units.quantities import split_unit
from gyresweep_solver.basin.description import Domain
from support.input_files import BED, DEPTH, DX, ISLAND, METRES, NX, NY

FRAME = Frame(Domain(NX, NY, NX * DX, NY * DX))
MAP, HOURS = ("y", "x"), np.arange(72.0)
TIME = {"time": ("time", HOURS, {"units": "hours since 2019-07-01"})}
WAVE = 0.8 * np.sin(2 * np.pi * HOURS / 12 + 0.2)
SPIKE = HOURS == 30
QC = {"flag_values": [1, 3, 4], "flag_meanings": "pass suspect fail"}


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr(isolation, "call", lambda function, *arguments: function(*arguments))


@pytest.fixture
def read(tmp_path):
    """Return a function that saves variables and reads the first. Its `said` then holds the warnings."""

    def number(raw, _):
        if isinstance(raw, str) and "/" in raw:
            return np.divide(*map(float, raw.split("/")))
        return split_unit(raw)[0] if isinstance(raw, str) else float(raw)

    def read(variables, unit="m", role="", records=range(72), **keys):
        dataset = xr.Dataset(variables)
        dataset.assign_coords(
            {k: v for k, v in (METRES | TIME).items() if k in dataset.dims and k not in variables}
        ).to_netcdf(tmp_path / "a.nc")
        name = next(iter(variables))
        field = read_file_field({"file": "a.nc", "variable": name} | keys, unit, role, number)
        records = tuple(records) if "time" in dataset.dims and "select" not in keys else None
        found = read_field({"a.nc": tmp_path / "a.nc"}, FieldRequest(field, FRAME, "centre", records=records))
        read.said = "\n".join(map(str, found.warnings))
        return found.values.squeeze()

    return read


def offered(message):
    """Return the first keys that a message says to add."""
    keys = re.search(r"add ((?:\w+: (?:\"[^\"]*\"|[^\s,;]+(?: m\b)?)(?: and )?)+)", str(message))[1]
    return yaml.safe_load(re.sub(r" and (?=\w+: )", "\n", keys))


@pytest.mark.parametrize(
    ("name", "wanted", "unit"),
    [
        ("stage_ft", "m", "ft"),
        ("Level(metres)", "m", "metres"),
        ("Water level in feet above MLLW", "m", "feet"),
        ("u_cm_s", "m/s", "cm/s"),
        ("tau_dyn_cm2", "Pa", "dyn/cm2"),
        ("M2_cm", "m", "cm"),
        ("level_meters", "m", "meters"),
        ("Depth in fathoms", "m", "fathoms"),
        *((name, "m", None) for name in ("h_c", "h_in", "ssh_dm", "mask_t", "depth at 1 km", "level (MLLW)")),
        *((name, wanted, None) for name, wanted in (("u_s", "m/s"), ("u_m", "m/s"), ("tau_bar", "Pa"), ("c_m", "1"))),
    ],
)
def test_a_name_holds_a_unit_only_if_that_fits(name, wanted, unit):
    assert (unit_in_name(name, wanted) or (None, None))[1] == unit


@pytest.mark.parametrize(
    ("name", "attrs", "keys", "factor", "used"),
    [
        ("depth_ft", {}, {}, 0.3048, ("ft", "the name")),
        ("depth_ft", {}, {"scale": 0.3048}, 0.3048, ("ft", "the name, converted by scale")),
        ("depth_ft", {}, {"units": "m"}, 1, ("m", "the spec")),
        ("h", {"long_name": "Depth in feet"}, {}, 0.3048, ("feet", "the long_name")),
        ("h", {"units": "cm"}, {}, 0.01, ("cm", "the attribute units")),
        ("h", {}, {}, 1, ("m", "assumed")),
    ],
)
def test_where_the_unit_comes_from(read, tmp_path, name, attrs, keys, factor, used):
    assert_allclose(read({name: (MAP, BED, attrs)}, role="depth", **keys), factor * BED, rtol=1e-5)
    assert not read.said
    with open_source(tmp_path / "a.nc", FileField("a.nc", "m", **keys), FRAME, "centre") as source:
        assert source.unit_used == used


def test_a_name_that_contradicts_the_attribute(read):
    variables = {"depth_ft": (MAP, BED, {"units": "m"})}
    assert_allclose(read(variables, role="depth"), BED)
    assert_allclose(read(variables, role="depth", **offered(read.said)), 0.3048 * BED)


def test_valid_uses_the_values_as_they_are_in_the_file(read):
    variables = {"h": (MAP, 100 * BED, {"units": "cm"}), "Sea mask": (MAP, np.where(ISLAND, np.nan, 1))}
    expected = np.where(BED > 260, 0, DEPTH)
    assert_allclose(read(variables, role="depth", valid="sea_mask > 0 and h <= 26000"), expected)


@pytest.mark.parametrize(
    ("valid", "message"),
    [
        ("maks == 1", "no variable 'maks'.*mask"),
        ("mask = 1", "valid: cannot read"),
        ("mask.any()", "valid: a formula may use only"),
        ("1 > 0", "must use a variable"),
    ],
)
def test_a_wrong_valid_is_refused(read, valid, message):
    with pytest.raises(ValueError, match=message):
        read({"h": (MAP, BED), "mask": (MAP, BED)}, valid=valid)


def test_an_offset_follows_the_scale_and_leaves_a_fill_alone(read):
    gauge = {"level": ("time", np.where(SPIKE, np.nan, 100 * WAVE), {"units": "cm"})}
    assert_allclose(read(gauge, scale=2, offset=-1, fill=7), np.where(SPIKE, 7, 2 * WAVE - 1))
    assert_allclose(read({"e": (MAP, np.where(ISLAND, np.nan, BED))}, offset=3, fill=7), np.where(ISLAND, 7, BED + 3))


def test_an_offset_deepens_the_sea_and_floods_only_real_heights(read):
    assert_allclose(read({"h": (MAP, DEPTH)}, role="depth", offset=2), np.where(ISLAND, 0, BED + 2))
    heights = {"z": (MAP, np.where(ISLAND, 0.5, -BED), {"positive": "up"})}
    assert_allclose(read(heights, role="depth", offset=2), np.where(ISLAND, 1.5, BED + 2))
    with pytest.raises(ValueError, match="offset means nothing for a mask"):
        read({"land": (MAP, 1.0 * ISLAND)}, "1", "land", offset=1)


def flagged(marks, attrs, name="level_qc", spikes=SPIKE):
    return {"level": ("time", np.where(spikes, 5, WAVE), {"ancillary_variables": name}), name: ("time", marks, attrs)}


@pytest.mark.parametrize(
    "gauge",
    [
        flagged(np.where(SPIKE, 4, 1), QC),
        flagged(np.where(SPIKE, 5, 1), {"flag_masks": [1, 4], "flag_meanings": "checked spike"}, "state"),
        flagged(
            np.where(SPIKE, 7, 5), {"flag_masks": [3, 3], "flag_values": [1, 3], "flag_meanings": "not_bad bad_data"}
        ),
    ],
)
def test_a_value_that_is_flagged_as_bad_is_interpolated(read, gauge):
    assert_allclose(read(gauge), np.where(SPIKE, (WAVE[29] + WAVE[31]) / 2, WAVE))
    assert "flags values in the run as bad" in read.said
    assert_allclose(read(gauge, records=range(20)), WAVE[:20])
    assert not read.said
    assert read(gauge, valid=f"{[*gauge][1]} > 0")[30] == 5


def test_a_long_flagged_stretch_needs_fill(read):
    stretch = np.abs(HOURS - 30) < 3
    gauge = flagged(np.where(stretch, 4, 1), QC, spikes=stretch)
    with pytest.raises(ValueError, match=r"level_qc flags .* 5 records") as refusal:
        read(gauge)
    assert_allclose(read(gauge, **offered(refusal.value)), np.where(stretch, np.nan, WAVE))


@pytest.mark.parametrize(
    "gauge",
    [
        flagged(np.where(SPIKE, 3, 1), QC),
        flagged(np.where(SPIKE, 0, 1), {}, "Use flag"),
        flagged(np.where(SPIKE, 2, np.nan), {}, "quality"),
        flagged(np.where(SPIKE, 3, 1), {"flag_masks": [1, 2], "flag_meanings": "checked doubtful"}),
    ],
)
def test_a_doubtful_flag_offers_a_valid(read, gauge):
    assert read(gauge)[30] == 5
    assert_allclose(read(gauge, **offered(read.said)), np.where(SPIKE, np.nan, WAVE))
    assert not read.said


def test_flags_that_do_not_concern_the_field_are_passed_over(read):
    others = {name: ("time", np.where(SPIKE, 4, 1), QC) for name in ("temp_qc", "position_qc")}
    assert_allclose(read({"level": ("time", WAVE), "temp": ("time", WAVE), "flag": ("time", 0 * WAVE), **others}), WAVE)
    assert not read.said


def test_a_flagged_depth_does_not_become_land_in_silence(read):
    survey = {"h": (MAP, np.where(ISLAND, 3, 200.0)), "h_qc": (MAP, np.where(ISLAND, 4, 1), QC)}
    assert read(survey, role="depth").min() == 3
    assert_allclose(read(survey, role="depth", **offered(read.said)), 200)


@pytest.mark.parametrize(
    ("name", "marks", "on_land"),
    [("mask_rho", ~ISLAND, 5.0), ("mask", ~ISLAND, 0.0), ("lsm", np.where(ISLAND, 0.9, BED / 1e3), 0.6)],
)
def test_strange_values_under_a_mask_offer_a_valid(read, name, marks, on_land):
    wind = {"tau": (MAP, np.where(ISLAND, on_land, 0.1)), name: (MAP, 1.0 * marks)}
    read(wind, "Pa")
    assert_allclose(read(wind, "Pa", **offered(read.said)), np.where(ISLAND, np.nan, 0.1))
    assert not read.said


def test_zeros_under_a_mask_are_missing_and_ordinary_values_stay(read):
    mask = {"mask_rho": (MAP, 1.0 * ~ISLAND)}
    records = {"tau": (("time", *MAP), np.broadcast_to(DEPTH, (72, NY, NX)))}
    assert_allclose(read(records | mask, "Pa", records=[3]), np.where(ISLAND, np.nan, BED))
    assert_allclose(read({"tau": (MAP, BED)} | mask, "Pa"), BED)
    assert not read.said


@pytest.mark.parametrize("names", [("ha", "hp"), ("K1_amplitude", "K1_phase"), ("amp", "pha")])
def test_zeros_in_amplitude_and_phase_are_land(read, names):
    amplitude, phase = ({name: (MAP, size * ~ISLAND)} for name, size in zip(names, (0.4, 70.0), strict=True))
    assert_allclose(read(amplitude | phase), np.where(ISLAND, np.nan, 0.4))
    assert_allclose(read(phase | amplitude, "degree", "phase"), np.where(ISLAND, np.nan, 70))
    assert not read.said
    in_phase = amplitude | {names[1]: (MAP, 0 * BED)}
    assert_allclose(read(in_phase), 0.4 * ~ISLAND)
    assert_allclose(read(in_phase, **offered(read.said)), np.where(ISLAND, np.nan, 0.4))


@pytest.mark.parametrize(("mean", "attrs"), [(0.1, {"datum": "NAVD88"}), (0.9, {}), (176, {})])
def test_a_datum_offers_the_offset_that_removes_it(read, mean, attrs):
    gauge = {"level": ("time", 100 * (mean + WAVE), attrs | {"units": "cm"})}
    read(gauge, records=range(4))
    assert_allclose(read(gauge, **offered(read.said)), WAVE, atol=1e-3)
    assert not read.said


def test_a_datum_of_maps_and_of_depths(read):
    maps = {"zeta": (("time", *MAP), 30 + np.multiply.outer(WAVE, np.ones((NY, NX))))}
    read(maps, records=[40, 41])
    assert_allclose(read(maps, **offered(read.said))[:, 0, 0], WAVE, atol=0.02)
    chart = {"h": (MAP, BED, {"long_name": "depth below chart datum"})}
    read(chart, role="depth")
    assert "measured from chart datum" in read.said
    read(chart, role="depth", offset=0)
    assert not read.said


@pytest.mark.parametrize(
    ("levels", "attrs"),
    [(0.2 + WAVE, {"datum": "MSL"}), (HOURS / 30, {}), (0.4 + 0 * WAVE, {}), (WAVE, {"horizontal_datum": "ED50"})],
)
def test_an_honest_level_draws_no_warning(read, levels, attrs):
    assert_allclose(read({"level": ("time", levels, attrs)}), levels)
    assert not read.said


@pytest.mark.parametrize(
    ("unit", "levels", "code"),
    [
        ("mm", 2000 * WAVE, 9999),
        ("mm", 8000 * WAVE, -9999),
        ("cm", 150 * np.cos(HOURS / 10 - 3), -99.9),
        ("m", WAVE, 99.999),
        ("m", WAVE, -99),
        ("m", 5 * WAVE, 32.767),
        ("mm", 5000 * WAVE, -32768),
    ],
)
def test_a_code_is_judged_in_the_unit_of_the_file(read, unit, levels, code):
    gauge = {"level": ("time", np.where(SPIKE, code, levels).astype("f4"), {"units": unit})}
    try:
        read(gauge)
    except ValueError as refusal:
        read.said = str(refusal)
    assert_array_equal(np.isnan(read(gauge, **offered(read.said))), SPIKE)


@pytest.mark.parametrize("code", [9999, -99.9, 999.99])
def test_a_second_code_offers_a_valid(read, code):
    gauge = {"level": ("time", np.where(SPIKE, code, np.where(HOURS == 3, -32767, WAVE)).astype("f4"))}
    read(gauge, missing=-32767)
    assert_array_equal(np.isnan(read(gauge, missing=-32767, **offered(read.said))), SPIKE | (HOURS == 3))
    assert not read.said


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sampled_from([99, 999, 9999]), st.floats(1, 3), st.floats(0, 6), st.floats(6, 60))
def test_a_tide_that_passes_through_a_code_is_not_suspected(code, size, phase, period):
    tide = np.round(size * code * np.cos(2 * np.pi * np.arange(400) / period + phase))
    tide[np.argmin(np.abs(tide - code))] = code
    detector = MissingValueDetector(source := source_of_array(tide), FileField("a", "m"), lambda block: block)
    detector.add(tide)
    detector.check()
    detector.check_jumps(tide, tide)
    assert not source.warnings


@pytest.mark.parametrize(("unit", "size"), [("N m**-2 s", 3600), ("dyn cm-2 h", 10)])
def test_an_accumulation_offers_a_scale(read, unit, size):
    stress = {"tau": ("time", size * WAVE, {"units": unit, "GRIB_stepType": "accum"})}
    with pytest.raises(ValueError, match="running total") as refusal:
        read(stress, "Pa")
    assert_allclose(read(stress, "Pa", **offered(refusal.value)), WAVE)
    assert not read.said
    read(stress, "Pa", units="Pa")
    assert_allclose(read(stress, "Pa", **offered(read.said)), WAVE)


def test_an_accumulation_between_bounds_is_divided_by_them(read):
    time = ("time", 3 * HOURS, TIME["time"][2] | {"bounds": "edges"})
    stress = {"tau": ("time", 10800 * WAVE, {"units": "Pa s", "cell_methods": "time: sum"}), "time": time}
    assert_allclose(read(stress | {"edges": (("time", "two"), np.c_[3 * HOURS - 3, 3 * HOURS])}, "Pa"), WAVE)
    with pytest.raises(ValueError, match="running total"):
        read(stress | {"edges": (("time", "two"), np.c_[0 * HOURS - 3, 3 * HOURS])}, "Pa")


@pytest.mark.parametrize(
    ("values", "attrs"),
    [
        (np.where(ISLAND, 2, 1) + 4 * (BED > 250), {"flag_masks": [1, 2, 4], "flag_meanings": "sea land sea_ice"}),
        (np.where(ISLAND, 0, 1) + 4 * (BED > 250), {"flag_masks": [1, 4], "flag_meanings": "ocean cloud"}),
        (ISLAND + 4 * (BED > 250), {"flag_masks": [3, 3], "flag_values": [0, 1], "flag_meanings": "sea land"}),
    ],
)
def test_a_mask_of_bits(folder, values, attrs):
    assert_array_equal(folder.land(folder.save(values.astype("i1"), attrs, name="mask")), ISLAND)


def test_the_keys_work_in_a_spec(folder):
    depth = folder.save(BED, name="h_ft") | {"offset": "50 cm", "valid": "h_ft < 260"}
    assert_allclose(folder.depth(depth), np.where(BED < 260, 0.3048 * BED + 0.5, 0))
    with pytest.raises(SpecError, match="valid: it has no variable"):
        folder.depth(depth | {"valid": "mask == 1"})


def test_flags_and_valid_apply_to_each_record_of_a_mean(read):
    gauge = flagged(np.where(SPIKE, 4, 1), QC)
    assert_allclose(read(gauge, select={"time": "mean"}), WAVE[~SPIKE].mean())
    assert_allclose(read(gauge, select={"time": "mean"}, valid="level < 0"), WAVE[~SPIKE & (WAVE < 0)].mean())


@pytest.mark.parametrize("hours", [HOURS + 1, (HOURS - 1) % 24 + 1], ids=["forecast", "restarting-daily"])
def test_a_running_total_is_recognised_by_its_growth(read, hours):
    total = np.multiply.outer(3600 * hours * (1 + 0.01 * WAVE), BED / 2000)
    stress = {"tau": (("time", *MAP), total, {"units": "N m**-2 s"})}
    with pytest.raises(ValueError, match="tau grows as a running total does"):
        read(stress, "Pa")
    read(stress, "Pa", units="Pa", scale="1/3600")
    assert "take its differences first" in read.said


def test_a_running_total_is_recognised_by_its_bounds(read):
    time = ("time", HOURS + 1, TIME["time"][2] | {"bounds": "edges"})
    stress = {"tau": ("time", 3600 * WAVE.cumsum(), {"units": "Pa s"}), "time": time}
    read(stress | {"edges": (("time", "two"), np.c_[0 * HOURS, HOURS + 1])}, "Pa", units="Pa", scale="1/3600")
    assert "by its time bounds, tau is a running total" in read.said


@pytest.mark.parametrize(
    ("attrs", "unit", "keys", "right"),
    [
        ({"standard_name": "sea_surface_height standard_error"}, "m", "scale: 1", BED / 1e3),
        ({"cell_methods": "area: mean time: standard_deviation"}, "m", "scale: 1", BED / 1e3),
        ({"positive": "down"}, "m", "scale: -1", -BED / 1e3),
        ({"long_name": "phase lead"}, "degree", "scale: -1", -BED / 1e3),
    ],
)
def test_a_variable_that_says_it_is_another_quantity(read, attrs, unit, keys, right):
    variables = {"v": (MAP, BED / 1e3, attrs)}
    read(variables, unit)
    assert offered(read.said) == yaml.safe_load(keys)
    assert_allclose(read(variables, unit, **offered(read.said)), right)
    assert not read.said


def test_a_local_phase_becomes_a_greenwich_lag(read):
    local = 40 + 9 * 360 / 12.4206012  # high water comes nine hours later by a clock in UTC+9
    phase = {"g": (MAP, local + 0 * BED, {"units": "degree", "comment": "phases refer to UTC+9"})}
    read(phase, "degree", "phase")
    assert_allclose(read(phase, "degree", "phase", **offered(read.said)), 40, atol=0.01)
    assert not read.said


@pytest.mark.parametrize("key", ["Units", "unit"])
def test_other_spellings_of_the_attribute_units(read, key):
    assert_allclose(read({"h": (MAP, 100 * BED, {key: "cm"})}, role="depth"), BED)


def test_a_datum_in_the_unit_or_in_the_grid_mapping(read):
    gauge = {"level": ("time", 0.2 + WAVE, {"units": "m above ODN"})}
    read(gauge)
    assert_allclose(read(gauge, **offered(read.said)), WAVE, atol=1e-3)
    read({"level": ("time", 0.2 + WAVE, {"units": "m above sea level"})})
    assert not read.said
    mapping = {"grid_mapping_name": "latitude_longitude", "geopotential_datum_name": "MLLW"}
    read({"h": (MAP, BED, {"grid_mapping": "crs"}), "crs": ((), 0, mapping)}, role="depth")
    assert "measured from MLLW" in read.said


def test_a_flag_with_its_dimensions_in_another_order(read):
    flag = (MAP[::-1], np.where(ISLAND, 4, 1).T, QC)
    assert_allclose(read({"tau": (MAP, BED), "tau_qc": flag}, "Pa"), np.where(ISLAND, np.nan, BED))


def test_a_flag_whose_meaning_is_not_known_offers_a_valid(read):
    meanings = {"flag_values": [0, 1, 2], "flag_meanings": "quality_good sensor_nonfunctional not_evaluated"}
    gauge = flagged(np.where(SPIKE, 1, 2 * (HOURS > 60)), meanings)
    assert read(gauge)[30] == 5
    assert_allclose(read(gauge, **offered(read.said)), np.where(SPIKE, np.nan, WAVE))
