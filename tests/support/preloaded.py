"""What the tests' fork server does once, so that no process forked from it has to."""

import contextlib
import gc
import importlib
import warnings

_MODULES = (
    "anyio._backends._asyncio",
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
    "hypothesis",
    "matplotlib.pyplot",
    "obstore",
    "playwright.sync_api",
    "pytest",
    "rasterio",
    "scipy.stats",
    "uvicorn.protocols.http.auto",
    "zarr",
)

gc.disable()
# Whatever fails or warns here does so again in the tests, which say why.
warnings.filterwarnings("error", module="gyresweep")
strictness = warnings.filters[0]
with contextlib.suppress(Exception):
    for module in _MODULES:
        importlib.import_module(module)
warnings.filters.remove(strictness)
with contextlib.suppress(Exception):  # one run loads the usual kernels and the units
    models = importlib.import_module("support.models")
    models.final_metrics(models.simulation_of(models.small_gyre(time={"duration": "1 d"})))
    importlib.import_module("gyresweep_solver.contract.registry").packaged.cache_clear()  # a test may install more
gc.freeze()
gc.set_threshold(20_000)
gc.enable()
