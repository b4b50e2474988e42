"""Whether what a scheme declares of itself is true: the solver sets its time step and its halos by that."""

import itertools
from typing import Any

import numpy as np

from gyresweep_solver.basin.description import Term
from gyresweep_solver.basin.stepping.stability import RateSurvey
from gyresweep_solver.checker import scenes
from gyresweep_solver.checker.probe import AMPLE_REACH, RATE_CAP, Probe
from gyresweep_solver.checker.report import Finding

_SETTLING, _COUNTED = 80, 20


def check_max_rate(term: Term[Any]) -> Finding:
    worst = (0.0, "")
    for basin in scenes.friction_scenes():
        probe = Probe(term, basin)
        declared = RateSurvey(scenes.with_friction(basin, term)).of_initial_state().friction
        declared += RATE_CAP * term.plugin.capped
        found = fastest_rate(probe)
        words = f"a flow in {scenes.describe(basin)} decays at {found:.4g} 1/s, against a declared {declared:.4g}"
        worst = max(worst, (found / max(declared, 1e-300), words))
    if worst[0] <= 1 + 1e-6:
        return True, f"the fastest damping found is {worst[0]:.0%} of the bound"
    return False, f"{worst[1]}; raise max_rate, or cap the viscosity"


def fastest_rate(probe: Probe) -> float:
    """The spectral radius, or for a nonlinear scheme the growth under power iteration at fixed speeds."""
    if probe.matrix is not None:
        return float(np.abs(np.linalg.eigvals(probe.matrix / probe.h[:, np.newaxis])).max())
    speeds = (*scenes.SPEEDS, 10.0)
    flows, tiny, growth = probe.random_flows(speeds), 1e-100, []
    for _ in range(_SETTLING + _COUNTED):
        change = -probe.forces(flows) / probe.h
        growth.append(np.sqrt((change**2 @ probe.h + tiny**2) / (flows**2 @ probe.h + tiny)))
        flows = change * (speeds / (np.abs(change).max(axis=1) + tiny))[:, np.newaxis]
    rate = float(np.exp(np.log(growth[_SETTLING:]).mean(axis=0)).max())
    return rate if rate > 1e-40 else 0.0


def check_reach(term: Term[Any]) -> Finding:
    """Nudge each velocity and some thicknesses in turn, and see how many cells away the force changes."""
    nx, ny = 2 * AMPLE_REACH + 2, 2 * AMPLE_REACH + 1
    probe = Probe(term, scenes.scene(scenes.rough(nx, ny), scenes.MIXED, scenes.coast(nx, ny)))
    flows = probe.random_flows(scenes.SPEEDS)
    forces = probe.forces(flows)

    def farthest(changed: Any, j: Any, i: Any) -> int:
        return int((np.maximum(np.abs(probe.j - j), np.abs(probe.i - i)) * changed).max())

    velocity = thickness = 0
    for flow, force, speed in zip(flows, forces, scenes.SPEEDS, strict=True):
        changed = probe.forces(flow + speed * np.eye(probe.size)) != force
        velocity = max(velocity, farthest(changed, probe.j[:, np.newaxis], probe.i[:, np.newaxis]))
    for j, i, factor in itertools.product(range(0, ny, 3), range(0, nx, 3), (0.1, 3)):
        depth = np.array(probe.basin.depth)
        depth[j, i] *= factor
        probe.set_thickness(depth)
        thickness = max(thickness, farthest(probe.forces(flows) != forces, j, i))
    found = f"the force feels the velocity {velocity} and the thickness {thickness} cells away"
    if max(velocity, thickness) <= term.reach:
        return True, found
    return False, f"{found}, but reach is {term.reach}; declare reach={max(velocity, thickness)}"
