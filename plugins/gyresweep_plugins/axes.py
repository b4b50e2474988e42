"""A symmetric 2 by 2 matrix, from its two eigenvalues and the direction of the first."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gyresweep_solver import Derived, Parameter

ANGLE = Parameter(
    "angle",
    unit="degree",
    meaning="direction of the first axis, counter-clockwise from east",
    example=30,
    default=0,
    field=True,
    direction=True,
)


def rotated_matrix(axes: Callable[[Any], tuple[Any, Any, Any]]) -> list[Derived]:
    """Return the members `xx`, `xy` and `yy`, where `axes(params)` gives both eigenvalues and the angle in degrees."""

    def members(params: Any) -> tuple[Any, Any, Any]:
        first, second, angle = axes(params)
        cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
        return first * cos**2 + second * sin**2, (first - second) * cos * sin, first * sin**2 + second * cos**2

    return [
        Derived("xx", lambda params: members(params)[0], field=True),
        Derived("xy", lambda params: members(params)[1], field=True),
        Derived("yy", lambda params: members(params)[2], field=True),
    ]
