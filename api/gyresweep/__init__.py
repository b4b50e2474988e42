"""Parameter sweeps of lateral friction and bottom drag in a shallow-water ocean.

The names in `__all__` are the public interface; the modules of this package are internal. Plugins are written
against `gyresweep_solver`.
"""

import importlib
from typing import TYPE_CHECKING, Any

from gyresweep_service.errors import ConflictError, SpecError

if TYPE_CHECKING:
    from gyresweep.analysis.coarsening import coarsen
    from gyresweep.analysis.deriving import derive
    from gyresweep.analysis.diagnosing import diagnose
    from gyresweep.analysis.grids import to_grid
    from gyresweep.analysis.scores import calibration, score
    from gyresweep.client.client import Client
    from gyresweep.client.connection import ServiceError
    from gyresweep.local.runner import run

__all__ = [
    "Client",
    "ConflictError",
    "ServiceError",
    "SpecError",
    "calibration",
    "coarsen",
    "derive",
    "diagnose",
    "run",
    "score",
    "to_grid",
]

# Imported on first use, so that the command line starts at once.
_MODULE_OF_NAME = {
    "Client": "client.client",
    "ServiceError": "client.connection",
    "calibration": "analysis.scores",
    "coarsen": "analysis.coarsening",
    "derive": "analysis.deriving",
    "diagnose": "analysis.diagnosing",
    "score": "analysis.scores",
    "run": "local.runner",
    "to_grid": "analysis.grids",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("gyresweep")
    if name not in _MODULE_OF_NAME:
        raise AttributeError(f"module 'gyresweep' has no attribute {name!r}")
    return getattr(importlib.import_module(f"gyresweep.{_MODULE_OF_NAME[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
