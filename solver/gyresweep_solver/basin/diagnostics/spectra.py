"""Kinetic energy and the work of friction, by scale."""

from collections.abc import Iterator, Sequence

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Domain, Fields
from gyresweep_solver.basin.diagnostics.fields import layers_with_thickness
from gyresweep_solver.basin.diagnostics.rings import in_rings
from gyresweep_solver.basin.diagnostics.transforms import transform, transform_along_walls


def energy_by_wavenumber(basin: Basin, state: Fields) -> list[tuple[Array, Array, Array]]:
    """Return, for u and v of each layer, the kinetic energy (J) in each mode and its x and y wavenumbers (rad/m)."""
    domain = basin.domain
    mass = basin.density * domain.dx * domain.dy
    return [
        (0.5 * mass * np.abs(amplitude) ** 2, kx, ky)
        for layer, h_u, h_v in layers_with_thickness(basin, state)
        for amplitude, kx, ky in _modes(domain, np.sqrt(h_u) * layer.u, np.sqrt(h_v) * layer.v)
    ]


def energy_and_work_in_rings(
    basin: Basin, state: Fields, forces: Sequence[tuple[Array, Array]], wavenumbers: Array
) -> Array:
    """Return two spectra: the kinetic energy (J), and the power (W) of a thickness times acceleration in each layer."""
    domain, found = basin.domain, np.zeros((2, len(wavenumbers)))
    for (layer, *thicknesses), force in zip(layers_with_thickness(basin, state), forces, strict=True):
        # Any thickness will do on a dry face, where flow and force are zero.
        root_u, root_v = (np.sqrt(np.maximum(h, 1e-20, dtype=state.u.dtype)) for h in thicknesses)
        flow = root_u * layer.u, root_v * layer.v
        for modes, kx, ky in _modes(domain, *flow):
            found[0] += in_rings(wavenumbers, 0.5 * np.square(np.abs(modes), dtype=float), kx, ky)
        pushes = _modes(domain, force[0] / root_u, force[1] / root_v, fit_walls=True)
        for (modes, kx, ky), (push, _, _) in zip(_modes(domain, *flow, fit_walls=True), pushes, strict=True):
            found[1] += in_rings(wavenumbers, (modes * push.conj()).real, kx, ky)
    return basin.density * domain.dx * domain.dy * found


def _modes(domain: Domain, on_u: Array, on_v: Array, fit_walls: bool = False) -> Iterator[tuple[Array, Array, Array]]:
    """Yield the amplitudes of the modes of u and then of v, with their wavenumbers."""

    def along(values: Array, axis: int, is_normal: bool) -> tuple[Array, Array]:
        if fit_walls and not is_normal:
            return transform_along_walls(values, domain, axis)
        return transform(values, domain, axis, is_normal)

    for values, normal_axis in ((on_u, 1), (on_v, 0)):
        amplitude, kx = along(values, 1, normal_axis == 1)
        amplitude, ky = along(amplitude, 0, normal_axis == 0)
        yield amplitude, kx[np.newaxis, :], ky[:, np.newaxis]
