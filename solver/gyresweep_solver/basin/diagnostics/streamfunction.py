"""The streamfunction of a state, and the width of its western boundary current."""

import math

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, cg

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Domain, Fields, over_layers
from gyresweep_solver.basin.diagnostics.fields import face_thickness
from gyresweep_solver.basin.diagnostics.transforms import eigenvalues, transform


def streamfunction(basin: Basin, state: Fields, around_coasts: bool = True) -> Array:
    """Return psi at corners (m3/s), with h v = psi_x, h u = -psi_y, and zero at the south-west corner.

    The transport is that of all layers. A sum of it along a path would include gravity waves, differently for each
    path. This is the least-squares fit instead, which keeps the non-divergent part of the transport. `around_coasts` is
    costly, and matters only as far as the flow diverges.
    """
    domain = basin.domain
    h_u, h_v = face_thickness(basin, state.eta)
    hu, hv = over_layers(h_u * state.u)[:, :-1].astype(float), over_layers(h_v * state.v)[:-1].astype(float)
    if around_coasts and not basin.wet.all():
        hu, hv = _without_divergence(basin, hu, hv)
    curl = (hv - np.roll(hv, 1, axis=1)) / domain.dx - (hu - np.roll(hu, 1, axis=0)) / domain.dy
    psi = _solve_poisson(np.pad(curl, (0, 1), mode="wrap"), domain)
    x, y = domain.coordinates("corner")
    through_flow = domain.periodic[1] * hv.mean() * x - domain.periodic[0] * hu.mean() * y
    return np.asarray(psi - psi[0, 0] + through_flow)


def _without_divergence(basin: Basin, hu: Array, hv: Array) -> tuple[Array, Array]:
    """Return the transport less its divergent part, which is a gradient that crosses no coast.

    The fit over the whole box would let that gradient run through the land. Conjugate gradients find the right
    one, with the box's own fast solver as the preconditioner.
    """
    domain, shape = basin.domain, hu.shape
    open_u, open_v = basin.wet_u[:, :-1] / domain.dx, basin.wet_v[:-1] / domain.dy

    def gradient(phi: Array) -> tuple[Array, Array]:
        phi = phi.reshape(shape)
        return open_u * (phi - np.roll(phi, 1, axis=1)), open_v * (phi - np.roll(phi, 1, axis=0))

    def convergence(x: Array, y: Array) -> Array:
        return np.ravel((x - np.roll(x, -1, axis=1)) / domain.dx + (y - np.roll(y, -1, axis=0)) / domain.dy)

    def solve_in_box(source: Array) -> Array:
        modes, kx = transform(source.reshape(shape), domain, 1, on_faces=False)
        modes, ky = transform(modes, domain, 0, on_faces=False)
        modes /= eigenvalues(domain, kx, ky)
        for axis in (0, 1):
            modes = (fft.ifft if domain.periodic[1 - axis] else fft.idct)(modes, axis=axis, norm="ortho")
        return np.ravel(modes.real * basin.wet)

    square = (hu.size, hu.size)
    laplacian = LinearOperator(square, lambda phi: convergence(*gradient(phi)), dtype=float)
    negligible = 1e-9 * (np.linalg.norm(hu) / domain.lx + np.linalg.norm(hv) / domain.ly)
    preconditioner = LinearOperator(square, solve_in_box, dtype=float)
    phi, _ = cg(laplacian, convergence(hu, hv), rtol=1e-7, atol=negligible, maxiter=300, M=preconditioner)
    divergent_u, divergent_v = gradient(phi)
    return hu - divergent_u, hv - divergent_v


def _solve_poisson(source: Array, domain: Domain) -> Array:
    """Return the field at corners that has this five-point Laplacian and is zero on the walls."""
    modes, kx = transform(source, domain, 1, on_faces=True)
    modes, ky = transform(modes, domain, 0, on_faces=True)
    if not modes.size:
        return np.zeros_like(source)
    modes /= -eigenvalues(domain, kx, ky)
    for axis in (0, 1):
        ends = [(0, 0), (0, 0)]
        if domain.periodic[1 - axis]:
            ends[axis] = (0, 1)
            modes = np.pad(fft.ifft(modes, axis=axis, norm="ortho"), ends, mode="wrap")
        else:
            ends[axis] = (1, 1)
            modes = np.pad(fft.idst(modes, type=1, axis=axis, norm="ortho"), ends)
    return modes.real


def boundary_current_width(basin: Basin, psi: Array) -> float:
    """Return the distance from the largest |psi| west to the wall or coast, or NaN if there is none.

    A parabola locates the maximum between the corners.
    """
    domain = basin.domain
    j, i = (int(n) for n in np.unravel_index(np.argmax(np.abs(psi)), psi.shape))
    dry = np.flatnonzero(~np.broadcast_to(basin.wet_v, (domain.ny + 1, domain.nx))[j, :i])
    if not 0 < i < domain.nx or i - 1 in dry or (domain.periodic[0] and not dry.size):
        return math.nan
    west, peak, east = np.abs(psi[j, i - 1 : i + 2])
    coast = dry[-1] + 1 if dry.size else 0
    return float((i - coast + 0.5 * (west - east) / (west - 2 * peak + east)) * domain.dx)
