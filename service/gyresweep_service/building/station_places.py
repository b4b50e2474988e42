"""Move stations into a basin's water, and find the grid points around each.

Only the coast decides where a station is read, so that a score from a store agrees with the run's own series.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.errors import shorten
from gyresweep_service.spec.values.file_fields import Mask
from gyresweep_solver.arrays import Array, Place
from gyresweep_solver.basin.description import Domain
from gyresweep_solver.output.stations import Interpolation

# A gauge on a pier is often a cell inland; and on a fine grid, in an inlet that the bathymetry does not have.
_NEAR_CELLS, _NEAR_SHARE = 2.5, 0.05
_CONNECTED_SHARE = 0.25  # of the largest body of water; a smaller body is cut off from it
_MOST_NOTES = 30


@dataclass(frozen=True)
class StationMove:
    """The move of one station into the connected water. `found` says where the station was."""

    name: str
    found: str
    distance: float
    is_far: bool

    @property
    def away(self) -> str:
        return f"{self.distance / 1000:.3g} km" if self.distance >= 999.5 else f"{self.distance:.3g} m"

    @property
    def note(self) -> str:
        doubt = "; that is far, so check its position" if self.is_far else ""
        moved = f"is moved {self.away} to the nearest connected water"
        return f"station {shorten(self.name)} is {self.found}, and {moved}{doubt}"


class StationPositions:
    """The positions `x` and `y` at which the stations are read. A station in a remote lake stays there."""

    def __init__(self, names: Sequence[str], x: Array, y: Array, domain: Domain, wet: Mask) -> None:
        self._domain, self._wet = domain, np.broadcast_to(wet, (domain.ny, domain.nx))
        self.x, self.y = np.array(x, dtype=float), np.array(y, dtype=float)
        self.moves: list[StationMove] = []
        connected, cells = _connected(self._wet, domain), self._cells()
        is_inside = distance_outside(self.x, self.y, domain) == 0
        if not (misplaced := np.flatnonzero(~(is_inside & connected[cells]))).size:
            return
        shore_x, shore_y = _shore(connected, domain)
        near = max(_NEAR_CELLS * max(domain.dx, domain.dy), _NEAR_SHARE * max(domain.lx, domain.ly))
        in_a_lake = is_inside & self._wet[cells]
        for n in misplaced.tolist():
            distances = np.hypot(shore_x - self.x[n], shore_y - self.y[n])
            nearest = int(np.argmin(distances))
            if not (in_a_lake[n] and distances[nearest] > near):
                found = (
                    "in water that is cut off" if in_a_lake[n] else "on land" if is_inside[n] else "outside the basin"
                )
                self.moves.append(
                    StationMove(names[n], found, float(distances[nearest]), bool(distances[nearest] > near))
                )
                self.x[n], self.y[n] = shore_x[nearest], shore_y[nearest]

    def notes(self) -> dict[str, str]:
        """Return a note for each moved station, by its name. Of very many, only those that move farthest are named."""
        ranked = sorted(self.moves, key=lambda move: -move.distance)
        told, rest = set(ranked[:_MOST_NOTES]), ranked[_MOST_NOTES:]
        notes = {move.name: move.note for move in self.moves if move in told}
        return notes | {"": f"{len(rest):,} more stations are moved, by up to {rest[0].away}"} if rest else notes

    def interpolation(self, place: Place) -> Interpolation:
        """Return the bilinear weights for each station, which never reach across land."""
        domain, wet = self._domain, self._wet
        i, along_x = _neighbours(self.x / domain.dx, domain.nx, place == "u", domain.periodic[0])
        j, along_y = _neighbours(self.y / domain.dy, domain.ny, place == "v", domain.periodic[1])
        j, i = np.repeat(j, 2, axis=1), np.tile(i, 2)
        own_j, own_i = (index[:, np.newaxis] for index in self._cells())
        if place == "centre":
            is_open = wet[j, i] & (wet[own_j, i] | wet[j, own_i])
        else:
            is_open = wet[j, own_i] if place == "u" else wet[own_j, i]
        return Interpolation(j, i, np.repeat(along_y, 2, axis=1) * np.tile(along_x, 2) * is_open)

    def _cells(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        domain = self._domain
        j, i = (self.y / domain.dy).clip(0, domain.ny - 1), (self.x / domain.dx).clip(0, domain.nx - 1)
        return j.astype(np.intp), i.astype(np.intp)


def distance_outside(x: Array, y: Array, domain: Domain) -> Array:
    return np.asarray(np.hypot(x - x.clip(0, domain.lx), y - y.clip(0, domain.ly)))


def _connected(wet: Mask, domain: Domain) -> Mask:
    """Return the mask of the main bodies of water."""
    if wet.all():
        return wet
    from gyresweep_service.inputs.regridding.connectivity import bodies_of  # scipy.sparse is slow to import

    bodies = bodies_of(wet, domain.periodic)
    sizes = np.bincount(bodies[wet], minlength=bodies.max() + 1)
    return np.asarray(wet & (sizes >= _CONNECTED_SHARE * sizes.max())[bodies])


def _shore(water: Mask, domain: Domain) -> tuple[Array, Array]:
    """Return the centres of the cells at the edge of `water`."""
    around = np.pad(water, 1)
    j, i = np.nonzero(water & ~(around[2:, 1:-1] & around[:-2, 1:-1] & around[1:-1, 2:] & around[1:-1, :-2]))
    return (i + 0.5) * domain.dx, (j + 0.5) * domain.dy


def _neighbours(position: Array, cells: int, on_faces: bool, periodic: bool) -> tuple[NDArray[np.intp], Array]:
    """Return the two points on either side of each position, which is given in cells, and their weights."""
    below, share = np.divmod(position if on_faces else position - 0.5, 1)
    pairs = np.stack([below, below + 1], axis=1)
    inside = pairs % cells if periodic else pairs.clip(0, cells if on_faces else cells - 1)
    return inside.astype(np.intp), np.stack([1 - share, share], axis=1)
