"""The double gyre that the benchmarks share: nonlinear, with symmetric-stress friction and quadratic drag."""

import math
from typing import Any

from gyresweep_service.building.launch import launch
from gyresweep_service.limits import Limits
from gyresweep_service.spec.model.validation import ModelReader

LENGTH, DEPTH, GRAVITY, DENSITY = 2e6, 500.0, 0.02, 1025.0
F0, BETA, WIND, VISCOSITY, CD = 5e-5, 2e-11, 0.05, 100.0, 1e-3
DAY = 86400.0


def model(cells: int, duration: float, **time: Any) -> dict[str, Any]:
    return {
        "grid": {"nx": cells, "ny": cells, "lx": LENGTH, "ly": LENGTH},
        "layer": {"depth": DEPTH, "gravity": GRAVITY, "density": DENSITY},
        "coriolis": {"f0": F0, "beta": BETA},
        "wind": {"x": f"-{WIND} * cos(2 * pi * y / ly)"},
        "friction": {"type": "symmetric-stress", "viscosity": VISCOSITY},
        "drag": {"type": "quadratic", "cd": CD},
        "time": {"duration": duration, **time},
    }


def start(model: dict[str, Any]) -> Any:
    return launch(ModelReader(Limits()).read(model))


def reference_dt(cells: int) -> float:
    """The step of the other codings: a Courant number of 0.5, unless rotation asks for less."""
    return min(0.5 * LENGTH / cells / math.sqrt(GRAVITY * DEPTH), 0.2 / (F0 + BETA * LENGTH))
