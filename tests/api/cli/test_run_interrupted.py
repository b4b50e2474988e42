"""`gyresweep run` is stopped, politely or not, and goes on."""

import json
import signal

import pytest
import xarray as xr

from support.clusters import Process
from support.faults import (
    CRAWL,
    FINE,
    RAISE,
    descendants,
    faulty_spec,
    hidden_files,
    results,
    stored_statuses,
    unbroken,
    wait_for_checkpoint,
    wait_for_exit,
)
from support.processes import INSTALLED, command, completed, wait_until


def arguments_for(spec, folder):
    (folder / "spec.json").write_text(json.dumps(spec))
    return ["run", folder / "spec.json", "--out", folder / "out.zarr", "--workers", 1]


def assert_stops_cleanly(running, number):
    children = descendants(running.process)
    running.signal(number)  # to the whole group, as a terminal or a batch system sends it
    assert running.process.wait(timeout=120) == 130, running.log.read_text()
    wait_for_exit(children)
    others = [line for line in running.log.read_text().splitlines() if not line.startswith(("sweep:", "warning:"))]
    assert others == ["Stopped. The same command goes on from here."]


def test_it_goes_on_after_ctrl_c_at_any_stage_and_after_a_kill(tmp_path, faults, faulty_server):
    spec, out = faulty_spec(FINE, CRAWL), tmp_path / "out.zarr"
    arguments = arguments_for(spec, tmp_path)

    def start():
        return Process(tmp_path, [INSTALLED, *arguments], faults.env)

    with start() as running:
        wait_until(lambda: descendants(running.process), what="the imports to begin")
        assert_stops_cleanly(running, signal.SIGINT)
    with start() as running:
        running.announced("(starting)")
        assert_stops_cleanly(running, signal.SIGINT)
    for number in (signal.SIGINT, signal.SIGTERM):
        with start() as running:
            wait_for_checkpoint(out, run=1)
            assert_stops_cleanly(running, number)
        assert stored_statuses(out) == ["done", "queued"]
    first_wall_time = xr.open_zarr(out).wall_time.values[0]

    with start() as running:
        wait_for_checkpoint(out, run=1)
        second = command(*arguments, env=faults.env)
        assert (second.returncode, "another gyresweep is writing" in second.stderr) == (2, True)
        children = descendants(running.process)
        running.process.kill()
        wait_for_exit(children)

    faults.stop()
    assert command(*arguments, env=faults.env).returncode == 0
    xr.testing.assert_identical(results(out), unbroken(faulty_server, spec))
    wall_times = xr.open_zarr(out).wall_time.values
    assert wall_times[0] == first_wall_time
    assert wall_times[1] > 3, "the time spent crawling is in it, so it did not start again"
    assert hidden_files(out) == [".lock"]


@pytest.mark.system
def test_a_second_call_reruns_only_the_failures_and_another_spec_is_refused(tmp_path, faults):
    spec, out = faulty_spec(RAISE, FINE, years=1), tmp_path / "out.zarr"
    arguments = arguments_for(spec, tmp_path)
    (tmp_path / "numbers.py").write_text("raise SystemExit('a script of the user, named like a module of Python')")
    first = completed([INSTALLED, *arguments], faults.env, tmp_path)
    assert (first.returncode, "run 0 failed: ValueError: the plugin gave up" in first.stderr) == (1, True)
    wall_time = xr.open_zarr(out).wall_time.values[1]
    faults.stop()
    assert command(*arguments, env=faults.env).returncode == 0
    after = xr.open_zarr(out).load()
    assert (after.error.values.tolist(), after.wall_time.values[1]) == (["", ""], wall_time)

    refused = command(*arguments_for(faulty_spec(FINE), tmp_path), env=faults.env)
    assert (refused.returncode, "--overwrite" in refused.stderr) == (2, True)
    xr.testing.assert_identical(xr.open_zarr(out).load(), after)
