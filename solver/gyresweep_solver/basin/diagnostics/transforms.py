"""Fourier, sine and cosine transforms that suit a basin's walls."""

import numpy as np
from scipy import fft

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Domain


def transform(values: Array, domain: Domain, axis: int, on_faces: bool) -> tuple[Array, Array]:
    """Return the modes along `axis` and their wavenumbers, keeping the energy. Between walls, use sines or cosines."""
    cells, length = (domain.nx, domain.lx) if axis else (domain.ny, domain.ly)
    if not values.size:
        return values, np.zeros(values.shape[axis])
    if domain.periodic[1 - axis]:
        modes = fft.fft(values.take(range(cells), axis), axis=axis, norm="ortho")
        return modes, 2 * np.pi * np.abs(fft.fftfreq(cells, length / cells))
    if not on_faces:
        return fft.dct(values, axis=axis, norm="ortho"), np.pi / length * np.arange(cells)
    inner = values.take(range(1, cells), axis)
    modes = fft.dst(inner, type=1, axis=axis, norm="ortho") if inner.size else inner
    return modes, np.pi / length * np.arange(1, cells)


def transform_along_walls(values: Array, domain: Domain, axis: int) -> tuple[Array, Array]:
    """Transform the velocity along the walls that close `axis`, in modes that vanish on a no-slip wall.

    Viscosity damps each of these modes by itself. In cosines, the drag of such a wall would seem to feed the short
    waves.
    """
    walls, (cells, length) = domain.walls, (domain.nx, domain.lx) if axis else (domain.ny, domain.ly)
    first, last = (slip > 0.5 for slip in ((walls.west, walls.east) if axis else (walls.south, walls.north)))
    if domain.periodic[1 - axis] or not (first or last) or not values.size:
        return transform(values, domain, axis, on_faces=False)
    modes = (fft.dst if first else fft.dct)(values, type=2 if first and last else 4, axis=axis, norm="ortho")
    return modes, np.pi / length * (np.arange(cells) + (first + last) / 2)


def eigenvalues(domain: Domain, kx: Array, ky: Array) -> Array:
    """Return the eigenvalues of minus the five-point Laplacian. Zero becomes infinity, so division drops the mean."""
    values = np.add.outer(*((2 / d * np.sin(k * d / 2)) ** 2 for k, d in ((ky, domain.dy), (kx, domain.dx))))
    return np.where(values > 0, values, np.inf)
