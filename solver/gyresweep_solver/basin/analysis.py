"""Fields and numbers derived from one state. Velocities must be zero, not NaN, on dry faces."""

import math

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, cg

from gyresweep_solver.basin.description import Array, Basin, Domain, Fields


def face_thickness(basin: Basin, eta: Array) -> tuple[Array, Array]:
    """The thickness on u and on v faces. It means nothing on a dry face."""
    h = np.nan_to_num(np.broadcast_to(basin.thickness(eta), eta.shape))
    along_x, along_y = np.pad(h, ((0, 0), (1, 1)), mode="wrap"), np.pad(h, ((1, 1), (0, 0)), mode="wrap")
    return 0.5 * (along_x[:, 1:] + along_x[:, :-1]), 0.5 * (along_y[1:] + along_y[:-1])


def blank_on_land(basin: Basin, state: Fields) -> dict[str, Array]:
    """The fields as they are stored, with NaN where there is no water on either side."""
    periodic, wet = basin.domain.periodic, np.broadcast_to(basin.wet, state.eta.shape)
    wide = np.pad(wet, ((0, 0), (1, 1)), mode="wrap" if periodic[0] else "edge")
    tall = np.pad(wet, ((1, 1), (0, 0)), mode="wrap" if periodic[1] else "edge")
    return {
        "eta": np.where(wet, state.eta, np.nan),
        "u": np.where(wide[:, 1:] | wide[:, :-1], state.u, np.nan),
        "v": np.where(tall[1:] | tall[:-1], state.v, np.nan),
    }


def metrics_of_state(basin: Basin, state: Fields) -> dict[str, float]:
    psi = streamfunction(basin, state)
    return {
        "max_transport": float(np.abs(psi).max()),
        "boundary_current_width": boundary_current_width(basin, psi),
        "grid_noise": grid_noise(basin, state),
    }


def streamfunction(basin: Basin, state: Fields) -> Array:
    """psi at corners (m3/s): h v = psi_x and h u = -psi_y, and zero at the south-west corner.

    Summing the transport along a path would also pick up gravity waves, differently for each path. This is the
    least-squares fit instead, which keeps the part of the transport that is free of divergence.
    """
    domain = basin.domain
    h_u, h_v = face_thickness(basin, state.eta)
    hu, hv = (h_u * state.u)[:, :-1].astype(float), (h_v * state.v)[:-1].astype(float)
    if not basin.wet.all():
        hu, hv = _without_divergence(basin, hu, hv)
    curl = (hv - np.roll(hv, 1, axis=1)) / domain.dx - (hu - np.roll(hu, 1, axis=0)) / domain.dy
    psi = _solve_poisson(np.pad(curl, (0, 1), mode="wrap"), domain)
    x, y = domain.coordinates("corner")
    through_flow = domain.periodic[1] * hv.mean() * x - domain.periodic[0] * hu.mean() * y
    return np.asarray(psi - psi[0, 0] + through_flow)


def _without_divergence(basin: Basin, hu: Array, hv: Array) -> tuple[Array, Array]:
    """The transport less the gradient that carries its divergence and crosses no coast.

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
        modes, kx = _transform(source.reshape(shape), domain, 1, on_faces=False)
        modes, ky = _transform(modes, domain, 0, on_faces=False)
        modes /= _eigenvalues(domain, kx, ky)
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


def _eigenvalues(domain: Domain, kx: Array, ky: Array) -> Array:
    """Of minus the five-point Laplacian, with infinity for zero, so that dividing by them drops the mean."""
    values = np.add.outer(*((2 / d * np.sin(k * d / 2)) ** 2 for k, d in ((ky, domain.dy), (kx, domain.dx))))
    return np.where(values > 0, values, np.inf)


def _solve_poisson(source: Array, domain: Domain) -> Array:
    """The corner field with this five-point Laplacian that is zero on the walls."""
    modes, kx = _transform(source, domain, 1, on_faces=True)
    modes, ky = _transform(modes, domain, 0, on_faces=True)
    if not modes.size:
        return np.zeros_like(source)
    modes /= -_eigenvalues(domain, kx, ky)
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
    """From the largest |psi|, placed between corners by a parabola, west to the wall or coast. NaN if none."""
    domain = basin.domain
    j, i = (int(n) for n in np.unravel_index(np.argmax(np.abs(psi)), psi.shape))
    dry = np.flatnonzero(~np.broadcast_to(basin.wet_v, (domain.ny + 1, domain.nx))[j, :i])
    if not 0 < i < domain.nx or i - 1 in dry or (domain.periodic[0] and not dry.size):
        return math.nan
    west, peak, east = np.abs(psi[j, i - 1 : i + 2])
    coast = dry[-1] + 1 if dry.size else 0
    return float((i - coast + 0.5 * (west - east) / (west - 2 * peak + east)) * domain.dx)


def energy_by_wavenumber(basin: Basin, state: Fields) -> list[tuple[Array, Array, Array]]:
    """For u and for v: kinetic energy (J) in each mode, and the modes' x and y wavenumbers (rad/m)."""
    domain = basin.domain
    h_u, h_v = face_thickness(basin, state.eta)
    mass = basin.density * domain.dx * domain.dy
    modes: list[tuple[Array, Array, Array]] = []
    for h, velocity, normal_axis in ((h_u, state.u, 1), (h_v, state.v, 0)):
        amplitude, kx = _transform(np.sqrt(h) * velocity, domain, 1, normal_axis == 1)
        amplitude, ky = _transform(amplitude, domain, 0, normal_axis == 0)
        modes.append((0.5 * mass * np.abs(amplitude) ** 2, kx[np.newaxis, :], ky[:, np.newaxis]))
    return modes


def _transform(values: Array, domain: Domain, axis: int, on_faces: bool) -> tuple[Array, Array]:
    """An energy-preserving transform along `axis`. Between walls it uses sines and cosines, which leave no jump."""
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


def grid_noise(basin: Basin, state: Fields) -> float:
    """The share of kinetic energy in waves shorter than four cells."""
    total = short = 0.0
    for energy, kx, ky in energy_by_wavenumber(basin, state):
        total += energy.sum()
        short += energy[np.hypot(kx * basin.domain.dx, ky * basin.domain.dy) > np.pi / 2 * (1 + 1e-9)].sum()
    return float(short / total) if total else 0.0
