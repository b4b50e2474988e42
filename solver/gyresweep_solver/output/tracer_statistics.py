"""The series of a tracer, in a basin or a column."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def tracer_statistics(name: str, values: NDArray[Any], volumes: NDArray[Any]) -> dict[str, float]:
    """Return a tracer's total, volume-weighted variance, minimum and maximum over the given cells, by stored name."""
    values = values.astype(np.float64)
    total = (values * volumes).sum()
    variance = ((values - total / volumes.sum()) ** 2 * volumes).sum() / volumes.sum()
    found = {"total": total, "variance": variance, "min": values.min(), "max": values.max()}
    return {f"tracer_{name}_{key}": float(value) for key, value in found.items()}
