"""How a plugin changes the quantity that holds the energy: the flow, or the height of an interface.

The searches for a gain of energy and for the fastest damping work on a `Response`, and so serve every kind of plugin.
"""

import abc
import functools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Term
from gyresweep_solver.checker import cases, small_basins
from gyresweep_solver.checker.correctness import differing
from gyresweep_solver.checker.faces import white_noise
from gyresweep_solver.checker.harness import PluginHarness

FASTEST_FLOW = 10.0  # m/s
_WAVE_SPEED, _WAVE_HEIGHT = 0.1, 10.0
_RIPPLE_POWERS = (-1, -0.5, -0.1, -0.01, 0.01, 0.1, 0.5)
# Factors on the thicknesses above and below an interface, which make layers of a few metres and of kilometres.
_THIN_AND_THICK = np.reshape([(0.01, 1.0), (1.0, 0.01), (8.0, 8.0)], (-1, 2, 1, 1))


class Response(abc.ABC):
    """A function from a vector x to `weights` times dx/dt. The energy is in proportion to the sum of `weights` x^2.

    `amplitudes` are the sizes of x to search at, and `largest` is the greatest that is ever tried.
    """

    def __init__(self, harness: PluginHarness, weights: Array, amplitudes: tuple[float, ...], largest: float) -> None:
        self.harness, self.weights, self.amplitudes, self.largest = harness, weights, amplitudes, largest
        self.size = len(weights)

    @abc.abstractmethod
    def __call__(self, vectors: Array) -> Array:
        """Return the response to one vector, or to each of a stack."""

    @abc.abstractmethod
    def states(self, vectors: Array) -> Array:
        """Return the whole state that the plugin sees for one vector, or for each of a stack."""

    @abc.abstractmethod
    def first_guesses(self) -> Array:
        """Return vectors of order one from which to search for a gain of energy."""

    @abc.abstractmethod
    def wave(self, cells: int) -> Array:
        """Return a wave along x of this length."""

    @abc.abstractmethod
    def describe(self) -> str:
        """Name a vector and its basin for a message."""

    def variants(self, vectors: Array) -> Array:
        """Return these vectors, and for a stacked scheme also each with other weights on the layers."""
        return vectors

    def noise(self, amplitudes: tuple[float, ...], each: int = 1) -> Array:
        return white_noise(self.size, amplitudes, each)

    def growth_rate(self, vectors: Array) -> Any:
        """Return the growth rate of each vector: the power over twice the energy."""
        return np.sum(vectors * self(vectors), axis=-1) / np.sum(self.weights * vectors**2, axis=-1)

    @functools.cached_property
    def matrix(self) -> Array | None:
        """The matrix of the response, or None if it is not linear."""
        unit = self.largest / 10
        vectors = unit * self.noise((1e-4, 1e-2, 1.0, 10.0))
        found = self(vectors)
        if np.abs(self(vectors.sum(axis=0)) - found.sum(axis=0)).max() > 1e-4 * np.abs(found).max():
            return None
        matrix = self(unit * np.eye(self.size)).T / unit
        allowed = max(1e-11, self.harness.tolerance) * np.abs(matrix).max() * np.abs(vectors).max(axis=1)
        return matrix if np.all(np.abs(found - vectors @ matrix.T).max(axis=1) <= allowed) else None

    def _rippled(self, smooth: Array, thicknesses: Iterable[Array]) -> Array:
        """Return smooth vectors with and without ripples of every size that follow a thickness, and rough vectors."""
        ripples = [smooth * (h / h.mean()) ** power for h in thicknesses for power in _RIPPLE_POWERS]
        noise = self.noise((1.0,), len(smooth))
        return np.concatenate([smooth, *ripples, noise, smooth + 1e-3 * noise, smooth - 1e-3 * noise])


class FlowResponse(Response):
    """The force of a friction scheme or a drag law as a function of the flow, which holds kinetic energy."""

    def __init__(self, harness: PluginHarness) -> None:
        super().__init__(harness, harness.h, small_basins.SPEEDS, FASTEST_FLOW)

    def __call__(self, vectors: Array) -> Array:
        return self.harness.forces(vectors)

    def states(self, vectors: Array) -> Array:
        return vectors

    def first_guesses(self) -> Array:
        """Return smooth flows that some scheme hardly damps, with and without ripples, and rough flows."""
        harness, domain, is_u = self.harness, self.harness.basin.domain, self.harness.is_u
        angles = np.radians(np.arange(0, 360, 15))[:, np.newaxis]
        uniform = np.where(is_u, np.cos(angles), np.sin(angles))
        x, y, aspect = 2 * harness.x / domain.lx - 1, 2 * harness.y / domain.ly - 1, domain.ly / domain.lx
        rotation, expansion = np.where(is_u, -y * aspect, x), np.where(is_u, x, y * aspect)
        gyre = np.where(is_u, -np.cos(np.pi * x / 2) * y, np.cos(np.pi * y / 2) * x)
        waves = [np.where(is_u, np.sin(n * np.pi * y), np.cos(n * np.pi * x)) for n in (1, 2, 3)]
        smooth = np.array([*uniform[::3], rotation, expansion, gyre, *waves])
        return self.variants(np.concatenate([uniform, self._rippled(smooth, [harness.h])]))

    def variants(self, vectors: Array) -> Array:
        layer = self.harness.layer
        if not self.harness.stack:
            return vectors
        patterns = [1.0, (-1.0) ** layer, 1 + 0.1 * layer, 1 - 0.1 * layer, *(layer == n for n in np.unique(layer))]
        return np.concatenate([vectors * pattern for pattern in patterns])

    def wave(self, cells: int) -> Array:
        return np.asarray(_WAVE_SPEED * np.cos(2 * np.pi * self.harness.i / cells) * ~self.harness.is_u)

    def describe(self) -> str:
        return f"a flow in {self.harness.water.describe()}"


