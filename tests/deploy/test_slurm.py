"""The SLURM recipe, with stand-ins for sbatch and scancel."""

import json
import os
import sys

import psutil
import pytest

from support.clusters import Process
from support.faults import CRAWL, faulty_spec, stored_statuses, wait_for_checkpoint
from support.processes import ROOT, wait_until

SBATCH = 'cp "$1" job$$.sh; bash job$$.sh > job$$.log 2>&1 & echo $! >> jobs; echo "Submitted batch job $!"'


@pytest.mark.skipif(sys.platform != "linux", reason="names the loopback interface lo")
@pytest.mark.system
def test_a_job_of_several_cores_whose_time_ran_out_is_replaced(tmp_path, faults):
    for name, script in {"sbatch": SBATCH, "scancel": ":"}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "spec.json").write_text(json.dumps(faulty_spec(CRAWL, CRAWL)))
    line = [sys.executable, ROOT / "deploy/slurm.py", "spec.json", "--out", "out.zarr", "--interface", "lo"]
    env = faults.env | {"PATH": f"{tmp_path}:{os.environ['PATH']}", "HOME": tmp_path}
    env["DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT"] = "2s"
    with Process(tmp_path, [*line, "--jobs", 1, "--cores", 2], env, cwd=tmp_path) as running:
        wait_for_checkpoint(tmp_path / "out.zarr")
        job = psutil.Process(int((tmp_path / "jobs").read_text()))
        for process in [job, *job.children(recursive=True)]:
            process.kill()
        faults.stop()
        wait_until(lambda: running.process.poll() is not None, what="the sweep to end")
        assert running.process.returncode == 0, running.log.read_text()
    assert stored_statuses(tmp_path / "out.zarr") == ["done", "done"]
    assert len((tmp_path / "jobs").read_text().split()) == 2
