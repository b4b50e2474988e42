"""A basin and its states on a coarser grid, and the sub-grid force that the coarse grid does not resolve.

A coarse cell is a block of fine cells. It is wet if any of them is wet, so that no water and no passage is lost. Its
depth and eta are means over that water, which keeps a flat bed flat and a level sea level. A coarse face carries the
transport of the fine faces along it. Each layer keeps its own volume and transports.
"""

import dataclasses

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Fields
from gyresweep_solver.offline.empty_layers import CarryingThickness, either_side, empty_cells
from gyresweep_solver.offline.evaluation import OfflineEvaluator

Pair = tuple[Array, Array]  # on the u and the v faces
_ALONG_X, _ALONG_Y = -1, -2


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
        """Return the mean of a tracer, weighted by thickness so that its total is kept, unless the block is empty."""
        h = self.fine.h_rest + eta
        return np.where(self.mean(h) > 0, _ratio(self.mean(h * values), self.mean(h)), self.mean(values))

    def state(self, fine: Fields) -> Fields:
        eta, velocities = self._eta(fine.eta), []
        for axis, flow in ((_ALONG_X, fine.u), (_ALONG_Y, fine.v)):
            transport = self._face_mean(CarryingThickness(self.fine, fine.eta, flow, axis).values * flow, axis)
            velocities.append(_ratio(transport, CarryingThickness(self.coarse, eta, transport, axis).values))
        return Fields(eta, *velocities)

    def acceleration(self, fine: Fields, tendency: Fields) -> Pair:
        """Return the tendency of the coarse velocities, when the state `fine` has this `tendency`."""
        state, thickening = self.state(fine), tendency.eta * self.fine.nonlinear

        def along(axis: int, flow: Array, change: Array, coarse_flow: Array) -> Array:
            # Water at rest is about to flow in the direction of its acceleration.
            h = CarryingThickness(self.fine, fine.eta, np.where(flow == 0, change, flow), axis)
            change = np.where(h.values == 0, 0.0, change)  # it is not defined between two empty cells
            of_transport = self._face_mean(h.values * change + h.of(thickening) * flow, axis)
            h = CarryingThickness(self.coarse, state.eta, np.where(coarse_flow == 0, of_transport, coarse_flow), axis)
            return _ratio(of_transport, h.values) - coarse_flow * _ratio(h.of(self.mean(thickening)), h.values)

        return along(_ALONG_X, fine.u, tendency.u, state.u), along(_ALONG_Y, fine.v, tendency.v, state.v)

    def _eta(self, fine_eta: Array) -> Array:
        """Return the coarse eta. Where an interface meets the bed within a block, it is not zero even at rest."""
        if not self.fine.interfaces:
            return self.mean(fine_eta)
        return np.asarray(self.mean(self.fine.h_rest + fine_eta) - self.coarse.h_rest)

    def _face_mean(self, values: Array, axis: int) -> Array:
        """Return the mean over the fine faces that make up each coarse face."""
        n, layers = self._factor, values.shape[:-2]
        if axis == _ALONG_X:
            return np.asarray(values[..., ::n].reshape(*layers, self.coarse.domain.ny, n, -1).mean(axis=-2))
        return np.asarray(values[..., ::n, :].reshape(*layers, -1, self.coarse.domain.nx, n).mean(axis=-1))

    def _block_mean(self, values: Array) -> Array:
        n, (*layers, ny, nx) = self._factor, values.shape
        return np.asarray(values.reshape(*layers, ny // n, n, nx // n, n).mean(axis=(-3, -1)))


class SubgridForce:
    """The acceleration of the coarsened flow, less the acceleration that the coarse grid's own equations give.

    Pressure and rotation contribute too, since the coarse grid computes their differences less accurately. With
    `advection_only` they are left out on both grids. The force is zero on the faces of a cell where its layer is empty.
    """

    def __init__(self, coarsening: Coarsening, advection_only: bool = False) -> None:
        self._coarsening = coarsening
        self._fine, self._coarse = (
            OfflineEvaluator(_without_gravity_and_rotation(basin) if advection_only else basin)
            for basin in (coarsening.fine, coarsening.coarse)
        )

    def of(self, fine: Fields) -> Pair:
        basin, state = self._coarsening.coarse, self._coarsening.state(fine)
        u, v = self._coarsening.acceleration(fine, self._fine.tendency(fine))
        resolved = self._coarse.tendency(state)
        empty = empty_cells(basin, state.eta) if basin.interfaces else np.zeros(state.eta.shape, dtype=bool)
        on_u, on_v = (np.logical_or(*either_side(empty, axis)) for axis in (_ALONG_X, _ALONG_Y))
        return np.where(on_u, 0.0, u - resolved.u), np.where(on_v, 0.0, v - resolved.v)


def _without_gravity_and_rotation(basin: Basin) -> Basin:
    interfaces = tuple(dataclasses.replace(interface, gravity=0.0) for interface in basin.interfaces)
    return dataclasses.replace(basin.with_layer(gravity=0.0), interfaces=interfaces, f0=0.0, beta=0.0)


def _ratio(values: Array, size: Array) -> Array:
    return np.asarray(np.divide(values, size, out=np.zeros_like(values), where=size > 0))
