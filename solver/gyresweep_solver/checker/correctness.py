"""Check a kernel for bugs: it must be reproducible and finite, and read and write only what it may."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Term
from gyresweep_solver.checker import small_basins
from gyresweep_solver.checker.cases import is_flux, outputs, result_label, result_name
from gyresweep_solver.checker.compiled_kernel import FIRST_ROW, GUARD_ROWS
from gyresweep_solver.checker.harness import PluginHarness, not_finite_when_empty
from gyresweep_solver.checker.report import CheckResult
from gyresweep_solver.contract.array_schemes import ArrayPlugin

_NX, _NY = 11, 9


def _coastal_harness(term: Term[Any], reporting: bool = False) -> PluginHarness:
    return PluginHarness(term, small_basins.coastal_basin(_NX, _NY), reporting=reporting)


def differing(found: Mapping[str, Array], expected: Mapping[str, Array], tolerance: float = 0.0) -> str | None:
    """Return the label of the first of a plugin's effects that is not as expected, or None."""
    for label, values in expected.items():
        allowed = max(1e-10, tolerance) * np.abs(values).max(axis=-1, keepdims=True)
        if not np.all(np.abs(found[label] - values) <= allowed):
            return label
    return None


def _arbitrary_values(shape: tuple[int, ...]) -> Array:
    """Return arbitrary values, which a correct kernel never reads."""
    return np.random.default_rng(3).uniform(1, 1e4, shape)


def check_reproducible(term: Term[Any]) -> CheckResult:
    """Check that the same state and seed give the same effects, with and without maps."""
    harness = _coastal_harness(term)
    states = harness.water.random(small_basins.SPEEDS)
    first = harness.effects(states)
    if label := differing(_coastal_harness(term).effects(states), first, harness.tolerance):
        source = "state.rng" if harness.is_array_scheme else "np.random, called by that name"
        return False, (
            f"{label} differs when one step is evaluated again, so no run can be repeated or restarted; "
            f"draw random numbers only from {source}, and keep what must last in its memory"
        )
    if any(output.is_map for output in outputs(term)):
        with_maps = _coastal_harness(term, reporting=True).effects(states)
        if label := differing(with_maps, first, harness.tolerance):
            return False, f"{label} changes with state.reporting, which may decide only whether maps are filled"
    return True, f"the same state and seed give the same {result_name(term)}"


def check_land(term: Term[Any]) -> CheckResult:
    """Check that the thickness on land changes nothing."""
    harness = _coastal_harness(term, reporting=True)
    states = harness.water.random(small_basins.SPEEDS)
    effects, tolerance = harness.effects(states), harness.tolerance
    for scale in (1, 1e-4):
        harness.set_thickness(harness.water.h, scale * _arbitrary_values(harness.layout.shape))
        if label := differing(harness.effects(states, finite=False), effects, tolerance):
            if is_flux(term):
                advice = "multiply a slope by grid.wet_u or grid.wet_v, and use mean_at_corner"
                return False, f"the interface or the thickness on land changes {label}; {advice}"
            means = "mean_at_corner" if harness.is_array_scheme else "state.h_corner or mean_at_corner"
            return False, f"the thickness on land changes {label}; use {means}, or mask it"
    return True, f"{result_label(term)} is the same whatever the thickness on land"


def check_rest(term: Term[Any]) -> CheckResult:
    """Check that the effects are finite at rest, at tiny speeds, in a uniform flow, and beside an empty layer."""
    harness = _coastal_harness(term)
    water = harness.water
    uniform = np.pad(np.tile(0.1 * harness.is_u, water.flow_count), (0, water.size - water.flow_size))
    if label := harness.not_finite_in(np.concatenate([water.random((0.0, 1e-200, 1e-30)), [uniform]])):
        advice = f"look for a division by {'slope or shear' if is_flux(term) else 'speed or strain'}"
        return False, f"{label} is NaN or infinite at rest or in a uniform flow; {advice}"
    if label := not_finite_when_empty(term):
        advice = "look for a division by a thickness or a root of one, and put a floor under it"
        return False, f"{label} is NaN or infinite beside an empty layer; {advice}"
    if water.is_layered:
        return True, "at rest, at the tiniest speeds, in a uniform flow and beside an empty layer"
    return True, "at rest, at the tiniest speeds and in a uniform flow"


