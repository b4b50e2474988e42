"""A basin and its states on a coarser grid, and the sub-grid force that the coarse grid does not resolve.

A coarse cell is a block of fine cells. It is wet if any of them is wet, so that no water and no passage is lost. Its
depth and eta are means over that water, which keeps a flat bed flat and a level sea level. A coarse face carries the
transport of the fine faces along it.
"""

import dataclasses

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Fields
from gyresweep_solver.basin.diagnostics.fields import face_thickness, mean_at_faces
from gyresweep_solver.offline.evaluation import OfflineEvaluator

Pair = tuple[Array, Array]  # on the u and the v faces


class Coarsening:
    """The averaging from a fine basin to one that is `factor` times coarser.

    `fine` must have no forcing, friction or drag, and `factor` must divide its grid. Fields are zero on land.
    """

    def __init__(self, fine: Basin, factor: int) -> None:
        self.fine, self._factor, domain = fine, factor, fine.domain
        self._wet = np.broadcast_to(fine.wet, (domain.ny, domain.nx))
        self.wet_fraction = self._block_mean(self._wet.astype(float))
        self.coarse = dataclasses.replace(
            fine.with_layer(h_rest=self.mean(np.asarray(fine.depth))),
            domain=dataclasses.replace(domain, nx=domain.nx // factor, ny=domain.ny // factor),
            wet=self.wet_fraction > 0,
        )

    def mean(self, values: Array) -> Array:
        """Return the mean of a field at centres over the water of each block."""
        return _ratio(self._block_mean(np.where(self._wet, values, 0.0)), self.wet_fraction)

    def concentration(self, values: Array, eta: Array) -> Array:
        """Return the mean of a tracer, weighted by thickness so that its total is kept."""
        h = self.fine.depth + eta
        return _ratio(self.mean(h * values), self.mean(h))

    def state(self, fine: Fields) -> Fields:
        eta, (h_u, h_v) = self.mean(fine.eta), face_thickness(self.fine, fine.eta)
        return Fields(eta, *self._velocities(h_u * fine.u, h_v * fine.v, eta))

    def acceleration(self, fine: Fields, tendency: Fields) -> Pair:
        """Return the tendency of the coarse velocities, when the state `fine` has this `tendency`."""
        state, (h_u, h_v) = self.state(fine), face_thickness(self.fine, fine.eta)
        thickening = tendency.eta * self.fine.nonlinear
        rise_u, rise_v = mean_at_faces(thickening)
        of_transport = self._velocities(
            h_u * tendency.u + rise_u * fine.u, h_v * tendency.v + rise_v * fine.v, state.eta
        )
        rises, thicknesses = mean_at_faces(self.mean(thickening)), face_thickness(self.coarse, state.eta)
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
    """The acceleration of the coarsened flow, less the acceleration that the coarse grid's own equations give.

    Pressure and rotation contribute too, since the coarse grid computes their differences less accurately. With
    `advection_only` they are left out on both grids.
    """

    def __init__(self, coarsening: Coarsening, advection_only: bool = False) -> None:
        self._coarsening = coarsening
        self._fine, self._coarse = (
            OfflineEvaluator(
                dataclasses.replace(basin.with_layer(gravity=0.0), f0=0.0, beta=0.0) if advection_only else basin
            )
            for basin in (coarsening.fine, coarsening.coarse)
        )

    def of(self, fine: Fields) -> Pair:
        u, v = self._coarsening.acceleration(fine, self._fine.tendency(fine))
        resolved = self._coarse.tendency(self._coarsening.state(fine))
        return u - resolved.u, v - resolved.v


def _ratio(values: Array, size: Array) -> Array:
    return np.asarray(np.divide(values, size, out=np.zeros_like(values), where=size > 0))
