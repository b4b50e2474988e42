"""Check a scheme's declared `max_rate` and `reach`, from which the solver sets its time step and its halos."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Term
from gyresweep_solver.basin.stepping.rates import RateEstimator
from gyresweep_solver.checker import cases, small_basins
from gyresweep_solver.checker.harness import RATE_CAP, PluginHarness, wide_reach
from gyresweep_solver.checker.report import CheckResult
from gyresweep_solver.checker.responses import FASTEST_FLOW, Response, response_of, responses_in
from gyresweep_solver.contract.array_schemes import ArrayPlugin, no_rate
from gyresweep_solver.contract.plugins import MAX_REACH

_SPIN_UP_ITERATIONS, _COUNTED_ITERATIONS = 80, 20  # of the power iteration


def check_max_rate(term: Term[Any], returns_energy: bool = False) -> CheckResult:
    """Check that no flow or interface is damped faster than `max_rate`, plus the cap if the scheme has one."""
    worst, fastest = (0.0, ""), 0.0
    is_advective = returns_energy and not cases.is_flux(term)
    for response in responses_in(term, small_basins.friction_basins(), RATE_CAP):
        harness = response.harness
        for found, vectors in _fastest_damped(response, is_advective):
            basins = (harness.water.as_basin(state) for state in response.states(vectors))
            declared = max(RateEstimator(basin).of_initial_state().friction for basin in basins)
            if term.plugin.capped:
                declared += RATE_CAP
            words = f"{response.describe()} decays at {found:.4g} 1/s, against a declared {declared:.4g}"
            worst = max(worst, (found * (1 - harness.tolerance) / max(declared, 1e-300), words))
            fastest = max(fastest, found)
    if term.plugin.max_rate is no_rate:
        if not fastest:
            return None, "it declares no max_rate, and no damping was found that would need one"
        speeds = "" if cases.is_flux(term) else f"at up to {FASTEST_FLOW:g} m/s "
        return None, (
            f"it declares no max_rate, so dt: auto takes no account of it; the fastest damping found, {speeds}"
            f"on cells of 10 by 12 km, is {fastest:.3g} 1/s, which needs dt < {1 / fastest:.3g} s"
        )
    if worst[0] <= 1 + 1e-6:
        beyond = ", beyond the rate of advection," if is_advective and response.matrix is None else ""
        return True, f"the fastest damping found{beyond} is {worst[0]:.0%} of the bound"
    advice = "raise max_rate"
    if cases.is_flux(term):
        advice += ", or cap the diffusivity"
    elif not harness.is_array_scheme:
        advice += ", or cap the viscosity"
    return False, f"{worst[1]}; {advice}"


def fastest_rate(harness: PluginHarness) -> float:
    """Return the fastest damping rate that is found in one basin."""
    return max(rate for rate, _ in _fastest_damped(response_of(harness), is_advective=False))


def _fastest_damped(response: Response, is_advective: bool) -> list[tuple[float, Array]]:
    """Return the fastest damping rates, each with vectors that show it.

    The rate is the spectral radius, or for a nonlinear scheme the growth under power iteration at each amplitude. A
    vector that is amplified does not count, nor does a force that is there at rest.

    A nonlinear friction scheme that returns energy `is_advective`: it stands for the advection of eddies. The part of
    its force that is the same for a flow and for its reverse is not damping. The rest counts only beyond the rate of
    advection, for which the time step has room.
    """
    harness, weights, amplitudes = response.harness, response.weights, (*response.amplitudes, response.largest)
    if response.matrix is not None:
        rates = np.linalg.eigvals(response.matrix / weights[:, np.newaxis])
        sizes = np.abs(rates)
        # A scheme that only amplifies still has rates of either sign that are zero but for rounding.
        is_damped = (rates.real <= 0.5 * sizes) & (sizes > max(1e-9, harness.tolerance) * sizes.max(initial=0.0))
        return [(sizes[is_damped].max(initial=0.0), response.noise((0.0,)))]
    vectors, tiny, growth, tried = response.noise(amplitudes), 1e-100, [], []
    at_rest = response(np.zeros(response.size))
    for _ in range(_COUNTED_ITERATIONS + _SPIN_UP_ITERATIONS // (8 if harness.is_array_scheme else 1)):
        tried.append(vectors)
        forces = response(vectors)
        change = -((forces - response(-vectors)) / 2 if is_advective else forces - at_rest) / weights
        rounding = max(1e-13, harness.tolerance) * np.abs(forces).max(axis=1)
        change[np.abs(change * weights).max(axis=1) < rounding] = 0.0
        growth.append(np.sqrt((change**2 @ weights + tiny**2) / (vectors**2 @ weights + tiny)))
        amplified = (vectors * change) @ weights < -0.5 * growth[-1] * (vectors**2 @ weights)
        vectors = change * (amplitudes / (np.abs(change).max(axis=1) + tiny))[:, np.newaxis]
    advection = np.multiply(amplitudes, 1 / small_basins.SETTING.dx + 1 / small_basins.SETTING.dy) * is_advective
    rates = (np.exp(np.log(growth[-_COUNTED_ITERATIONS:]).mean(axis=0)) - advection) * ~amplified
    return list(zip(np.where(rates > 1e-40, rates, 0.0).tolist(), np.stack(tried[-2:], axis=1), strict=True))


def check_reach(term: Term[Any], measured: dict[str, int]) -> CheckResult:
    """Check the declared reach against the distances from `measure_reach`."""
    needed = max(measured.values())
    found = f"{cases.result_label(term)} feels the velocity {measured['velocity']} and "
    found += f"{'the interface or ' * cases.is_flux(term)}the thickness {measured['thickness']} cells away"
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
    if cases.is_flux(term) or cases.is_stacked(term):
        return True, "an array plugin for several layers is given whole arrays, so it needs no reach"
    found += "; that matters only to a steady solve"
    return None, f"{found}, for which {advice}" if advice else found


def measure_reach(term: Term[Any]) -> dict[str, int]:
    """Return the reach that the velocity, the thickness and the memories each need, found by perturbing them in turn.

    A memory, and the velocity that its tendency reads, are valid in the whole halo, which is one cell wider than the
    reach. The height of an interface counts as a thickness.
    """
    wide = wide_reach(MAX_REACH if _is_array_scheme(term) else term.reach)
    nx, ny = (wide + 4, wide + 3) if wide > wide_reach(1) else (2 * wide + 2, 2 * wide + 1)
    harness = PluginHarness(term, small_basins.coastal_basin(nx, ny))
    water, h = harness.water, harness.water.h
    states = water.random(small_basins.SPEEDS)
    effects, measured = harness.effects(states), dict.fromkeys(("velocity", "thickness", "memory"), 0)
    places = {output.label: harness.points[output.at][-2:] for output in cases.outputs(term)}
    places[harness.result_label] = harness.j, harness.i
    # A Fourier transform in an array scheme spreads rounding errors everywhere.
    rounding = max(1e-13, harness.tolerance) if harness.is_array_scheme else 0.0

    def farthest(nudged: Array, rows: Any, j: Any, i: Any) -> Iterator[tuple[bool, int]]:
        """For each effect, yield whether it is the force or flux, and how many cells from (j, i) it has changed."""
        for label, values in harness.effects(nudged).items():
            before, (at_j, at_i) = effects[label][rows], places[label]
            changed = np.abs(values - before) > rounding * np.abs(before).max(axis=-1, keepdims=True)
            yield label == harness.result_label, int((np.maximum(np.abs(at_j - j), np.abs(at_i - i)) * changed).max())

    entries = np.arange(0, water.size, 5 if harness.is_array_scheme else 1)
    parts = {"velocity": entries[entries < water.flow_size], "thickness": entries[entries >= water.flow_size]}
    for (n, speed), (part, moved) in itertools.product(enumerate(small_basins.SPEEDS), parts.items()):
        if moved.size:
            nudged = states[n] + speed * (moved[:, np.newaxis] == np.arange(water.size))
            for is_force, cells in farthest(nudged, n, water.j[moved, np.newaxis], water.i[moved, np.newaxis]):
                key = part if is_force else "memory"
                measured[key] = max(measured[key], cells if is_force else cells - (part == "velocity"))
    some_cells = list(itertools.product(range(0, ny, 3), range(0, nx, 3)))
    # A cell beside an interface must keep room for that interface.
    for (j, i), factor in itertools.product(some_cells, (0.5 if cases.is_flux(term) else 0.1, 3)):
        changed = h.copy()
        changed[..., j, i] *= factor
        harness.set_thickness(changed)
        for is_force, cells in farthest(states, ..., j, i):
            key = "thickness" if is_force else "memory"
            measured[key] = max(measured[key], cells)
    harness.set_thickness(h)
    for memory, (j, i) in itertools.product(cases.memories(term), some_cells):
        values, changed = harness.memory[memory.name], harness.memory[memory.name].copy()
        changed[..., j, i] = memory.example
        harness.set_memory(memory, changed)
        measured["memory"] = max(measured["memory"], *(cells - 1 for _, cells in farthest(states, ..., j, i)))
        harness.set_memory(memory, values)
    return measured


def _is_array_scheme(term: Term[Any]) -> bool:
    return isinstance(term.plugin, ArrayPlugin)
