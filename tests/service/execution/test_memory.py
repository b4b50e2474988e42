"""The memory that writing a run's output takes."""

import tracemalloc

from gyresweep_service.limits import Limits
from gyresweep_service.planning.plan import make_plan
from gyresweep_service.store.folder import FolderBlobs
from gyresweep_service.store.run_writer import RunWriter
from gyresweep_service.store.sweep_store import RunLocation
from gyresweep_service.sweeps.submission import write_store
from support.models import run_of, small_gyre


def test_a_run_holds_no_more_memory_as_it_goes_on(tmp_path):
    model = small_gyre(time={"duration": "400 d"}, output={"snapshot_every": "1 d", "series_every": "1 d"})
    model["grid"] |= {"nx": 48, "ny": 48}
    plan, blobs = make_plan({"model": model}, Limits()), FolderBlobs(tmp_path / "a.zarr")
    write_store(plan, blobs)
    blobs.grant("attempt_id")
    (shape,) = plan.shapes
    stored = [variable.name for variable in shape.variables]
    run, writer, peaks = run_of(model), RunWriter(blobs, "attempt_id", 0, RunLocation("", 0), shape, stored), []
    tracemalloc.start()
    for index, time in enumerate(shape.times("time")):
        observation = run.observe(time)
        writer.write(index, run.series(observation) | run.snapshot(observation))
        peaks.append(tracemalloc.get_traced_memory()[1])
    tracemalloc.stop()
    assert peaks[-1] - peaks[100] < shape.bytes_per_run / 100
