"""Co-tidal lines, along which a tide has one phase."""

from collections.abc import Iterator
from typing import Any

import contourpy
import numpy as np
from numpy.typing import NDArray

from gyresweep_solver.arrays import Array
from gyresweep_solver.output.harmonic_fit import as_complex

_STEPS = (30, 15, 10, 5, 2, 1)  # degrees between lines; the largest that gives enough lines is taken
_FEWEST_LINES = 6
_NO_TIDE = 1e-5  # of the largest amplitude; below it a phase is only round-off
_MOST_POINTS = 500  # along a side


def cotidal_lines(x: Array, y: Array, amplitude: Array, phase: Array) -> dict[int, list[Array]]:
    """Return the co-tidal lines of each phase that has any, each as rows of (x, y).

    Contours of the phase itself would crowd along the jump from 360 to 0. So these lines are found where the complex
    tide, rotated back by that phase, is real and positive.
    """
    rows, columns = (slice(None, None, -(-size // _MOST_POINTS)) for size in amplitude.shape)
    x, y, tide = x[columns], y[rows], as_complex(amplitude[rows, columns], phase[rows, columns])
    if min(tide.shape) < 2:
        return {}
    floor = _NO_TIDE * np.nanmax(np.abs(tide), initial=0)
    tide = np.where(np.abs(tide) > floor, tide, np.nan)
    sectors = np.angle(tide[np.isfinite(tide)], deg=True) % 360
    step = next((step for step in _STEPS if np.unique(sectors // step).size > _FEWEST_LINES), _STEPS[0])
    found = {level: [*_zero_phase_lines(x, y, tide * as_complex(1.0, -level), floor)] for level in range(0, 360, step)}
    return {level: lines for level, lines in found.items() if lines}


def _zero_phase_lines(x: Array, y: Array, rotated: NDArray[Any], floor: float) -> Iterator[Array]:
    """Yield the lines along which the rotated tide is real, and greater than `floor`."""
    # Where a standing wave has exactly this phase, the sign of the round-off must not draw lines.
    contours = contourpy.contour_generator(z=np.where(np.abs(rotated.imag) < floor, floor, rotated.imag))
    lines: Any = contours.lines(0.0)
    for points in lines:
        yield from _positive_parts(
            np.column_stack([_positions(x, points[:, 0]), _positions(y, points[:, 1])]),
            _interpolate(rotated.real, points) - floor,
        )


def _positions(axis: Array, index: Array) -> Array:
    """Convert fractional indices to positions along an axis."""
    return np.asarray(np.interp(index, np.arange(axis.size), axis))


def _interpolate(values: Array, points: Array) -> Array:
    """Interpolate bilinearly at points that are given as (column, row), leaving out values that are not finite."""
    first = np.minimum(points.astype(int), np.array(values.shape[::-1]) - 2)
    total, weight = np.zeros((2, len(points)))
    for corner in ((0, 0), (0, 1), (1, 0), (1, 1)):
        value = values[*(first + corner).T[::-1]]
        share = np.prod(1 - np.abs(points - first - corner), axis=1) * np.isfinite(value)
        total, weight = total + share * np.nan_to_num(value), weight + share
    return np.asarray(total / weight)


def _positive_parts(points: Array, height: Array) -> Iterator[Array]:
    """Yield the parts of a line where `height` is positive. Each ends where `height` is zero, at an amphidrome."""
    is_positive = height > 0
    ends = np.flatnonzero(is_positive[1:] != is_positive[:-1])
    shares = height[ends] / (height[ends] - height[ends + 1])
    crossings = points[ends] + shares[:, np.newaxis] * (points[ends + 1] - points[ends])
    for n, (part, kept) in enumerate(zip(np.split(points, ends + 1), np.split(is_positive, ends + 1), strict=True)):
        if kept[0]:
            yield np.concatenate([crossings[max(0, n - 1) : n], part, crossings[n : n + 1]])
