"""Biharmonic friction with backscatter from a prognostic sub-grid energy."""

import math
from typing import Any

import numpy as np

from gyresweep_plugins.friction.stress import add_weighted_stress_twice
from gyresweep_plugins.friction.viscosity import BIHARMONIC, ROOT_VISCOSITY
from gyresweep_solver import (
    VISCOSITY_MAP,
    Derived,
    Field,
    Force,
    Grid,
    Memory,
    Parameter,
    Point,
    Scales,
    State,
    friction_scheme,
    inline,
    like,
    points,
)
from gyresweep_solver import stencils as s

PARAMETERS = [
    *BIHARMONIC,
    Parameter(
        "rossby_limit", unit="1", meaning="R: half is returned where the strain is R times f", example=8, minimum=0
    ),
    Parameter("coefficient", unit="1", meaning="C, of the negative viscosity", example=0.4, default=0.4, minimum=0),
    Parameter(
        "diffusivity",
        unit="m^2/s",
        meaning="K, of the sub-grid energy; by default viscosity / max(dx, dy)^2",
        example=100,
        optional=True,
        minimum=0,
    ),
]
# K is the first of these, plus the second over the grid length squared.
DIFFUSIVITY = [
    Derived("k_given", lambda params: np.nan_to_num(params.diffusivity)),
    Derived("k_by_default", lambda params: params.viscosity * np.isnan(params.diffusivity), field=True),
]
ENERGY = Memory("energy", unit="m^3/s^2", meaning="depth-integrated sub-grid energy", example=0.1)


def max_rate(params: Any, scales: Scales) -> Any:
    """Bound the damping of the flow and the diffusion of the energy. The negative viscosity damps nothing."""
    diffusivity = params.k_given + params.k_by_default / max(scales.dx, scales.dy) ** 2
    of_flow = params.viscosity * (scales.wavenumber_squared * scales.h_ratio) ** 2
    return max(of_flow, diffusivity * scales.wavenumber_squared)


@inline
def _product_at_centre(a: Field, b: Field, p: Point) -> float:
    """Return the mean of a times b over a cell's four corners."""
    north = p.north
    total = a[p] * b[p] + a[p.east] * b[p.east] + a[north] * b[north] + a[north.east] * b[north.east]
    return like(total, 0.25) * total


@inline
def _gain_from_dissipation(state: State, grid: Grid, params: Any, work: Any) -> None:
    """Set the energy's tendency to its share c of the dissipation by the stress in `work.tension` and `work.shear`."""
    tiny = like(grid.dx, 1e-30)  # where f R and the strain both vanish, so does the dissipation
    for p in points(grid):
        limit, squared = params.rossby_limit * abs(state.f[p]), work.t[p] * work.t[p]
        strain = math.sqrt(squared + _product_at_centre(work.s, work.s, p))
        work.u[p] = limit / (limit + strain + tiny)
    for p in points(grid):
        lost = work.tension[p] * work.t[p] + _product_at_centre(work.shear, work.s, p)
        work.energy_tendency[p] = work.u[p] * lost


@inline
def _scatter_back(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """Add the force of the negative viscosity, and take the work that it does from the sub-grid energy."""
    scale, zero = -params.coefficient * max(grid.dx, grid.dy), like(grid.dx, 0.0)
    for p in points(grid, margin=2):
        energy = work.energy[p] if work.energy[p] > 0 else zero
        work.viscosity[p] = scale * math.sqrt((energy + energy) / state.h[p])
    for p in points(grid, margin=1):
        work.tension[p] = work.viscosity[p] * state.h[p] * work.t[p]
    for p in points(grid, margin=1):
        work.shear[p] = s.mean_at_corner(work.viscosity, grid, p) * state.h_corner[p] * work.s[p]
    s.add_stress_divergence(force, work.tension, work.shear, grid)
    for p in points(grid):
        work.energy_tendency[p] += work.tension[p] * work.t[p] + _product_at_centre(work.shear, work.s, p)


@inline
def _diffuse(grid: Grid, params: Any, work: Any) -> None:
    """Add the diffusion of the sub-grid energy to its tendency."""
    inverse = min(grid.inv_dx, grid.inv_dy)
    given, per_area, by_default = params.k_given, inverse * inverse, params.k_by_default
    for p in points(grid):
        work.u[p] = (given + per_area * by_default.u[p]) * grid.wet_u[p] * s.ddx_at_u(work.energy, grid, p)
    for p in points(grid, margin=1):
        work.v[p] = (given + per_area * by_default.v[p]) * grid.wet_v[p] * s.ddy_at_v(work.energy, grid, p)
    for p in points(grid):
        work.energy_tendency[p] += s.divergence_at_centre(work.u, work.v, grid, p)


@friction_scheme(
    parameters=PARAMETERS,
    derived=[ROOT_VISCOSITY, *DIFFUSIVITY],
    viscosities=["root_viscosity"],
    munk_viscosity="viscosity",
    max_rate=max_rate,
    work=["centre", "corner", "tension", "shear", "u", "v", "t", "s"],
    reach=2,
    memory=[ENERGY],
    maps=[VISCOSITY_MAP],
)
def backscatter(state: State, grid: Grid, params: Any, work: Any, force: Force) -> None:
    """`biharmonic-symmetric`, and a negative viscosity that returns part of the energy that it dissipates.

    After Jansen et al. (2015) and Klöwer et al. (2018). It adds div(nu h T, nu h S) to h F, with
    nu = -C max(dx, dy) sqrt(2 max(e/h, 0)). The sub-grid energy e starts at 0, and de/dt = c E + nu h D^2 + K lap(e).
    E is the biharmonic dissipation, D^2 = T^2 + S^2, and c = 1 / (1 + D / (|f| R)). So where f or R is 0, nothing is
    kept. e is not advected and crosses no wall. It is stored as `memory_energy`, and nu as `map_viscosity`.
    """
    for p in points(grid, margin=2):
        work.centre[p] = params.root_viscosity.centre[p] * state.h[p]
        work.corner[p] = params.root_viscosity.corner[p] * state.h_corner[p]
    for p in points(grid, margin=2):
        work.t[p] = work.tension[p] = s.tension_at_centre(state.u, state.v, grid, p)
    for p in points(grid, margin=2):
        work.s[p] = work.shear[p] = s.shear_at_corner(state.u, state.v, grid, p)
    add_weighted_stress_twice(force, state, grid, work)
    _gain_from_dissipation(state, grid, params, work)
    _scatter_back(state, grid, params, work, force)
    _diffuse(grid, params, work)
