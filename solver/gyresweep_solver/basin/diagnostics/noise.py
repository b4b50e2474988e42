"""The share of the kinetic energy that lies in waves shorter than four cells.

In a box the waves are sines and cosines. With land, every coast would be a jump in those, so the basin's own modes are
used instead. They are the eigenvectors of the free-slip Laplacian in its vorticity-divergence form, and in a box they
are the same sines and cosines.
"""

import functools

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import erfc

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Fields
from gyresweep_solver.basin.diagnostics.fields import layers_with_thickness
from gyresweep_solver.basin.diagnostics.spectra import energy_by_wavenumber

# With cells of unit size, eigenvalues run from 0 to 8. A wave of four cells has 2 along an axis and 2.22 on a diagonal.
_CUT, _CUT_WIDTH = 2.15, 0.3
_DEGREE = 64


def grid_noise(basin: Basin, state: Fields) -> float:
    if basin.wet.all():
        short, total = _in_a_box(basin, state)
    else:
        short, total = np.sum([_among_coasts(basin, *layer) for layer in layers_with_thickness(basin, state)], axis=0)
    return float(short / total) if total else 0.0


def _in_a_box(basin: Basin, state: Fields) -> tuple[float, float]:
    total = short = 0.0
    for energy, kx, ky in energy_by_wavenumber(basin, state):
        total += energy.sum()
        short += energy[np.hypot(kx * basin.domain.dx, ky * basin.domain.dy) > np.pi / 2 * (1 + 1e-9)].sum()
    return short, total


def _among_coasts(basin: Basin, state: Fields, h_u: Array, h_v: Array) -> tuple[float, float]:
    """Return a layer's energy in the short modes and in all. A polynomial of the Laplacian filters the flow."""
    domain, shape = basin.domain, state.eta.shape
    wet = np.stack([np.broadcast_to(basin.wet_u[:, :-1], shape), np.broadcast_to(basin.wet_v[:-1], shape)])
    is_open_corner = wet[0] & np.roll(wet[0], 1, axis=0)
    cell = np.array([domain.dx, domain.dy]).reshape(2, 1, 1)

    def twice_shifted_laplacian(flow: Array) -> Array:
        """Apply the Laplacian, scaled and shifted to eigenvalues from -2 to 2 for Chebyshev's recurrence."""
        u, v = flow
        divergence = np.roll(u, -1, axis=1) - u + np.roll(v, -1, axis=0) - v
        vorticity = is_open_corner * (v - np.roll(v, 1, axis=1) - u + np.roll(u, 1, axis=0))
        on_u = np.roll(divergence, 1, axis=1) - divergence + np.roll(vorticity, -1, axis=0) - vorticity
        on_v = np.roll(divergence, 1, axis=0) - divergence - np.roll(vorticity, -1, axis=1) + vorticity
        return np.asarray(0.5 * wet * np.stack([on_u, on_v]) - 2 * flow)

    amplitude = np.stack([(np.sqrt(h_u) * state.u)[:, :-1], (np.sqrt(h_v) * state.v)[:-1]])
    flow = amplitude / cell  # in cells a second, so that a flow along a staircase has no divergence
    earlier, term = flow, 0.5 * twice_shifted_laplacian(flow)
    first, second, *others = _high_pass_filter()
    short = first * earlier + second * term
    for coefficient in others:
        earlier, term = term, twice_shifted_laplacian(term) - earlier
        short += coefficient * term
    total = float(np.sum(amplitude**2))
    return min(float(np.sum((short * cell) ** 2)), total), total


@functools.cache
def _high_pass_filter() -> Array:
    """Return the Chebyshev coefficients of a smooth step in the eigenvalue, which keeps half the energy at the cut."""
    return np.asarray(
        chebyshev.chebinterpolate(lambda x: np.sqrt(erfc((_CUT - 4 * (x + 1)) / _CUT_WIDTH) / 2), _DEGREE)
    )
