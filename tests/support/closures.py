"""Small schemes that use the whole of the plugin contract, and a way to run one that is not installed."""

import numpy as np

from gyresweep_service.building.builder import Builder, timing_of
from gyresweep_service.limits import Limits
from gyresweep_service.spec.model.validation import ModelReader
from gyresweep_solver import (
    VISCOSITY_MAP,
    ArrayParameter,
    Derived,
    Memory,
    Parameter,
    Setting,
    array_scheme,
    friction_scheme,
    points,
)
from gyresweep_solver import array_stencils as whole
from gyresweep_solver import stencils as s
from gyresweep_solver.basin.description import Term
from gyresweep_solver.basin.simulation import Simulation

VISCOSITY = Parameter("viscosity", unit="m^2/s", meaning="viscosity", example=300)
KICK = Parameter("kick", unit="m/s^2", meaning="size of the random force", example=0, default=0)
PASSES = Parameter("passes", unit="1", meaning="of the filter", example=3, default=3)
TAPS = ArrayParameter("taps", meaning="factors of the viscosity", example={"a": [1.0, 2.0], "b": [[0.25]]})
MEMORY = [Memory("heat", initial=2.0), Memory("age")]


def harmonic_rate(params, scales):
    return params.viscosity * scales.wavenumber_squared * scales.h_ratio


@friction_scheme(
    parameters=[VISCOSITY, KICK, PASSES, TAPS],
    derived=[Derived("packed", lambda params: np.append(params.taps["a"], params.taps["b"]), array=True)],
    max_rate=lambda params, scales: 4 * harmonic_rate(params, scales),
    work=["tension", "shear", "spare"],
    reach=lambda params: params.passes + 1,
    memory=MEMORY,
    maps=[VISCOSITY_MAP],
)
def compiled_closure(state, grid, params, work, force):
    """A smoothed stress whose viscosity depends on its memory, f and the time."""
    factor, passes = 1.0 + 0.1 * np.sin(state.time / 1e5), int(params.passes)
    for k in range(len(params.packed)):
        factor *= params.packed[k]
    for p in points(grid, passes + 1):
        work.viscosity[p] = factor * params.viscosity * (1 + 1e3 * state.f[p] + np.tanh(work.heat[p]))
        work.tension[p] = work.viscosity[p] * state.h[p] * s.tension_at_centre(state.u, state.v, grid, p)
    s.smooth(work.tension, work.spare, grid.wet, grid, passes, 1)
    for p in points(grid, 1):
        work.shear[p] = params.viscosity * state.h_corner[p] * s.shear_at_corner(state.u, state.v, grid, p)
    s.add_stress_divergence(force, work.tension, work.shear, grid)
    for p in points(grid):
        work.heat_tendency[p] = 1e-5 * (s.u_at_centre(state.u, p) - work.heat[p])
        work.age_tendency[p] = 1.0
        force.u[p] += s.mean_at_u(state.h, p) * params.kick * np.random.normal()


@array_scheme(
    parameters=[VISCOSITY, KICK, PASSES, TAPS],
    max_rate=lambda params, scales: 4 * harmonic_rate(params, scales),
    memory=MEMORY[:1],
    maps=[VISCOSITY_MAP],
)
def array_closure(state, grid, params):
    """The same in NumPy."""
    factor = (1.0 + 0.1 * np.sin(state.time / 1e5)) * params.taps["a"].prod() * params.taps["b"].prod()
    state.maps["viscosity"] = viscosity = (
        factor * params.viscosity * (1 + 1e3 * state.f + np.tanh(state.memory["heat"]))
    )
    tension = viscosity * state.h * whole.tension_at_centre(state.u, state.v, grid)
    tension = whole.smooth(tension, grid.wet, grid, int(params.passes))
    shear = params.viscosity * whole.mean_at_corner(state.h, grid) * whole.shear_at_corner(state.u, state.v, grid)
    state.memory["heat"] += state.dt * 1e-5 * (whole.u_at_centre(state.u, grid) - state.memory["heat"]) * grid.wet
    state.memory["age"] = state.memory.get("age", np.zeros_like(state.h)) + state.dt
    kick = params.kick * state.rng.normal(size=state.u.shape)
    on_u = whole.stress_divergence_at_u(tension, shear, grid) / whole.mean_at_u(state.h, grid)
    return on_u + kick, whole.stress_divergence_at_v(tension, shear, grid) / whole.mean_at_v(state.h, grid)


def simulation_with(model, plugin, seed=0, band_rows=None, **given):
    """`model`, with `plugin` after its own friction."""
    validated = ModelReader(Limits()).read(model)
    basin = Builder().basin(validated)
    setting = Setting(dx=basin.domain.dx, dy=basin.domain.dy, f0=basin.f0, beta=basin.beta)
    term = Term(plugin.kernel.__name__, plugin, plugin.kernel_values(plugin.examples(given), setting), seed=(seed,))
    return Simulation(basin.with_layer(friction=(*basin.layer.friction, term)), timing_of(validated), band_rows)
