"""The instantaneous integrals over the basin. Powers come from the same kernels that the step calls."""

import math
from typing import Any

import numpy as np

from gyresweep_solver.basin.diagnostics.boundary_flow import given_tendency, sum_supply
from gyresweep_solver.basin.diagnostics.energy import potential_energy_of_layers
from gyresweep_solver.basin.diagnostics.fields import has_water
from gyresweep_solver.basin.diagnostics.torques import LeverArms, lever_arms_members, sum_torques, torques_from
from gyresweep_solver.basin.dynamics.equations import Dynamics, LayerTerms, fill_terms, forces_at_u, forces_at_v
from gyresweep_solver.basin.grid.time_levels import TimeLevel
from gyresweep_solver.basin.layered.equations import LayeredDynamics
from gyresweep_solver.native.bundles import Bundle, Integers, Numbers
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import points
from gyresweep_solver.native.lanes import masked
from gyresweep_solver.stencils import mean_at_u, mean_at_v, u_at_centre, v_at_centre, vorticity_at_corner

(
    _H_SPEED_SQUARED,
    _WIND,
    _FRICTION,
    _DRAG,
    _ETA_SQUARED,
    _THICKNESS,
    _VORTICITY_SQUARED,
    _MAX_SPEED_SQUARED,
    _CAPPED,
    _CELLS,
    _INFLOW,
    _BOUNDARY,
    _TORQUES,
) = range(13)


class _Band(Bundle):
    """One band of the sums."""

    terms: LayerTerms
    arms: LeverArms
    slot: Integers
    rises: Numbers


class Budgets:
    """The energy, powers, torques and volume of any state of a run."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._basin = dynamics.basin
        self._instant = dynamics.instant
        self._dynamics, self._rises = dynamics, np.zeros(dynamics.open_boundaries.cells.count)
        members = {"arms": lever_arms_members(dynamics.mesh), "slot": self._instant.slots, "rises": self._rises}
        self._passes = [
            dynamics.mesh.over_bands(_sum_up, _Band, members | {"terms": layer.terms}) for layer in dynamics.layers
        ]

    def series(self, slot: int, time: float = 0.0) -> dict[str, Any]:
        return {name: value for name, value in self.measure(slot, time).items() if name != "capped_share"}

    def capped_share(self, slot: int, time: float = 0.0) -> float:
        return float(self.measure(slot, time)["capped_share"])

    def measure(self, slot: int, time: float = 0.0) -> dict[str, Any]:
        """Return every series for the state in `slot`, and the share of cells in which a scheme caps its viscosity."""
        if self._rises.size:
            self._rises[:] = given_tendency(self._dynamics, slot, time)
        self._instant.move_to(slot, time)
        of_layers = [each.run() for each in self._passes]
        of_bands = np.concatenate(of_layers)
        with np.errstate(all="ignore"):  # a blow-up is reported elsewhere
            sums = of_bands.sum(axis=0).tolist()
        basin = self._basin
        area = basin.domain.dx * basin.domain.dy
        mass = basin.density * area
        series = {
            "kinetic_energy": 0.5 * mass * sums[_H_SPEED_SQUARED],
            "potential_energy": 0.5 * mass * basin.surface_gravity * sums[_ETA_SQUARED],
            "wind_power": mass * sums[_WIND],
            "friction_power": mass * sums[_FRICTION],
            "drag_power": mass * sums[_DRAG],
            "boundary_power": mass * sums[_BOUNDARY],
            "boundary_inflow": area * sums[_INFLOW],
            **torques_from(basin, sums[_TORQUES:]),
            "volume": area * sums[_THICKNESS],
            "enstrophy": 0.5 * area * sums[_VORTICITY_SQUARED],
            "max_speed": math.sqrt(of_bands[:, _MAX_SPEED_SQUARED].max()),
            "capped_share": sums[_CAPPED] / sums[_CELLS],
        }
        if not isinstance(self._dynamics, LayeredDynamics):
            return series
        state = self._dynamics.read(slot)
        with np.errstate(all="ignore"):
            series["potential_energy"] = mass * potential_energy_of_layers(basin, state)
            if basin.drying:
                return series | {"wet_area": area * np.count_nonzero(has_water(basin, state))}
            of_drag, of_flux = self._dynamics.interface_powers(slot, time)
            return series | {
                "layer_kinetic_energy": 0.5 * mass * np.sum(of_layers, axis=1)[:, _H_SPEED_SQUARED],
                "interface_drag_power": mass * of_drag,
                "interface_flux_power": mass * of_flux,
            }


def _sum_up(bands: Any, n: int, sums: Numbers) -> None:
    band = bands[n]
    terms, level = band.terms, band.terms.levels[band.slot[0]]
    for p in points(terms.grid):
        terms.plugins.friction.capped[p] = 0.0
    fill_terms(terms, level)
    _sum_faces(terms, level, sums)
    _sum_centres(terms, level, sums)
    sums[_INFLOW], sums[_BOUNDARY] = sum_supply(terms, level, band.rises)
    for index, torque in enumerate(sum_torques(band.arms, terms, level)):
        sums[_TORQUES + index] = torque


@inline
def _sum_faces(terms: LayerTerms, level: TimeLevel, sums: Numbers) -> None:
    energy = wind = friction = drag = 0.0
    for p in points(terms.grid):
        wind_u, friction_u, drag_u = forces_at_u(terms, level, p)
        wind_v, friction_v, drag_v = forces_at_v(terms, level, p)
        u, v = np.float64(terms.owned.u[p] * level.u[p]), np.float64(terms.owned.v[p] * level.v[p])
        hu, hv = mean_at_u(terms.layer.h, p) * u, mean_at_v(terms.layer.h, p) * v
        energy += hu * u + hv * v
        wind += wind_u * u + wind_v * v
        friction += friction_u * u + friction_v * v
        drag += drag_u * u + drag_v * v
    sums[_H_SPEED_SQUARED] = energy
    sums[_WIND] = wind
    sums[_FRICTION] = friction
    sums[_DRAG] = drag


@inline
def _sum_centres(terms: LayerTerms, level: TimeLevel, sums: Numbers) -> None:
    grid, u, v = terms.grid, level.u, level.v
    eta_squared = thickness = vorticity_squared = capped = cells = 0.0
    for p in points(grid):
        owned = np.float64(terms.owned.centre[p])
        eta = masked(owned, np.float64(level.eta[p]))
        eta_squared += eta * eta
        thickness += owned * terms.layer.h_rest[p] + eta
        capped += masked(owned, terms.plugins.friction.capped[p])
        cells += owned
        # A quarter of each of its corners belongs to a cell, which gives a corner on a wall its true area.
        south = vorticity_at_corner(u, v, grid, p) ** 2 + vorticity_at_corner(u, v, grid, p.east) ** 2
        north = vorticity_at_corner(u, v, grid, p.north) ** 2 + vorticity_at_corner(u, v, grid, p.north.east) ** 2
        vorticity_squared += 0.25 * masked(owned, south + north)
    fastest = 0.0
    for p in points(grid):
        fastest = max(fastest, masked(terms.owned.centre[p], u_at_centre(u, p) ** 2 + v_at_centre(v, p) ** 2))
    sums[_ETA_SQUARED] = eta_squared
    sums[_THICKNESS] = thickness
    sums[_VORTICITY_SQUARED] = vorticity_squared
    sums[_MAX_SPEED_SQUARED] = fastest
    sums[_CAPPED] = capped
    sums[_CELLS] = cells
