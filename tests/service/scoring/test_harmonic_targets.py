"""Amplitude and phase are one complex field in every score, and wherever a stored run is read."""

import numpy as np
import pytest
import xarray as xr

import gyresweep
from gyresweep_service.building.builder import Builder
from gyresweep_service.inputs.locators import LocalLocator
from gyresweep_service.inputs.planned import PlannedInputs
from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.spec.model.validation import ModelReader
from gyresweep_service.spec.values.scope import Scope
from support.stored_sweeps import write_sweep
from support.waves import AMPLITUDE, LAG, LENGTH, exact_phase, gauge_file, running_wave

EXACT = {"amplitude": AMPLITUDE, "phase": f"{LAG} + 360 * x / lx"}


def centres(nx):
    return (np.arange(nx) + 0.5) * LENGTH / nx


@pytest.fixture
def stores(tmp_path, monkeypatch):
    """The exact wave on two grids. One cell of the coarser has the jump from 360 to 0 in its middle."""
    monkeypatch.chdir(tmp_path)
    for name, nx in (("fine", 60), ("coarse", 30)):
        model = running_wave(nx, precision="float64")
        model["grid"]["land"] = False
        maps = {"M2_amplitude": AMPLITUDE, "M2_phase": exact_phase(centres(nx)), "depth": 10}
        write_sweep(tmp_path / name, {"model": model}, maps)
    fine = xr.open_zarr("fine", chunks=None)[["M2_amplitude", "M2_phase"]].isel(run=0).reset_coords(drop=True)
    fine.to_netcdf("fine.nc")
    return tmp_path


def errors(targets):
    scores = gyresweep.score("coarse", targets).isel(run=0)
    return [float(scores[f"error_{name}"]) for name in targets]


def test_the_error_at_stations_is_the_modulus_of_the_complex_difference(stores):
    (stores / "gauges.csv").write_text(gauge_file({"a": (centres(30)[7], 1e4), "b": (centres(30)[20], 3e4)}, 1.1, -10))
    gauges = {"stations": {"file": "gauges.csv"}}
    expected = [AMPLITUDE * abs(1 - 1.1 * np.exp(np.radians(10) * 1j)), 0.1 * AMPLITUDE, 10]
    assert errors({"M2": gauges, "M2_amplitude": gauges, "M2_phase": gauges}) == pytest.approx(expected)


def test_a_station_on_the_jump_is_not_half_a_turn_out(stores):
    (stores / "gauges.csv").write_text(gauge_file({"a": (centres(30)[6:8].mean(), 1e4)}))
    gauges, chord = {"stations": {"file": "gauges.csv"}}, AMPLITUDE * (1 - np.cos(np.pi / 30))
    assert errors({"M2": gauges, "M2_amplitude": gauges, "M2_phase": gauges}) == pytest.approx(
        [chord, chord, 0], abs=1e-9
    )


@pytest.mark.parametrize("source", [{"from": "fine"}, {"file": "fine.nc"}])
def test_a_finer_map_is_averaged_as_complex_numbers(stores, source):
    parts = {name: source | {"variable": name} for name in ("M2_amplitude", "M2_phase")}
    chord = AMPLITUDE * (1 - np.cos(np.pi / 60))
    assert errors({"M2": source, **parts}) == pytest.approx([chord, chord, 0], abs=1e-9)
    model = running_wave(30) | {"initial": {"eta": parts["M2_amplitude"] | {"scale": 2}}}
    model["grid"]["land"] = False
    builder = Builder(PlannedInputs(LocalLocator(stores), {}, Limits()))
    validated = ModelReader(Limits()).read(model)
    np.testing.assert_allclose(builder.basin(validated).layer.eta, 2 * (AMPLITUDE - chord))
    angle = builder.basin_sampler(validated).sample("phase", Scope(model, Limits()).field(parts["M2_phase"], "degree"))
    np.testing.assert_allclose(np.exp(1j * np.radians(angle[0])), np.exp(1j * np.radians(exact_phase(centres(30)))))


def test_a_harmonic_may_be_given_as_two_fields(stores):
    assert errors({"M2": EXACT}) == pytest.approx([0], abs=1e-12)
    scores = gyresweep.score("coarse", {"M2": {"value": EXACT | {"phase": EXACT["phase"] + " + 60"}}})
    assert [scores.error_M2[0], scores.misfit[0]] == pytest.approx([AMPLITUDE, 10])


@pytest.mark.parametrize(
    ("targets", "rows", "words"),
    [
        ({"K1": EXACT}, "", "name it in model.output.harmonics"),
        ({"M2": 0.5}, "", "aim at M2_amplitude"),
        ({"M2": {"from": "fine", "scale": 2}}, "", "scale would apply to the phase too"),
        ({"M2": {"stations": {"file": "g.csv"}}}, "a,1e4,1e4,1,10\nb,2e4,1e4,1,", "'b' has no M2_phase"),
        ({"M2": {"stations": {"file": "g.csv"}}}, "a,1e4,1e4,-1,10", "an amplitude is positive"),
        ({"M2": {"stations": {"file": "g.csv", "missing": -9}}}, "a,9e5,1e4,1,10", "'a' is outside the basin"),
    ],
)
def test_a_bad_harmonic_target_is_refused(tmp_path, targets, rows, words):
    (tmp_path / "g.csv").write_text(f"name,x,y,M2_amplitude,M2_phase\n{rows}\n")
    with pytest.raises(gyresweep.SpecError, match=words):
        make_plan({"model": running_wave(), "targets": targets}, Limits(), LocalLocator(tmp_path))


def test_a_calibration_finds_the_drag_from_another_runs_harmonic(server, client):
    def model(resistance):
        return running_wave() | {"drag": {"type": "linear", "resistance": resistance}}

    targets = {"M2": {"value": {"from": server.finish({"model": model(3e-4)})}, "tolerance": "1 mm"}}
    calibrate = {"parameters": {"drag.resistance": {"log": [1e-4, 1e-3]}}, "members": 3, "rounds": 4}
    (found,) = client.calibration(server.finish({"model": model(1e-4), "targets": targets, "calibrate": calibrate}))
    assert found["parameters"]["drag.resistance"]["estimate"] == pytest.approx(3e-4, rel=0.02)
