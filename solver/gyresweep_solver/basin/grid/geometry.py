"""Masks and wall conditions, on padded arrays."""

import numpy as np

from gyresweep_solver.basin.description import VANISHING_SHARE, Basin, on_water
from gyresweep_solver.basin.grid.layout import Layout, Padded
from gyresweep_solver.contract.parameters import Values


def west_of(padded: Padded) -> Padded:
    """Return, at each point, the value of its western neighbour."""
    return np.concatenate([padded[:, :1], padded[:, :-1]], axis=1)


def south_of(padded: Padded) -> Padded:
    """Return, at each point, the value of its southern neighbour."""
    return np.concatenate([padded[:1], padded[:-1]], axis=0)


def sum_at_corner(centre: Padded) -> Padded:
    """Return, at each corner, the sum over its four cells."""
    pairs = centre + west_of(centre)
    return np.asarray(pairs + south_of(pairs))


class Geometry:
    """The masks of a basin's wet, open and owned points, and the interpolation of fields between them."""

    def __init__(self, basin: Basin, layout: Layout) -> None:
        self._basin = basin
        self._layout = layout
        j, i = layout.indices
        inside = np.outer((j >= 0) & (j < basin.domain.ny), (i >= 0) & (i < basin.domain.nx))
        self.wet = layout.pad(basin.wet) & inside
        self.wet_u = self.wet & west_of(self.wet)
        self.wet_v = self.wet & south_of(self.wet)
        self.is_open = np.zeros_like(self.wet)
        for boundary in basin.open_boundaries:
            self.is_open |= layout.pad(boundary.cells) & self.wet
        # Water moves through the wet faces, except those between two cells of open boundaries.
        self.free_u = self.wet_u & ~(self.is_open & west_of(self.is_open))
        self.free_v = self.wet_v & ~(self.is_open & south_of(self.is_open))
        self.wet_count = sum_at_corner(self.wet.astype(np.uint8))
        # A periodic halo is wet, but its values are copies of points that some band computes.
        self.owned = np.zeros_like(self.wet)
        layout.interior(self.owned)[:] = True

    def corner_weight(self) -> Padded:
        """Return the inverse of the number of wet cells at each corner, or 0 if there is none."""
        return np.array([0, 1, 1 / 2, 1 / 3, 1 / 4]).take(self.wet_count)

    def slip(self) -> Padded:
        """Return the factor on derivatives at corners, which applies the slip condition.

        Along a straight wall the velocity is half a cell from the wall, so no slip doubles the difference.
        At the tip of a headland the neighbouring face lies on the coast itself, a whole cell away.
        """
        domain = self._basin.domain
        condition = np.full(self.wet.shape, domain.walls.coast)
        j, i = self._layout.indices
        if not domain.periodic[0]:
            condition[:, i == 0], condition[:, i == domain.nx] = domain.walls.west, domain.walls.east
        if not domain.periodic[1]:
            condition[j == 0], condition[j == domain.ny] = domain.walls.south, domain.walls.north
        condition *= np.array([0.0, 2.0, 2.0, 1.0, 1.0]).take(self.wet_count)
        condition[self.wet_count == 4] = 1.0
        return condition

    def at_centres(self, values: Values) -> Padded:
        """Return a field padded, with a harmless value on land in place of whatever was given there."""
        if np.ndim(values) == 0:
            return np.asarray(values)
        return np.where(self.wet, self._layout.pad(values), on_water(values, self._basin.wet).max())

    def surface_floor(self) -> Padded:
        """Return the height of the surface below which the water has vanished, or minus infinity where it cannot."""
        basin = self._basin
        can_vanish = self.wet & self.owned & ((basin.nonlinear or basin.has_forced_level) and not basin.drying)
        return np.where(can_vanish, (VANISHING_SHARE - 1) * self.at_centres(basin.depth), -np.inf)

    def face_depths(self) -> tuple[Padded, Padded]:
        """Return the depth on u and on v faces, with zero where no water moves."""
        depths = self.staggered(np.maximum(self._basin.depth, 0.0), is_viscosity=False)
        return np.where(self.free_u, depths["u"], 0.0), np.where(self.free_v, depths["v"], 0.0)

    def staggered(self, values: Values, is_viscosity: bool) -> dict[str, Padded]:
        """Return a field at centres, and its mean over wet cells at faces and corners.

        The stress at a corner passes through the cells around it in series, so a viscosity takes the harmonic mean.
        """
        centre = self.at_centres(values)
        if centre.ndim == 0:
            return dict.fromkeys(("centre", "corner", "u", "v"), centre)
        with np.errstate(all="ignore"):  # one cell with no viscosity gives a corner with none
            if is_viscosity and centre.min() >= 0:
                corner = self.wet_count / sum_at_corner(np.where(self.wet, 1 / np.abs(centre), 0.0))
            else:
                corner = sum_at_corner(centre * self.wet) * self.corner_weight()
        return {
            "centre": centre,
            "corner": np.where(self.wet_count, corner, centre),
            "u": 0.5 * (centre + west_of(centre)),
            "v": 0.5 * (centre + south_of(centre)),
        }
