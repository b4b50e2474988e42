"""The time loop is cached, allocates nothing, and lets go of the GIL."""

import json
import platform
import subprocess
import sys
import threading

import numpy as np
import pytest

from support.models import DAY, final_fields, simulation_of, small_gyre
from support.processes import ROOT, environment

COUNT = """
import json
from numba.core import event
from numba.core.runtime import rtsys
from support.models import DAY, simulation_of, small_gyre

with event.install_recorder("numba:compile") as compiled:
    simulation = simulation_of(small_gyre(time={"duration": 1000 * DAY}))
    simulation.observe(100 * DAY)
steps, before = simulation.clock.step, rtsys.get_allocation_stats().alloc
simulation.observe(400 * DAY)
allocations = rtsys.get_allocation_stats().alloc - before
print(json.dumps([len(compiled.buffer), allocations / (simulation.clock.step - steps)]))
"""


def test_a_second_process_compiles_nothing_and_no_step_allocates():
    final_fields(small_gyre())
    variables = environment(PYTHONPATH=ROOT / "tests", NUMBA_NRT_STATS=1)
    output = subprocess.run([sys.executable, "-c", COUNT], env=variables, capture_output=True, check=True).stdout
    compilations, allocations_per_step = json.loads(output)
    assert compilations == 0
    assert allocations_per_step < 0.1  # each call from Python wraps its few arrays


def test_other_threads_run_during_the_compiled_loop():
    simulation = simulation_of(small_gyre(time={"duration": 1e5 * DAY}))
    stepper, integrals, seen = simulation._stepper, simulation._integrals, set()
    loop = threading.Thread(target=stepper.advance, args=(simulation.clock, 200_000, integrals))
    loop.start()
    while loop.is_alive():
        seen.add(float(integrals[0]))
    assert len(seen) > 3


@pytest.mark.skipif(platform.machine() != "x86_64", reason="only x86 processors flush")
def test_denormals_are_flushed_inside_the_step_and_nowhere_else():
    fields = final_fields(small_gyre(wind={}, initial={"u": 1e-310}))
    assert not fields.u.any()
    assert np.float64(1e-300) * 1e-10 > 0
