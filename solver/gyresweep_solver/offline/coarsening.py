"""A basin and its states on a grid whose cells are blocks of its own, and the force that this grid cannot see.

A coarse cell is wet if any of its block is, so that no water and no passage is lost. Its depth and eta are means over
that water, which keeps a flat bed flat and a level sea level. A coarse face carries the transport of the fine faces
along it.
"""

import dataclasses

import numpy as np

from gyresweep_solver.basin.description import Array, Basin, Fields
from gyresweep_solver.basin.diagnostics.fields import face_thickness
from gyresweep_solver.offline.evaluation import Evaluator

Pair = tuple[Array, Array]  # on the u and the v faces


class Coarsening:
    """`fine` has no forcing, friction or drag, and `factor` divides its grid. Fields are zero on land."""

    def __init__(self, fine: Basin, factor: int) -> None:
        self.fine, self._factor, domain = fine, factor, fine.domain
        self._wet = np.broadcast_to(fine.wet, (domain.ny, domain.nx))
        self.wet_fraction = self._block_mean(self._wet.astype(float))
        self.coarse = dataclasses.replace(
            fine,
            domain=dataclasses.replace(domain, nx=domain.nx // factor, ny=domain.ny // factor),
            wet=self.wet_fraction > 0,
            depth=self.mean(np.asarray(fine.depth)),
        )

    def mean(self, values: Array) -> Array:
        """Of a field at centres, over the water of each block."""
        return _ratio(self._block_mean(np.where(self._wet, values, 0.0)), self.wet_fraction)

    def concentration(self, values: Array, eta: Array) -> Array:
        """The mean that keeps a tracer's total."""
        h = self.fine.depth + eta
        return _ratio(self.mean(h * values), self.mean(h))

    def state(self, fine: Fields) -> Fields:
        eta, (h_u, h_v) = self.mean(fine.eta), face_thickness(self.fine, fine.eta)
        return Fields(eta, *self._velocities(h_u * fine.u, h_v * fine.v, eta))

    def acceleration(self, fine: Fields, tendency: Fields) -> Pair:
        """How fast the velocities of `state(fine)` change, as `fine` does by `tendency`."""
        state, (h_u, h_v) = self.state(fine), face_thickness(self.fine, fine.eta)
        thickening = tendency.eta * self.fine.nonlinear
        rise_u, rise_v = _at_faces(thickening)
        of_transport = self._velocities(
            h_u * tendency.u + rise_u * fine.u, h_v * tendency.v + rise_v * fine.v, state.eta
        )
        rises, thicknesses = _at_faces(self.mean(thickening)), face_thickness(self.coarse, state.eta)
        return (
            of_transport[0] - state.u * _ratio(rises[0], thicknesses[0]),
            of_transport[1] - state.v * _ratio(rises[1], thicknesses[1]),
        )

    def _velocities(self, hu: Array, hv: Array, coarse_eta: Array) -> Pair:
        n, (h_u, h_v) = self._factor, face_thickness(self.coarse, coarse_eta)
        along_u, along_v = (
            hu[:, ::n].reshape(len(h_u), n, -1).mean(axis=1),
            hv[::n].reshape(len(h_v), -1, n).mean(axis=2),
        )
        return _ratio(along_u, h_u), _ratio(along_v, h_v)

    def _block_mean(self, values: Array) -> Array:
        n = self._factor
        return np.asarray(values.reshape(len(values) // n, n, -1, n).mean(axis=(1, 3)))


class SubgridForce:
    """The acceleration of the coarsened flow, less that which the coarse grid's own equations give it.

    Pressure and rotation have a share in it too, since the coarse grid takes their differences less well. With
    `advection_only` they are left out on both grids.
    """

    def __init__(self, coarsening: Coarsening, advection_only: bool = False) -> None:
        self._coarsening = coarsening
        self._fine, self._coarse = (
            Evaluator(dataclasses.replace(basin, gravity=0.0, f0=0.0, beta=0.0) if advection_only else basin)
            for basin in (coarsening.fine, coarsening.coarse)
        )

    def of(self, fine: Fields) -> Pair:
        u, v = self._coarsening.acceleration(fine, self._fine.tendency(fine))
        resolved = self._coarse.tendency(self._coarsening.state(fine))
        return u - resolved.u, v - resolved.v


def _ratio(values: Array, size: Array) -> Array:
    return np.asarray(np.divide(values, size, out=np.zeros_like(values), where=size > 0))


def _at_faces(centres: Array) -> Pair:
    along_x, along_y = np.pad(centres, ((0, 0), (1, 1)), mode="wrap"), np.pad(centres, ((1, 1), (0, 0)), mode="wrap")
    return 0.5 * (along_x[:, 1:] + along_x[:, :-1]), 0.5 * (along_y[1:] + along_y[:-1])
