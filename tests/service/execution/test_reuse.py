"""No point is computed twice."""

import shutil

import pytest
import xarray as xr

from support.faults import (
    CRAWL,
    FINE,
    Faults,
    faulty_spec,
    results,
    statuses,
    unbroken,
    wait_for_checkpoint,
    wait_for_statuses,
)
from support.models import small_gyre
from support.processes import Server


def reused(server, sweep):
    assert server.wait(sweep)["status"] == "done"
    flags = [run["reused"] for run in server.runs(sweep)]
    assert xr.open_zarr(server.store_path(sweep)).reused.values.tolist() == flags
    return flags


def test_a_widened_sweep_copies_its_old_points_and_outlives_their_source(faulty_server):
    server, model = faulty_server, small_gyre(wind={"x": "-0.0321 * cos(pi * y / ly)"})
    first = server.finish({"model": model, "sweep": {"friction.viscosity": [1000, 3000]}})
    wider = {"name": "wider", "model": model, "sweep": {"friction.viscosity": [500, "0.001 km^2/s", 2000, 3000]}}
    second = server.submit(wider)
    assert reused(server, second) == [False, True, False, True]
    server.http.delete(f"/v1/sweeps/{first}").raise_for_status()
    xr.testing.assert_identical(results(server.store_path(second)), unbroken(server, wider))
    assert reused(server, server.submit(wider | {"reuse": False})) == [False] * 4


def test_any_change_to_the_model_makes_another_run(faulty_server):
    model = small_gyre(constants={"tau": 0.0432}, wind={"x": "-tau * cos(pi * y / ly)"})
    faulty_server.finish({"model": model})
    changes = [{"constants.tau": 0.0433}, {"grid.walls": "free-slip"}, {"time.duration": "11 d"}, {"nonlinear": False}]
    changes += [{"output.precision": "float64"}, {"output.series_every": "1 d"}, {"layer.density": 1000}, {}]
    cases = {f"change{n}": change for n, change in enumerate(changes)}
    assert reused(faulty_server, faulty_server.submit({"model": model, "cases": cases})) == [False] * 7 + [True]


def test_a_run_waits_for_an_identical_one_and_takes_over_if_that_is_deleted(faulty_server, faults):
    server, spec = faulty_server, faulty_spec(CRAWL)
    first = server.submit(spec)
    wait_for_statuses(server, first, "running")
    second, third = server.submit(spec), server.submit(spec)
    server.finish(faulty_spec(FINE, years=1))  # a worker is free, and they have had their chance of it
    assert statuses(server, second) == statuses(server, third) == ["queued"]
    server.http.delete(f"/v1/sweeps/{first}").raise_for_status()
    faults.stop()
    assert sorted(reused(server, second) + reused(server, third)) == [False, True]
    xr.testing.assert_identical(results(server.store_path(second)), results(server.store_path(third)))


def test_identical_runs_of_one_sweep_are_computed_once(faulty_server):
    spec = {"model": small_gyre(wind={"x": 0.00123}), "cases": {name: {} for name in "abcde"}}
    assert sorted(reused(faulty_server, faulty_server.submit(spec))) == [False] + [True] * 4


def test_an_identical_run_that_has_lost_chunks_is_not_trusted(faulty_server):
    server, spec = faulty_server, faulty_spec(FINE, years=1)
    first = server.finish(spec)
    expected = results(server.store_path(first))
    shutil.rmtree(server.store_path(first) / "v")
    second = server.submit(spec)
    assert reused(server, second) == [False]
    xr.testing.assert_identical(results(server.store_path(second)), expected)


@pytest.mark.system
def test_an_edited_plugin_neither_reuses_a_run_nor_goes_on_from_a_checkpoint(tmp_path):
    faults, finished, unfinished = Faults(tmp_path), faulty_spec(FINE, years=1), faulty_spec(CRAWL)
    faults.start()
    with Server(tmp_path / "data", "--workers", 1, env=faults.env) as server:
        server.finish(finished)
        sweep = server.submit(unfinished)
        wait_for_checkpoint(server.store_path(sweep))
    faults.stop()
    with faults.source.open("a") as source:
        source.write("# edited\n")
    with Server(tmp_path / "data", "--workers", 1, env=faults.env) as server:
        assert reused(server, sweep) == reused(server, server.submit(finished)) == [False]
        assert "resumes" not in server.log.read_text()
        assert "later_software" in xr.open_zarr(server.store_path(sweep)).attrs
