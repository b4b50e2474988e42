"""Random numbers from `model.seed`, with the same bits on every machine and under every NumPy."""

import hashlib
import math

import numpy as np

from gyresweep_service.spec.values.file_fields import Frame
from gyresweep_solver.arrays import Array, Place
from gyresweep_solver.basin.description import Domain

_PAIRS_AT_ONCE = 1 << 15
_HALF_WIDTH = 0.8577638849607069  # sqrt(2 / e), rounded up


def noise_on(frame: Frame, place: Place, seed: int, stream: str) -> Array:
    """Return one standard normal value for each point. Along a periodic axis the last face equals the first."""
    cells = frame.cells
    if not isinstance(cells, Domain):
        return standard_normal(seed, stream, (cells.nz, 1))
    x, y = cells.coordinates(place)
    values = standard_normal(seed, stream, (y.size, x.size))
    if cells.periodic[0] and x.size > cells.nx:
        values[:, -1] = values[:, 0]
    if cells.periodic[1] and y.size > cells.ny:
        values[-1] = values[0]
    return values


def bits_of(seed: int, stream: str) -> np.random.PCG64:
    """Return the bit generator of a named stream. NumPy keeps PCG64's integers stable, but not its distributions."""
    return np.random.PCG64(int.from_bytes(hashlib.sha256(f"{seed} {stream}".encode()).digest(), "big"))


def standard_normal(seed: int, stream: str, shape: tuple[int, ...]) -> Array:
    """Return normal values by the ratio of uniforms.

    Each value is a quotient, which all machines round alike. The logarithm only decides whether it is accepted.
    """
    bits, values, filled = bits_of(seed, stream), np.empty(math.prod(shape)), 0
    while wanted := values.size - filled:
        whole = bits.random_raw(2 * min(2 * wanted, _PAIRS_AT_ONCE)) >> np.uint64(12)
        height, across = ((whole + 0.5) / 2**52).reshape(-1, 2).T
        ratio = (2 * across - 1) * _HALF_WIDTH / height
        accepted = ratio[ratio * ratio <= -4 * np.log(height)][:wanted]
        values[filled : filled + accepted.size] = accepted
        filled += accepted.size
    return values.reshape(shape)
