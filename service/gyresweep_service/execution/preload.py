"""The fork server imports this once, and every worker starts with it done."""

import gc
import importlib

gc.disable()  # importing makes no garbage, and looking for it takes a fifth of the time
for module in ("distributed", "pandas", "gyresweep_service.execution.admission"):  # Dask's workers import pandas
    importlib.import_module(module)
# numba otherwise fills these tables when the first kernel is loaded.
importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()
gc.freeze()
gc.enable()
