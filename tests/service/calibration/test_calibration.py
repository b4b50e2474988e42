"""Calibrations on the real service and with no server: twins, kills, and members that fail."""

import json

import numpy as np
import pytest
import xarray as xr

import gyresweep
from gyresweep_service.store.folder import FolderBlobs
from gyresweep_service.store.sweep_store import RunLocation, SweepStore
from support.faults import CRAWL, RAISE, results, statuses
from support.models import small_gyre
from support.processes import Server, wait_until

RANGES = {"friction.viscosity": {"log": [500, 8000]}, "drag.cd": {"log": [3e-4, 3e-2]}}


def found(server, sweep):
    return server.http.get(f"/v1/sweeps/{sweep}/calibration").raise_for_status().json()["items"]


def test_a_twin_gives_back_viscosity_and_drag(server):
    model = small_gyre(
        grid={"nx": 40, "ny": 40, "lx": 1200e3, "ly": 1200e3},
        layer={"depth": 500, "gravity": 0.02},
        wind={"x": "-0.05 * cos(pi * y / ly)"},
        friction={"type": "symmetric-stress", "viscosity": 1300},
        drag={"type": "quadratic", "cd": 6e-3},
        time={"steady": True},
    )
    truth = server.finish({"model": model})
    spec = {"model": model, "targets": {"eta": {"value": {"from": truth}}}}
    sweep = server.finish(spec | {"calibrate": {"parameters": RANGES, "members": 8, "rounds": 6}})
    (item,) = found(server, sweep)
    viscosity, drag = item["parameters"].values()
    assert (viscosity["estimate"], drag["estimate"]) == pytest.approx((1300, 6e-3), rel=0.03)
    assert [(p["at_bound"], p["constrained"]) for p in (viscosity, drag)] == [(False, True)] * 2
    assert (item["finished"], item["notes"], viscosity["unit"]) == (True, [], "m^2/s")

    stored, table = xr.open_zarr(server.zarr_url(sweep), chunks=None), server.runs(sweep)
    assert stored["round"].values.tolist() == [n // 8 for n in range(49)] == [run["round"] for run in table]
    assert stored.member.values.tolist() == [n % 8 for n in range(49)]
    assert stored.drag_cd.values.tolist() == [run["drag_cd"] for run in table]
    assert (stored.drag_cd[-1], stored.drag_cd[item["best_run"]]) == (drag["estimate"], drag["best"])
    assert (item["best_run"], item["misfit"]) == (np.argmin(stored.misfit.values), stored.misfit.min())
    assert drag["spread"] == pytest.approx(stored.drag_cd[40:48].std(ddof=1))
    assert dict(gyresweep.to_grid(stored).misfit.sizes) == {"trial": 49}


def spin_down(**keys):
    """A uniform flow under linear drag falls to exp(-r t / H), so that r = 1e-3 leaves 0.1 / e."""
    model = {
        "constants": {"r": 1e-3, "idle": 1},
        "grid": {"nx": 4, "ny": 4, "lx": 4e5, "ly": 4e5, "periodic": ["x", "y"]},
        "layer": {"depth": 100, "gravity": 0.01},
        "initial": {"u": 0.1},
        "drag": {"type": "linear", "resistance": 1e-3},
        "time": {"duration": 1e5, "dt": 100},
        "output": {"snapshot_every": 1e5, "series_every": 1e5},
    }
    calibrate = {"parameters": {"drag.resistance": {"log": [2e-4, 1e-2]}}, "members": 4, "rounds": 4}
    return {"model": model, "targets": {"u": {"value": "0.1 * exp(-1)"}}, "calibrate": calibrate} | keys


def test_each_case_and_point_has_its_own_and_says_what_is_amiss(server):
    def own(**parameters):
        return {"parameters": parameters, "members": 5, "rounds": 3}

    cases = {
        "usual": {},
        "narrow": {"calibrate": own(**{"drag.resistance": {"linear": ["0.1 mm/s", "0.5 mm/s"]}})},
        "idle": {
            "drag.resistance": "2 * r",
            "calibrate": own(constants={"r": {"log": [2e-4, 3e-3]}, "idle": {"log": [1, 9]}}),
        },
        "plain": {"calibrate": None},
    }
    sweep = server.finish(spin_down(cases=cases, sweep={"layer.depth": [100, 200]}))
    items, table = found(server, sweep), server.runs(sweep)
    assert [(item["case"], item["point"]) for item in items] == [
        (case, {"layer_depth": depth}) for case in ("usual", "narrow", "idle") for depth in (100, 200)
    ]
    estimates = [next(iter(item["parameters"].values()))["estimate"] for item in items]
    assert estimates == pytest.approx([1e-3, 2e-3, 5e-4, 5e-4, 5e-4, 1e-3], rel=0.03)
    assert [len(item["notes"]) for item in items] == [0, 0, 1, 1, 1, 1]
    assert "drag.resistance ends at a bound" in items[2]["notes"][0]
    assert "do not constrain constants.idle" in items[4]["notes"][0]
    assert all(run["drag_resistance"] == 2 * run["constants_r"] for run in table if run["case"] == "idle")
    assert [(run["round"], run["misfit"] < 0.01) for run in table[-2:]] == [(None, True), (None, False)]
    assert server.http.get(f"/v1/sweeps/{sweep}/runs/{items[4]['estimate_run']}/fields/speed").status_code == 200


def test_members_that_dry_out_do_not_stop_it(server):
    model = small_gyre(layer={"depth": 20, "gravity": 0.01}, time={"duration": "3 d"}, constants={"tau": 0.02})
    model["wind"] = {"x": "-tau * cos(pi * y / ly)"}
    calibrate = {"parameters": {"constants.tau": {"log": [0.005, 3]}}, "members": 5, "rounds": 4}
    targets = {"eta": {"from": server.finish({"model": model})}}
    sweep = server.submit({"model": model, "targets": targets, "calibrate": calibrate})
    assert server.wait(sweep)["counts"]["failed"] > 0
    (item,) = found(server, sweep)
    assert item["parameters"]["constants.tau"]["estimate"] == pytest.approx(0.02, rel=0.03)
    assert "members failed, and were left out" in item["notes"][0]


def with_fault(fault):
    spec = spin_down(reuse=False)
    spec["model"] |= {"friction": {"type": "faulty", "fault": fault}, "time": {"duration": 1e5, "dt": 500}}
    return spec


@pytest.mark.system
def test_it_waits_for_a_member_that_failed_by_accident_and_outlives_a_cancel_and_a_kill(tmp_path, faults):
    with Server(tmp_path / "data", "--workers", 1, env=faults.env) as server:
        stranded = server.submit(with_fault(RAISE))
        assert server.wait(stranded)["counts"]["failed"] == 17
        assert "follows from run 0, which failed, and not by blowing up" in server.runs(stranded)[-1]["error"]
        assert found(server, stranded)[0]["finished"] is False

        sweep = server.submit(with_fault(CRAWL))
        wait_until(lambda: statuses(server, sweep)[4] == "done")
        assert server.http.post(f"/v1/sweeps/{sweep}/cancel").json()["status"] == "cancelled"
        assert server.runs(sweep)[-1]["drag_resistance"] is None
        server.http.post(f"/v1/sweeps/{sweep}/retry").raise_for_status()
        wait_until(lambda: statuses(server, sweep)[8] == "done")
        server.kill()
    faults.stop()
    with Server(tmp_path / "data", "--workers", 1, env=faults.env) as server:
        server.http.post(f"/v1/sweeps/{stranded}/retry").raise_for_status()
        unbroken = results(server.zarr_url(server.finish(with_fault(CRAWL))))
        for other in (sweep, stranded):
            assert server.wait(other)["status"] == "done"
            xr.testing.assert_identical(results(server.zarr_url(other)), unbroken)


@pytest.mark.system
def test_with_no_server_it_goes_on_from_the_store_to_the_same_answer(tmp_path, capsys):
    out, spec = tmp_path / "a.zarr", spin_down()
    whole = gyresweep.run(spec, out, workers=1).load()
    assert "drag.resistance" in capsys.readouterr().out
    assert gyresweep.calibration(out)[0]["parameters"]["drag.resistance"]["estimate"] == whole.drag_resistance[-1]

    # As a kill leaves it: round 1 half done, and only part of round 2's decision written.
    undone = [(run, RunLocation("", run), {"status": "queued", "misfit": None}) for run in range(6, 17)]
    undecided = [(run, RunLocation("", run), {"drag_resistance": None}) for run in range(9, 17)]
    SweepStore(FolderBlobs(out)).update_runs([*undone, *undecided])
    again = gyresweep.run(spec, out, workers=1, progress=False)
    xr.testing.assert_identical(again.drop_vars("wall_time"), whole.drop_vars("wall_time"))
    assert (again.wall_time[:6] == whole.wall_time[:6]).all()
    with pytest.raises(gyresweep.ConflictError, match="a calibration against other targets"):
        gyresweep.run(spin_down(targets={"u": 0.05}), out)


def calibrating(path, ends, **more):
    return {"calibrate": {"parameters": {path: ends}, **more}}


@pytest.mark.parametrize(
    ("keys", "path", "words"),
    [
        ({"targets": {}}, "calibrate", "has nothing to fit"),
        ({"sample": {"count": 2, "parameters": {"wind.x": {"linear": [0, 1]}}}}, "calibrate", "cannot go with sample"),
        ({"sweep": {"drag.resistance": [1e-3]}}, "sweep.drag.resistance", "is overwritten by calibrate"),
        (calibrating("drag.resistence", {"log": [1, 2]}), "calibrate.parameters.drag.resistence", "did you mean"),
        (calibrating("drag.resistance", [1, 2]), "calibrate.parameters.drag.resistance", "{linear: [a, b]}"),
        (calibrating("drag.resistance", {"log": [1, 1]}), "calibrate.parameters.drag.resistance", "equal ends"),
        (calibrating("drag.resistance", {"log": ["1 m", "2 m"]}), "calibrate.parameters.drag.resistance", "dimension"),
        (calibrating("grid.lx", {"log": [4e5, 8e5]}), "calibrate.parameters", "must be the same in every member"),
        (calibrating("wind.x", {"linear": [0, 1]}, members=1), "calibrate.members", "2"),
        ({"cases": {"a": calibrating("wind.x", {"linear": [0, 1]}, round=3)}}, "cases.a.calibrate.round", "'rounds'"),
        (calibrating("wind.x", {"linear": [0, 1]}, members=1000, rounds=1000), "sweep", "GYRESWEEP_MAX_RUNS"),
    ],
)
def test_a_calibration_that_cannot_work_is_refused(server, keys, path, words):
    refusal = server.http.post("/v1/plans", content=json.dumps(spin_down(**keys))).json()
    assert (refusal["errors"][0]["path"], words in refusal["errors"][0]["message"]) == (path, True), refusal


def test_a_sweep_that_calibrates_nothing_says_so(server, gyres):
    assert server.http.get(f"/v1/sweeps/{gyres}/calibration").status_code == 409


@pytest.mark.system
def test_a_calibration_goes_on_after_the_file_of_its_target_has_moved(tmp_path):
    def spec(name, height):
        np.save(tmp_path / name, np.full((12, 16), height))
        targets = {"eta": {"value": {"file": str(tmp_path / name)}}}
        block = {"parameters": {"drag.cd": RANGES["drag.cd"]}, "members": 2, "rounds": 1}
        return {"model": small_gyre(), "targets": targets, "calibrate": block}

    out = tmp_path / "a.zarr"
    whole = gyresweep.run(spec("old.npy", 0.1), out, workers=1, progress=False).load()
    SweepStore(FolderBlobs(out)).update_runs([(2, RunLocation("", 2), {"status": "queued", "misfit": None})])
    with pytest.raises(gyresweep.ConflictError, match="a calibration against other targets"):
        gyresweep.run(spec("other.npy", 0.2), out)
    again = gyresweep.run(spec("new.npy", 0.1), out, workers=1, progress=False)
    xr.testing.assert_equal(again.drop_vars("wall_time"), whole.drop_vars("wall_time"))
    assert (again.wall_time[:2] == whole.wall_time[:2]).all()
