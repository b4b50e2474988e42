"""Whether what a scheme declares of itself is true: the solver sets its time step and its halos by that."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from gyresweep_solver.basin.description import Array, Term
from gyresweep_solver.basin.stepping.stability import Extremes, RateSurvey
from gyresweep_solver.checker import scenes, trials
from gyresweep_solver.checker.probe import RATE_CAP, Probe, ample
from gyresweep_solver.checker.report import Finding
from gyresweep_solver.contract.array_schemes import ArrayScheme, no_rate
from gyresweep_solver.contract.plugins import MAX_REACH

_SETTLING, _COUNTED = 80, 20
_SPEEDS = (*scenes.SPEEDS, 10.0)


def check_max_rate(term: Term[Any], returns_energy: bool = False) -> Finding:
    worst, fastest = (0.0, ""), 0.0
    for basin in scenes.friction_scenes():
        probe = Probe(term, basin)
        survey = RateSurvey(scenes.with_friction(basin, term))
        for found, flows in _fastest_flows(probe, returns_energy):
            declared = max(survey.of(Extremes.of(basin, 0.0, *probe.as_fields(flow))).friction for flow in flows)
            declared += RATE_CAP * term.plugin.capped
            words = f"a flow in {scenes.describe(basin)} decays at {found:.4g} 1/s, against a declared {declared:.4g}"
            worst, fastest = max(worst, (found * (1 - probe.blur) / max(declared, 1e-300), words)), max(fastest, found)
    if term.plugin.max_rate is no_rate:
        if not fastest:
            return None, "it declares no max_rate, and no damping was found that would need one"
        return None, (
            f"it declares no max_rate, so dt: auto takes no account of it; the fastest damping found, at up to "
            f"{_SPEEDS[-1]:g} m/s on cells of 10 by 12 km, is {fastest:.3g} 1/s, which needs dt < {1 / fastest:.3g} s"
        )
    if worst[0] <= 1 + 1e-6:
        beyond = ", beyond the rate of advection," * (returns_energy and probe.matrix is None)
        return True, f"the fastest damping found{beyond} is {worst[0]:.0%} of the bound"
    return False, f"{worst[1]}; raise max_rate" + ", or cap the viscosity" * (not probe.is_whole)


def fastest_rate(probe: Probe) -> float:
    return max(rate for rate, _ in _fastest_flows(probe, returns_energy=False))


def _fastest_flows(probe: Probe, returns_energy: bool) -> list[tuple[float, Array]]:
    """The spectral radius, or for a nonlinear scheme the growth under power iteration at each speed; with the flows.

    A flow that is amplified does not count, nor does a force that is there at rest. A nonlinear scheme that
    `returns_energy` stands for the advection of eddies: what it does alike to a flow and to its reverse is no damping,
    and the rest counts only beyond the rate of advection, for which the time step has room.
    """
    if probe.matrix is not None:
        rates = np.linalg.eigvals(probe.matrix / probe.h[:, np.newaxis])
        sizes = np.abs(rates)
        # A scheme that only amplifies still has rates of either sign that are zero but for rounding.
        is_damped = (rates.real <= 0.5 * sizes) & (sizes > max(1e-9, probe.blur) * sizes.max(initial=0.0))
        return [(sizes[is_damped].max(initial=0.0), probe.random_flows((0.0,)))]
    flows, tiny, growth, tried = probe.random_flows(_SPEEDS), 1e-100, [], []
    at_rest = probe.forces(np.zeros(probe.size))
    for _ in range(_COUNTED + _SETTLING // (8 if probe.is_whole else 1)):
        tried.append(flows)
        forces = probe.forces(flows)
        change = -((forces - probe.forces(-flows)) / 2 if returns_energy else forces - at_rest) / probe.h
        change[np.abs(change * probe.h).max(axis=1) < max(1e-13, probe.blur) * np.abs(forces).max(axis=1)] = 0.0
        growth.append(np.sqrt((change**2 @ probe.h + tiny**2) / (flows**2 @ probe.h + tiny)))
        amplified = (flows * change) @ probe.h < -0.5 * growth[-1] * (flows**2 @ probe.h)
        flows = change * (_SPEEDS / (np.abs(change).max(axis=1) + tiny))[:, np.newaxis]
    advection = np.multiply(_SPEEDS, 1 / scenes.SETTING.dx + 1 / scenes.SETTING.dy) * returns_energy
    rates = (np.exp(np.log(growth[-_COUNTED:]).mean(axis=0)) - advection) * ~amplified
    return list(zip(np.where(rates > 1e-40, rates, 0.0).tolist(), np.stack(tried[-2:], axis=1), strict=True))


def check_reach(term: Term[Any], felt: dict[str, int]) -> Finding:
    """`felt` is from `reach_felt`."""
    needed = max(felt.values())
    found = f"the force feels the velocity {felt['velocity']} and the thickness {felt['thickness']} cells away"
    if felt["memory"] > max(felt["velocity"], felt["thickness"]):
        found += f", and its memory needs a reach of {felt['memory']}"
    if needed <= term.reach:
        return True, found
    if needed > MAX_REACH:
        found, advice = f"it feels more than {MAX_REACH} cells, which is the most that can be declared", ""
    else:
        found, advice = f"{found}, but reach is {term.reach}", f"; declare reach={needed}"
    if not _is_whole(term):
        return False, found + advice
    return None, f"{found}; that matters only to a steady solve" + advice.replace(";", ", for which")


def reach_felt(term: Term[Any]) -> dict[str, int]:
    """Nudge velocities, thicknesses and memories in turn, and see how many cells away anything changes.

    Memory, and the velocity that its tendency feels, are good in the whole halo, which is a cell wider than the reach.
    """
    room = ample(MAX_REACH if _is_whole(term) else term.reach)
    nx, ny = (room + 4, room + 3) if room > ample(1) else (2 * room + 2, 2 * room + 1)
    probe = Probe(term, scenes.coastal(nx, ny))
    flows = probe.random_flows(scenes.SPEEDS)
    effects, felt = probe.effects(flows), dict.fromkeys(("velocity", "thickness", "memory"), 0)
    places = {output.label: probe.points[output.at] for output in trials.outputs(term)}
    places[trials.FORCE] = probe.j, probe.i
    rounding = max(1e-13, probe.blur) if probe.is_whole else 0.0  # a Fourier transform spreads it everywhere

    def farthest(nudged: Array, rows: Any, j: Any, i: Any) -> Iterator[tuple[bool, int]]:
        for label, values in probe.effects(nudged).items():
            before, (at_j, at_i) = effects[label][rows], places[label]
            changed = np.abs(values - before) > rounding * np.abs(before).max(axis=-1, keepdims=True)
            yield label == trials.FORCE, int((np.maximum(np.abs(at_j - j), np.abs(at_i - i)) * changed).max())

    faces = np.arange(0, probe.size, 5 if probe.is_whole else 1)
    for n, speed in enumerate(scenes.SPEEDS):
        nudged = flows[n] + speed * np.eye(probe.size)[faces]
        for is_force, cells in farthest(nudged, n, probe.j[faces, np.newaxis], probe.i[faces, np.newaxis]):
            key = "velocity" if is_force else "memory"
            felt[key] = max(felt[key], cells - (not is_force))
    some_cells = list(itertools.product(range(0, ny, 3), range(0, nx, 3)))
    for (j, i), factor in itertools.product(some_cells, (0.1, 3)):
        depth = np.array(probe.basin.depth)
        depth[j, i] *= factor
        probe.set_thickness(depth)
        for is_force, cells in farthest(flows, ..., j, i):
            key = "thickness" if is_force else "memory"
            felt[key] = max(felt[key], cells)
    probe.set_thickness(np.asarray(probe.basin.depth))
    for memory, (j, i) in itertools.product(trials.memories(term), some_cells):
        values, changed = probe.memory[memory.name], probe.memory[memory.name].copy()
        changed[j, i] = memory.example
        probe.set_memory(memory, changed)
        felt["memory"] = max(felt["memory"], *(cells - 1 for _, cells in farthest(flows, ..., j, i)))
        probe.set_memory(memory, values)
    return felt


def _is_whole(term: Term[Any]) -> bool:
    return isinstance(term.plugin, ArrayScheme)
