"""The least-squares fit of a mean and of waves A cos(omega t - phase) to weighted samples.

With b = (1, cos omega t, sin omega t, ...), it needs only the sums of weight b b' and of weight b value. So it is
exact, whatever the times of the samples, for a signal that holds nothing else. For the tide of a date, b holds the
waves with their astronomical arguments and nodal terms, so the fit gives Greenwich lags and mean amplitudes.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_solver.arrays import Array

FEWEST_STEPS_PER_PERIOD = 4
_WINDOW_TOLERANCE = 1e-3  # so that 12.42 h counts as a period of M2
_LAST_PHASE = 360 - 2e-5  # beyond it, float32 rounds to 360

Waves = Callable[[Array], tuple[Array, Array]]  # gives the cosine and the sine of a harmonic at these times


def window_to_separate(first: float, second: float) -> float:
    """Return the shortest window that separates two frequencies in rad/s, by Rayleigh's criterion.

    The frequency of the mean is zero.
    """
    return 2 * math.pi / abs(first - second) if first != second else math.inf


def separates(window: float, first: float, second: float) -> bool:
    """Return whether a window of this length separates two frequencies in rad/s."""
    return window >= (1 - _WINDOW_TOLERANCE) * window_to_separate(first, second)


def frequencies_to_fit(wanted: Mapping[str, float], present: Mapping[str, float], window: float) -> dict[str, float]:
    """Return the frequencies to fit: `wanted`, and then those `present` that the window can separate.

    If they were left out of the fit, they would leak into the wanted ones.
    """
    fitted = dict(wanted)
    for name, frequency in present.items():
        if name not in fitted and all(separates(window, frequency, other) for other in (0.0, *fitted.values())):
            fitted[name] = frequency
    return fitted


def as_complex(amplitude: Any, phase: Any) -> NDArray[Any]:
    """Return a harmonic as a complex number, which may be averaged or interpolated. `phase` is in degrees."""
    return np.asarray(amplitude * np.exp(1j * np.radians(np.asarray(phase, dtype=float))))


def phase_of(harmonic: NDArray[Any]) -> Array:
    """Return the phase of a complex harmonic in degrees, from 0 up to 360."""
    phase = np.angle(harmonic, deg=True) % 360
    return np.where(phase > _LAST_PHASE, 0.0, phase)


class HarmonicFit:
    """The normal equations of the fit. Only their matrix, `products`, changes; the caller keeps the other sums.

    Each harmonic is given by its frequency, or by a function for its waves.
    """

    def __init__(self, harmonics: Sequence[float | Waves]) -> None:
        self._harmonics = harmonics
        self.size = 1 + 2 * len(harmonics)
        self.products = np.zeros((self.size, self.size))

    def add(self, time: float, weight: float) -> Array:
        """Add a sample's time, and return the factors by which the caller adds its value to each of `size` sums."""
        waves = [wave for harmonic in self._harmonics for wave in _waves_at(harmonic, time)]
        basis = np.array([1.0, *waves])
        self.products += weight * np.outer(basis, basis)
        return weight * basis

    def harmonic(self, number: int, sums: Sequence[Array]) -> NDArray[Any]:
        """Solve for the harmonic of the frequency with this index, in the form that `as_complex` gives."""
        cosine, sine = np.linalg.inv(self.products)[1 + 2 * number : 3 + 2 * number]
        return np.asarray(sum(factor * total for factor, total in zip(cosine + 1j * sine, sums, strict=True)))


def _waves_at(harmonic: float | Waves, time: float) -> tuple[float, float]:
    if callable(harmonic):
        cosine, sine = harmonic(np.array([time]))
        return cosine.item(), sine.item()
    return math.cos(harmonic * time), math.sin(harmonic * time)