def check_inputs(term: Term[Any]) -> CheckResult:
    """Check that the kernel does not write to the state, the grid, the parameters or its memories."""
    if isinstance(term.plugin, ArrayPlugin):
        return True, "an array scheme is given copies"
    harness = _coastal_harness(term, reporting=True)
    kernel, (state,) = harness.compiled, harness.water.random((0.1,))
    kernel.set_state(state)
    inputs = {name: kernel.field(name) for name in kernel.inputs} | kernel.arrays
    before = {name: values.copy() for name, values in inputs.items()}
    harness.forces(state, finite=False)
    changed = [name for name in before if not np.array_equal(inputs[name], before[name], equal_nan=True)]
    if kept := next((name for name in changed if name in kernel.memories), None):
        return False, f"it writes to {kept}, which only the solver may; set {kept}_tendency instead"
    if changed:
        return False, f"it writes to {', '.join(changed)}; a kernel may write only to work and {result_name(term)}"
    return True, "the state, the grid and the parameters are as they were"


def check_adding(term: Term[Any]) -> CheckResult:
    """Check that the kernel adds to the force or flux, and neither overwrites it nor depends on it."""
    if isinstance(term.plugin, ArrayPlugin):
        return True, "the solver adds what an array scheme returns"
    harness = _coastal_harness(term)
    states = harness.water.random((0.1,))
    effects, result, name = harness.effects(states), harness.result_label, result_name(term)
    earlier = float(np.abs(effects[result]).max()) or 1.0
    expected = effects | {result: effects[result] + earlier}
    label = differing(_coastal_harness(term).effects(states, already=earlier), expected)
    if label is None:
        return True, "so it can stand in a list of schemes"
    others = f"{result} of the schemes before it in a list"
    if label != result:
        return False, f"{label} depends on {others}; do not read {name}.u or {name}.v"
    return False, f"it overwrites {others}; use += on {name}.u and {name}.v"


def check_bounds(term: Term[Any]) -> CheckResult:
    """Check that the kernel reads and writes within bounds.

    In a run, the scratch fields hold another band's values, and the state is valid only within the reach.
    """
    if isinstance(term.plugin, ArrayPlugin):
        return True, "an array scheme is given whole arrays"
    for basin in (
        small_basins.coastal_basin(_NX, _NY),
        small_basins.make_basin(small_basins.rough_depth(_NX, _NY), None),
    ):
        for reporting in {False, any(output.is_map for output in outputs(term))}:
            if fault := _bounds_fault(term, basin, reporting):
                return False, fault
    return True, "junk in its scratch and beyond its reach changes nothing, and it writes only inside its fields"


def _bounds_fault(term: Term[Any], basin: Basin, reporting: bool) -> str | None:
    """Fill all that the kernel may not read with arbitrary values. Return the fault that this shows, or None."""
    reach = term.reach
    # Random numbers fall on the same points only if the rows are as long.
    clean = PluginHarness(term, basin, reach if term.plugin.is_random else None, reporting=reporting)
    tight = PluginHarness(term, basin, reach, reporting=reporting)
    kernel, states = tight.compiled, clean.water.random((0.1,))
    for name in (*kernel.inputs, *kernel.outputs):
        field = kernel.field(name, guards=True)
        rows = np.arange(len(field)) - FIRST_ROW
        invalid = _is_guard(field) | (name in kernel.outputs)
        if name in ("h", "h_corner", "z", "h_above", "h_below"):
            first_valid = 1 - reach if name == "h_corner" else -reach
            invalid |= (rows < first_valid) | (rows >= _NY + reach)
        if name in kernel.memories:
            invalid |= (rows < -tight.layout.halo) | (rows >= _NY + tight.layout.halo)
        field[invalid] = _arbitrary_values(field.shape)[invalid]
    kernel.value_on_entry = 1e30
    guard = _is_guard(kernel.block[0])
    before = kernel.block[:, guard]
    effects = tight.effects(states, finite=False)
    if not np.array_equal(kernel.block[:, guard], before):
        return "it writes beyond the end of a field; write only at the points that points() gives"
    label = differing(effects, clean.effects(states))
    if label is None:
        return None
    if label != tight.result_label and np.any(np.abs(effects[label]) > 0.5 * kernel.value_on_entry):
        return f"{label} holds junk on entry; set it with =, at every point of points(grid)"
    fault = "reads scratch that it has not filled, or state beyond its reach; widen a margin or the reach"
    return f"{'it' if label == tight.result_label else label} {fault}"


def _is_guard(field: Array) -> Any:
    """Return a mask of the guard rows of a field."""
    rows = np.arange(len(field))
    return (rows < GUARD_ROWS) | (rows >= len(field) - GUARD_ROWS)
