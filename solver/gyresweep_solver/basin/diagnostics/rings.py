"""Rings of total wavenumber, in which spectra are summed."""

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Domain


def ring_wavenumbers(domain: Domain) -> Array:
    """Return the total wavenumbers (rad/m) at the middles of the rings, from 0 to the largest of the grid."""
    lengths = (domain.lx, domain.ly)
    width = max(np.pi * (1 + periodic) / length for periodic, length in zip(domain.periodic, lengths, strict=True))
    rings = max(2, 1 + int(np.rint(np.pi * np.hypot(1 / domain.dx, 1 / domain.dy) / width + 1e-9)))
    return width * np.arange(rings, dtype=float)


def stored_wavenumbers(domain: Domain) -> Array:
    """Return the rings of the mean spectra. They are those of a closed box, so all runs on one grid share them."""
    return ring_wavenumbers(Domain(domain.nx, domain.ny, domain.lx, domain.ly))


def in_rings(wavenumbers: Array, values: Array, kx: Array, ky: Array) -> Array:
    """Return the sum of `values` over the modes that are nearest to each of `wavenumbers`."""
    ring = np.rint(np.sqrt(kx**2 + ky**2) / wavenumbers[1]).astype(int)
    return np.asarray(np.bincount(ring.ravel(), values.ravel(), len(wavenumbers)), dtype=float)
