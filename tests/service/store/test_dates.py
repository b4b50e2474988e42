"""The coordinates `date` and `series_date`, and all that reads a store that has them."""

import re

import numpy as np
import pytest
import xarray as xr

import gyresweep
from gyresweep.export.netcdf import netcdf_bytes, read_netcdf
from gyresweep_service.inputs.locators import LocalLocator
from gyresweep_service.limits import Limits
from gyresweep_service.planning.continuation import ContinuationCheck
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.spec.design.stored_spec import design_of
from gyresweep_service.store.locations import open_blobs
from gyresweep_service.sweeps.submission import write_store
from service.store.test_cf import NO_DATE, complaints  # noqa: F401 (a fixture)
from support.docs import block
from support.faults import CRAWL, assert_as_unbroken, faulty_spec, wait_for_checkpoint
from support.processes import Server

STARTS = ["2021-03-01 06:00:00", "1999-12-31 00:00:00", None]
MODEL = {
    "grid": {"nx": 8, "ny": 4, "lx": 8e4, "ly": 4e4, "origin": {"lon": 3, "lat": 54}},
    "layer": {"depth": 20},
    "open_boundaries": {"sea": {"where": "west", "tides": {"M2": {"amplitude": 0.1, "phase": 40}}}},
    "time": {"duration": "2 d", "start": STARTS[0]},
    "output": {"snapshot_every": "1 d", "average_from": "1 d", "stations": {"pier": {"x": 5e3, "y": 15e3}}},
}
SWEPT = {"model": MODEL, "sweep": {"time.start": STARTS}}


def created(spec, path):
    """Return the store of a sweep whose runs are all queued."""
    write_store(make_plan(spec, Limits()), open_blobs(str(path)))
    return xr.open_zarr(path)


def dates(starts, times):
    return np.array(starts, dtype="M8[s]")[..., np.newaxis] + times.values.astype("m8[s]")


def test_runs_with_one_start_share_their_dates(tmp_path):
    store = created({"model": MODEL, "sweep": {"layer.depth": [20, 30]}}, tmp_path / "a.zarr")
    np.testing.assert_array_equal(store.eta.date, dates(STARTS[0], store.time))
    np.testing.assert_array_equal(store.station_eta.series_date, dates(STARTS[0], store.series_time))


def test_runs_with_different_starts_have_their_own_dates(tmp_path):
    store = created(SWEPT, tmp_path / "a.zarr")
    assert store.time_start.values.tolist() == [*STARTS[:2], ""]
    np.testing.assert_array_equal(store.eta.date, dates(STARTS, store.time))
    grid = gyresweep.to_grid(tmp_path / "a.zarr")
    assert grid.coords["series_date"].dims == ("time_start", "series_time")
    np.testing.assert_array_equal(grid.series_date, dates(STARTS, store.series_time))


def test_a_steady_run_has_no_date_and_a_sweep_with_no_start_no_coordinate(tmp_path):
    model = {key: MODEL[key] for key in ("grid", "layer", "time")} | {"drag": {"type": "linear", "resistance": 1e-3}}
    created({"model": model, "sweep": {"time.steady": [False, True]}}, tmp_path / "a.zarr")
    timed, steady = (xr.open_zarr(tmp_path / "a.zarr", group=f"shape{n}").date.values for n in range(2))
    assert (timed[0], np.isnat(steady).tolist()) == (np.datetime64(STARTS[0]), [True])
    assert "date" not in created({"model": model | {"time": {"duration": 9}}}, tmp_path / "b.zarr").coords


def test_dates_beyond_the_reach_of_xarray_are_left_out(tmp_path):
    model = {"kind": "column", "grid": {"nz": 2, "depth": 9}, "eddy_viscosity": 1e-9}
    store = created({"model": model | {"time": {"duration": "400 years", "start": STARTS[0]}}}, tmp_path / "a.zarr")
    assert np.isnat(store.date.values).tolist() == [False] * 7 + [True] * 4


@pytest.mark.parametrize("start", [None, STARTS[0]])
def test_a_continued_run_is_told_the_end_of_the_stored_one(tmp_path, start):
    created(SWEPT, tmp_path / "a.zarr")

    def warnings(run, start):
        model = MODEL | {"initial": {"from": "a.zarr", "run": run}, "time": {"duration": 9, "start": start}}
        check = ContinuationCheck(LocalLocator(tmp_path), 1, False)
        check.add(*design_of({"model": model}))
        return check.warnings([])

    (warning,) = warnings(1, start)
    remedy = re.search(r"give time\.start: (.*)", warning.message)[1]
    assert (warning.code, remedy) == ("continuation-date-differs", "2000-01-02 00:00:00")
    assert warnings(1, remedy) == warnings(2, start) == []


@pytest.mark.system
@pytest.mark.parametrize("spec", [{"model": MODEL}, SWEPT], ids=["one start", "several"])
def test_routes_and_analysis_take_a_store_with_dates(server, complaints, spec):  # noqa: F811
    sweep = server.finish(spec)
    store, url = xr.open_zarr(server.store_path(sweep)), f"/v1/sweeps/{sweep}/runs"
    np.testing.assert_allclose(store.M2_phase.isel(x=0), 40, atol=1e-3)
    assert complaints(netcdf_bytes(store)) <= {NO_DATE}
    for run in (0, store.sizes["run"] - 1):
        assert "date" not in server.http.get(f"{url}/{run}/variables").text
        for part in ("series", "stations", "fields/eta", "spectrum", "harmonics/M2"):
            for format in ("json", "csv", "netcdf", "png"):
                server.http.get(f"{url}/{run}/{part}", params={"format": format}).raise_for_status()
    for part in ("stations?", "fields/eta?", "fields/eta?time=all&"):
        assert server.http.get(f"{url}/0/{part}format=csv").text.endswith(",2021-03-03T06:00:00Z\r\n")
        content = server.http.get(f"{url}/0/{part}format=netcdf").content
        found = read_netcdf(content)
        assert found.get("date", found.get("series_date")).max() == np.datetime64("2021-03-03T06:00")
        assert complaints(content) <= {NO_DATE}
    np.testing.assert_array_equal(gyresweep.coarsen(store, 2).date, store.date)
    diagnosed = gyresweep.diagnose(store, friction={"type": "laplacian", "viscosity": 10})
    np.testing.assert_array_equal(diagnosed.date, store.date)


@pytest.mark.system
def test_a_dated_tide_survives_a_kill_bit_for_bit(tmp_path, faults):
    spec = faulty_spec(CRAWL, years=1)
    spec["model"]["time"]["start"] = STARTS[0]
    spec["model"]["open_boundaries"] = {"sea": {"where": "east", "tides": {"O1": {"amplitude": 0.01}}}}
    spec["model"]["output"]["harmonics"] = ["O1"]
    arguments = tmp_path / "data", "--workers", 1
    with Server(*arguments, env=faults.env) as server:
        sweep = server.submit(spec)
        wait_for_checkpoint(server.store_path(sweep))
        server.kill()
    faults.stop()
    with Server(*arguments, env=faults.env) as server:
        assert_as_unbroken(server, sweep, spec)


@pytest.mark.system
def test_the_manuals_bay_has_springs_and_neaps(server):
    store = xr.open_zarr(server.store_path(server.finish(block("docs/tides.md", "yaml", "springs and neaps"))))
    springs, neaps = store.station_eta.max(["series_time", "station"]).values
    assert springs / neaps == pytest.approx(1.3 / 0.7, rel=0.1)
