"""The few numbers about a state from which a friction scheme bounds its damping rate."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Scales:
    """The scales of the grid and the flow that a scheme's `max_rate` receives as its second argument.

    Thicknesses are in metres, over wet cells.
    """

    def __init__(
        self,
        *,
        dx: float,
        dy: float,
        mean_depth: float,
        h: NDArray[Any],
        periodic: tuple[bool, bool],
        flow: tuple[Any, Any] = (0.0, 0.0),
    ) -> None:
        self.dx = dx
        self.dy = dy
        self.mean_depth = mean_depth
        self._h = h  # (y, x), NaN on land; an axis along which nothing varies may have length one
        self._periodic = periodic
        self._flow = flow  # u and v, zero on dry faces

    @property
    def wavenumber_squared(self) -> float:
        """The largest eigenvalue of the grid's Laplacian, 4/dx^2 + 4/dy^2."""
        return 4 / self.dx**2 + 4 / self.dy**2

    @functools.cached_property
    def velocity_gradient(self) -> float:
        """The largest derivative of u or v between two neighbouring faces, in 1/s."""
        largest = 0.0
        for component in (np.atleast_2d(each) for each in self._flow):
            for axis, spacing, periodic in zip((1, 0), (self.dx, self.dy), self._periodic, strict=True):
                steps = np.abs(_pairwise(np.subtract, component, axis, periodic))
                largest = max(largest, float(np.max(steps, where=np.isfinite(steps), initial=0.0)) / spacing)
        return largest

    @functools.cached_property
    def h_min(self) -> float:
        return float(np.fmin.reduce(self._h, axis=None))

    @functools.cached_property
    def h_max(self) -> float:
        return float(np.fmax.reduce(self._h, axis=None))

    @functools.cached_property
    def h_ratio(self) -> float:
        """The largest ratio between the thicknesses of two cells that share a corner."""
        thickest = thinnest = self._h
        for axis, periodic in zip((1, 0), self._periodic, strict=True):
            thickest = _pairwise(np.fmax, thickest, axis, periodic)
            thinnest = _pairwise(np.fmin, thinnest, axis, periodic)
        return float(np.fmax.reduce(thickest / thinnest, axis=None))


def thickest_around(h: NDArray[Any], periodic: tuple[bool, bool]) -> NDArray[Any]:
    """Return the largest thickness among each cell and its eight neighbours. Land is NaN, and does not count."""
    for axis, wraps in zip((1, 0), periodic, strict=True):
        cells, mode = np.arange(h.shape[axis]), "wrap" if wraps else "clip"
        h = np.fmax(h, np.fmax(*(h.take(cells + step, axis, mode=mode) for step in (-1, 1))))  # type: ignore[call-overload]
    return h


def _pairwise(pick: np.ufunc, h: NDArray[Any], axis: int, periodic: bool) -> NDArray[Any]:
    """Apply `pick` to each pair of neighbours along `axis`."""
    if periodic or h.shape[axis] == 1:
        return np.asarray(pick(h, np.roll(h, 1, axis)))
    return np.asarray(pick(h[1:], h[:-1]) if axis == 0 else pick(h[:, 1:], h[:, :-1]))
