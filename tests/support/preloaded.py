"""What the tests' fork server does once, so that no process forked from it has to."""

import gc
import importlib

_MODULES = (
    "cmocean",
    "dask.array",
    "distributed.cli.dask_scheduler",
    "distributed.cli.dask_worker",
    "gyresweep.cli",
    "gyresweep.export.pictures",
    "gyresweep.http.server",
    "gyresweep.local.runner",
    "gyresweep_service.execution.worker.admission",
    "gyresweep_service.inputs.reading",
    "gyresweep_solver.checker",
    "scipy.stats",
)

gc.disable()
for module in _MODULES:
    importlib.import_module(module)
importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()
importlib.import_module("gyresweep_service.spec.unit_names").names_for("km")
gc.freeze()
gc.set_threshold(20_000)
gc.enable()
