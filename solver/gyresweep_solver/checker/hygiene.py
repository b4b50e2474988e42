"""Whether a kernel reads only what it may, and writes only where it should."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gyresweep_solver.basin.description import Array, Basin, Term
from gyresweep_solver.checker import scenes
from gyresweep_solver.checker.compiled import FIRST_ROW, GUARD_ROWS
from gyresweep_solver.checker.probe import Probe
from gyresweep_solver.checker.report import Finding
from gyresweep_solver.checker.trials import FORCE, outputs
from gyresweep_solver.contract.array_schemes import ArrayScheme

_NX, _NY = 11, 9


def _coastal(term: Term[Any], reporting: bool = False) -> Probe:
    return Probe(term, scenes.coastal(_NX, _NY), reporting=reporting)


def differing(found: Mapping[str, Array], expected: Mapping[str, Array], blur: float = 0.0) -> str | None:
    """The first of a plugin's effects that is not as expected."""
    for label, values in expected.items():
        allowed = max(1e-10, blur) * np.abs(values).max(axis=-1, keepdims=True)
        if not np.all(np.abs(found[label] - values) <= allowed):
            return label
    return None


def _junk(shape: tuple[int, ...]) -> Array:
    return np.random.default_rng(3).uniform(1, 1e4, shape)


def check_reproducible(term: Term[Any]) -> Finding:
    probe = _coastal(term)
    flows = probe.random_flows(scenes.SPEEDS)
    first = probe.effects(flows)
    if label := differing(_coastal(term).effects(flows), first, probe.blur):
        source = "state.rng" if probe.is_whole else "np.random, called by that name"
        return False, (
            f"{label} differs when one step is evaluated again, so no run can be repeated or restarted; "
            f"draw random numbers only from {source}, and keep what must last in its memory"
        )
    shows_maps = any(output.is_map for output in outputs(term))
    if shows_maps and (label := differing(_coastal(term, reporting=True).effects(flows), first, probe.blur)):
        return False, f"{label} changes with state.reporting, which may decide only whether maps are filled"
    return True, "the same state and seed give the same force"


def check_land(term: Term[Any]) -> Finding:
    probe = _coastal(term, reporting=True)
    flows = probe.random_flows(scenes.SPEEDS)
    effects, blur = probe.effects(flows), probe.blur
    for scale in (1, 1e-4):
        probe.set_thickness(np.asarray(probe.basin.depth), scale * _junk(probe.layout.shape))
        if label := differing(probe.effects(flows, finite=False), effects, blur):
            means = "mean_at_corner" if probe.is_whole else "state.h_corner or mean_at_corner"
            return False, f"the thickness on land changes {label}; use {means}, or mask it"
    return True, "the force is the same whatever the thickness on land"


def check_rest(term: Term[Any]) -> Finding:
    probe = _coastal(term)
    flows = np.concatenate([probe.random_flows((0.0, 1e-200, 1e-30)), [0.1 * probe.is_u]])
    for label, values in probe.effects(flows, finite=False).items():
        if not np.isfinite(values).all():
            advice = "look for a division by speed or strain"
            return False, f"{label} is NaN or infinite at rest or in a uniform flow; {advice}"
    return True, "at rest, at the tiniest speeds and in a uniform flow"


def check_inputs(term: Term[Any]) -> Finding:
    if isinstance(term.plugin, ArrayScheme):
        return True, "an array scheme is given copies"
    probe = _coastal(term, reporting=True)
    kernel, (flow,) = probe.compiled, probe.random_flows((0.1,))
    kernel.place(flow)
    inputs = {name: kernel.field(name) for name in kernel.inputs} | kernel.arrays
    before = {name: values.copy() for name, values in inputs.items()}
    probe.forces(flow, finite=False)
    changed = [name for name in before if not np.array_equal(inputs[name], before[name], equal_nan=True)]
    if kept := next((name for name in changed if name in kernel.memories), None):
        return False, f"it writes to {kept}, which only the solver may; set {kept}_tendency instead"
    if changed:
        return False, f"it writes to {', '.join(changed)}; a kernel may write only to work and force"
    return True, "the state, the grid and the parameters are as they were"


def check_adding(term: Term[Any]) -> Finding:
    if isinstance(term.plugin, ArrayScheme):
        return True, "the solver adds what an array scheme returns"
    probe = _coastal(term)
    flows = probe.random_flows((0.1,))
    effects = probe.effects(flows)
    earlier = float(np.abs(effects[FORCE]).max()) or 1.0
    label = differing(_coastal(term).effects(flows, already=earlier), effects | {FORCE: effects[FORCE] + earlier})
    if label is None:
        return True, "so it can stand in a list of schemes"
    if label != FORCE:
        return False, f"{label} depends on the force of the schemes before it in a list; do not read force.u or force.v"
    return False, "it overwrites the force of the schemes before it in a list; use += on force.u and force.v"


def check_bounds(term: Term[Any]) -> Finding:
    """As in a run, where scratch fields hold another band's values and the state is good only within reach."""
    if isinstance(term.plugin, ArrayScheme):
        return True, "an array scheme is given whole arrays"
    for basin in (scenes.coastal(_NX, _NY), scenes.scene(scenes.rough(_NX, _NY), None)):
        for reporting in {False, any(output.is_map for output in outputs(term))}:
            if fault := _stray(term, basin, reporting):
                return False, fault
    return True, "junk in its scratch and beyond its reach changes nothing, and it writes only inside its fields"


def _stray(term: Term[Any], basin: Basin, reporting: bool) -> str | None:
    reach = term.reach
    # Random numbers fall on the same points only if the rows are as long.
    clean = Probe(term, basin, reach if term.plugin.is_random else None, reporting=reporting)
    tight = Probe(term, basin, reach, reporting=reporting)
    kernel, flows = tight.compiled, clean.random_flows((0.1,))
    for name in (*kernel.inputs, *kernel.outputs):
        field = kernel.field(name, guards=True)
        rows = np.arange(len(field)) - FIRST_ROW
        spoilt = _is_guard(field) | (name in kernel.outputs)
        if name in ("h", "h_corner"):
            spoilt |= (rows < (name == "h_corner") - reach) | (rows >= _NY + reach)
        if name in kernel.memories:
            spoilt |= (rows < -tight.layout.halo) | (rows >= _NY + tight.layout.halo)
        field[spoilt] = _junk(field.shape)[spoilt]
    kernel.left_over = 1e30
    guard = _is_guard(kernel.block[0])
    before = kernel.block[:, guard]
    effects = tight.effects(flows, finite=False)
    if not np.array_equal(kernel.block[:, guard], before):
        return "it writes beyond the end of a field; write only at the points that points() gives"
    label = differing(effects, clean.effects(flows))
    if label and label != FORCE and np.any(np.abs(effects[label]) > 0.5 * kernel.left_over):
        return f"{label} holds junk on entry; set it with =, at every point of points(grid)"
    fault = "reads scratch that it has not filled, or state beyond its reach; widen a margin or the reach"
    return label and f"{'it' if label == FORCE else label} {fault}"


def _is_guard(field: Array) -> Any:
    rows = np.arange(len(field))
    return (rows < GUARD_ROWS) | (rows >= len(field) - GUARD_ROWS)