class HeightResponse(Response):
    """The rise of an interface, -div F, as a function of its height z, while the two layers have the given `flows`.

    The sum of z times that rise equals the sum of F . grad z over the wet faces, to which the power is in proportion.
    """

    def __init__(self, harness: PluginHarness, flows: Array) -> None:
        self._flows, self._cells = flows, harness.points["centre"]
        self._h = harness.water.h[:, *self._cells]
        room = float(self._h.min())
        super().__init__(harness, np.ones(harness.count("centre")), (1e-3 * room, 0.05 * room, 0.8 * room), 0.9 * room)
        domain, numbers, faces = harness.basin.domain, harness.numbers["centre"], np.arange(harness.size)
        inverse_spacing = np.where(harness.is_u, 1 / domain.dx, 1 / domain.dy)
        self._gradient = np.zeros((harness.size, self.size))
        self._gradient[faces, numbers.flat[harness.cell]] += inverse_spacing
        self._gradient[faces, numbers.flat[harness.cell_behind]] -= inverse_spacing

    def __call__(self, vectors: Array) -> Array:
        fluxes = self.harness.forces(self.states(vectors))
        rise = fluxes @ self._gradient
        # A flux along the contours of z has a divergence that is zero but for rounding.
        rounding = max(1e-13, self.harness.tolerance) * np.abs(fluxes).max(axis=-1) / self.harness.basin.domain.dx
        return np.asarray(rise * (np.abs(rise).max(axis=-1) > rounding)[..., np.newaxis])

    def states(self, vectors: Array) -> Array:
        return np.concatenate([np.broadcast_to(self._flows, (*vectors.shape[:-1], len(self._flows))), vectors], axis=-1)

    def first_guesses(self) -> Array:
        """Return level, tilted and wavy interfaces, with and without ripples, and those that follow a thickness."""
        (j, i), domain = self._cells, self.harness.basin.domain
        x, y = (2 * i + 1) / domain.nx - 1, (2 * j + 1) / domain.ny - 1
        waves = [np.cos(np.pi * (m * x + n * y) + 0.3) for m, n in ((1, 0), (0, 1), (1, 1), (1, -1), (3, 0), (0, 3))]
        smooth = np.array([np.ones(self.size), x, y, 1 - x**2 - y**2, *waves])
        following = [h - h.mean() for h in self._h if np.ptp(h)]
        guesses = np.array([*self._rippled(smooth, self._h[1:]), *following])
        return np.concatenate([guesses, -guesses])

    def wave(self, cells: int) -> Array:
        return np.asarray(_WAVE_HEIGHT * np.cos(2 * np.pi * self._cells[1] / cells))

    def describe(self) -> str:
        speed = np.abs(self._flows).max()
        flow = f" and currents of up to {speed:.2g} m/s" if speed else ""
        return f"an interface between {self.harness.water.describe()}{flow}"


def response_of(harness: PluginHarness) -> Response:
    """Return the plugin's response. Above an interface the water flows east, since a flux may need a shear."""
    if not cases.is_flux(harness.term):
        return FlowResponse(harness)
    return HeightResponse(harness, np.concatenate([_WAVE_SPEED * harness.is_u, np.zeros(harness.size)]))


def responses_in(term: Term[Any], basins: Iterable[Basin], rate_cap: float) -> Iterator[Response]:
    """Yield the plugin's response in each basin.

    An interface flux is also tried between thin and thick layers, and under several flows if it depends on them.
    """
    harnesses = [PluginHarness(term, basin, rate_cap=rate_cap) for basin in basins]
    if not cases.is_flux(term):
        yield from map(FlowResponse, harnesses)
        return
    coastal = small_basins.coastal_basin(10, 8)
    harnesses += [PluginHarness(term, coastal, thickness_factors=factors) for factors in _THIN_AND_THICK]
    yield from (HeightResponse(harness, np.zeros(harness.water.flow_size)) for harness in harnesses)
    moved = [harness for harness in harnesses if _feels_the_flow(harness)]
    yield from (HeightResponse(harness, flows) for harness in moved for flows in _flows_beside_an_interface(harness))


def _flows_beside_an_interface(harness: PluginHarness) -> Array:
    """Return rough flows of the two layers at each speed, and uniform flows with a shear of either sign."""
    oblique = np.where(harness.is_u, 0.1, 0.06)
    sheared = np.concatenate([oblique, -0.3 * oblique])
    return np.array([sheared, -sheared, *white_noise(harness.water.flow_size, small_basins.SPEEDS)])


def _feels_the_flow(harness: PluginHarness) -> bool:
    """Return whether any of the flows that would be tried changes the effects of an interface flux."""
    at_rest = HeightResponse(harness, np.zeros(harness.water.flow_size))
    heights = at_rest.noise(at_rest.amplitudes)
    first = harness.effects(at_rest.states(heights))
    moving = (HeightResponse(harness, flows).states(heights) for flows in _flows_beside_an_interface(harness))
    return any(differing(harness.effects(states), first, harness.tolerance) for states in moving)
