"""Check a scheme's declared `max_rate` and `reach`, from which the solver sets its time step and its halos."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Term
from gyresweep_solver.basin.stepping.rates import Extremes, RateEstimator
from gyresweep_solver.checker import cases, small_basins
from gyresweep_solver.checker.harness import RATE_CAP, PluginHarness, wide_reach
from gyresweep_solver.checker.report import CheckResult
from gyresweep_solver.contract.array_schemes import ArrayScheme, no_rate
from gyresweep_solver.contract.plugins import MAX_REACH

_SPIN_UP_ITERATIONS, _COUNTED_ITERATIONS = 80, 20  # of the power iteration
_SPEEDS = (*small_basins.SPEEDS, 10.0)


def check_max_rate(term: Term[Any], returns_energy: bool = False) -> CheckResult:
    """Check that no flow is damped faster than `max_rate`, plus the cap if the scheme has one."""
    worst, fastest = (0.0, ""), 0.0
    for basin in small_basins.friction_basins():
        harness = PluginHarness(term, basin)
        estimator = RateEstimator(small_basins.with_friction(basin, term))
        for found, flows in _fastest_flows(harness, returns_energy):
            states = (Extremes.of(basin, 0.0, *harness.as_fields(flow)) for flow in flows)
            declared = max(estimator.of(extremes).friction for extremes in states)
            if term.plugin.capped:
                declared += RATE_CAP
            words = (
                f"a flow in {small_basins.describe(basin)} decays at {found:.4g} 1/s, against a declared {declared:.4g}"
            )
            worst = max(worst, (found * (1 - harness.tolerance) / max(declared, 1e-300), words))
            fastest = max(fastest, found)
    if term.plugin.max_rate is no_rate:
        if not fastest:
            return None, "it declares no max_rate, and no damping was found that would need one"
        return None, (
            f"it declares no max_rate, so dt: auto takes no account of it; the fastest damping found, at up to "
            f"{_SPEEDS[-1]:g} m/s on cells of 10 by 12 km, is {fastest:.3g} 1/s, which needs dt < {1 / fastest:.3g} s"
        )
    if worst[0] <= 1 + 1e-6:
        beyond = ", beyond the rate of advection," if returns_energy and harness.matrix is None else ""
        return True, f"the fastest damping found{beyond} is {worst[0]:.0%} of the bound"
    advice = "raise max_rate" if harness.is_array_scheme else "raise max_rate, or cap the viscosity"
    return False, f"{worst[1]}; {advice}"


def fastest_rate(harness: PluginHarness) -> float:
    """Return the fastest damping rate that is found in one basin."""
    return max(rate for rate, _ in _fastest_flows(harness, returns_energy=False))


def _fastest_flows(harness: PluginHarness, returns_energy: bool) -> list[tuple[float, Array]]:
    """Return the fastest damping rates, each with flows that show it.

    The rate is the spectral radius, or for a nonlinear scheme the growth under power iteration at each speed. A flow
    that is amplified does not count, nor does a force that is there at rest.

    A nonlinear scheme that `returns_energy` stands for the advection of eddies. The part of its force that is the same
    for a flow and for its reverse is not damping. The rest counts only beyond the rate of advection, for which the time
    step has wide.
    """
    if harness.matrix is not None:
        rates = np.linalg.eigvals(harness.matrix / harness.h[:, np.newaxis])
        sizes = np.abs(rates)
        # A scheme that only amplifies still has rates of either sign that are zero but for rounding.
        is_damped = (rates.real <= 0.5 * sizes) & (sizes > max(1e-9, harness.tolerance) * sizes.max(initial=0.0))
        return [(sizes[is_damped].max(initial=0.0), harness.random_flows((0.0,)))]
    flows, tiny, growth, tried = harness.random_flows(_SPEEDS), 1e-100, [], []
    at_rest = harness.forces(np.zeros(harness.size))
    for _ in range(_COUNTED_ITERATIONS + _SPIN_UP_ITERATIONS // (8 if harness.is_array_scheme else 1)):
        tried.append(flows)
        forces = harness.forces(flows)
        change = -((forces - harness.forces(-flows)) / 2 if returns_energy else forces - at_rest) / harness.h
        rounding = max(1e-13, harness.tolerance) * np.abs(forces).max(axis=1)
        change[np.abs(change * harness.h).max(axis=1) < rounding] = 0.0
        growth.append(np.sqrt((change**2 @ harness.h + tiny**2) / (flows**2 @ harness.h + tiny)))
        amplified = (flows * change) @ harness.h < -0.5 * growth[-1] * (flows**2 @ harness.h)
        flows = change * (_SPEEDS / (np.abs(change).max(axis=1) + tiny))[:, np.newaxis]
    advection = (
        np.multiply(_SPEEDS, 1 / small_basins.SETTING.dx + 1 / small_basins.SETTING.dy) if returns_energy else 0.0
    )
    rates = (np.exp(np.log(growth[-_COUNTED_ITERATIONS:]).mean(axis=0)) - advection) * ~amplified
    return list(zip(np.where(rates > 1e-40, rates, 0.0).tolist(), np.stack(tried[-2:], axis=1), strict=True))


def check_reach(term: Term[Any], measured: dict[str, int]) -> CheckResult:
    """Check the declared reach against the distances from `measure_reach`."""
    needed = max(measured.values())
    found = f"the force feels the velocity {measured['velocity']} and the thickness {measured['thickness']} cells away"
    if measured["memory"] > max(measured["velocity"], measured["thickness"]):
        found += f", and its memory needs a reach of {measured['memory']}"
    if needed <= term.reach:
        return True, found
    if needed > MAX_REACH:
        found, advice = f"it feels more than {MAX_REACH} cells, which is the most that can be declared", ""
    else:
        found, advice = f"{found}, but reach is {term.reach}", f"declare reach={needed}"
    if not _is_array_scheme(term):
        return False, f"{found}; {advice}" if advice else found
    found += "; that matters only to a steady solve"
    return None, f"{found}, for which {advice}" if advice else found


def measure_reach(term: Term[Any]) -> dict[str, int]:
    """Return the reach that the velocity, the thickness and the memories each need, found by perturbing them in turn.

    A memory, and the velocity that its tendency reads, are valid in the whole halo, which is one cell wider than the
    reach.
    """
    wide = wide_reach(MAX_REACH if _is_array_scheme(term) else term.reach)
    nx, ny = (wide + 4, wide + 3) if wide > wide_reach(1) else (2 * wide + 2, 2 * wide + 1)
    harness = PluginHarness(term, small_basins.coastal_basin(nx, ny))
    flows = harness.random_flows(small_basins.SPEEDS)
    effects, measured = harness.effects(flows), dict.fromkeys(("velocity", "thickness", "memory"), 0)
    places = {output.label: harness.points[output.at] for output in cases.outputs(term)}
    places[cases.FORCE] = harness.j, harness.i
    # A Fourier transform in an array scheme spreads rounding errors everywhere.
    rounding = max(1e-13, harness.tolerance) if harness.is_array_scheme else 0.0

    def farthest(nudged: Array, rows: Any, j: Any, i: Any) -> Iterator[tuple[bool, int]]:
        """For each effect, yield whether it is the force, and how many cells from (j, i) it has changed."""
        for label, values in harness.effects(nudged).items():
            before, (at_j, at_i) = effects[label][rows], places[label]
            changed = np.abs(values - before) > rounding * np.abs(before).max(axis=-1, keepdims=True)
            yield label == cases.FORCE, int((np.maximum(np.abs(at_j - j), np.abs(at_i - i)) * changed).max())

    faces = np.arange(0, harness.size, 5 if harness.is_array_scheme else 1)
    for n, speed in enumerate(small_basins.SPEEDS):
        nudged = flows[n] + speed * np.eye(harness.size)[faces]
        for is_force, cells in farthest(nudged, n, harness.j[faces, np.newaxis], harness.i[faces, np.newaxis]):
            key = "velocity" if is_force else "memory"
            measured[key] = max(measured[key], cells if is_force else cells - 1)
    some_cells = list(itertools.product(range(0, ny, 3), range(0, nx, 3)))
    for (j, i), factor in itertools.product(some_cells, (0.1, 3)):
        depth = np.array(harness.basin.depth)
        depth[j, i] *= factor
        harness.set_thickness(depth)
        for is_force, cells in farthest(flows, ..., j, i):
            key = "thickness" if is_force else "memory"
            measured[key] = max(measured[key], cells)
    harness.set_thickness(np.asarray(harness.basin.depth))
    for memory, (j, i) in itertools.product(cases.memories(term), some_cells):
        values, changed = harness.memory[memory.name], harness.memory[memory.name].copy()
        changed[j, i] = memory.example
        harness.set_memory(memory, changed)
        measured["memory"] = max(measured["memory"], *(cells - 1 for _, cells in farthest(flows, ..., j, i)))
        harness.set_memory(memory, values)
    return measured


def _is_array_scheme(term: Term[Any]) -> bool:
    return isinstance(term.plugin, ArrayScheme)
