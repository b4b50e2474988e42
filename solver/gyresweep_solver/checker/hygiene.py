"""Whether a kernel reads only what it may, and writes only where it should."""

from typing import Any

import numpy as np

from gyresweep_solver.basin.description import Array, Term
from gyresweep_solver.checker import scenes
from gyresweep_solver.checker.probe import FIRST_ROW, GUARD_ROWS, Probe
from gyresweep_solver.checker.report import Finding

_NX, _NY = 11, 9


def _coastal(term: Term[Any]) -> Probe:
    return Probe(term, scenes.scene(scenes.rough(_NX, _NY), scenes.MIXED, scenes.coast(_NX, _NY)))


def _agree(a: Array, b: Array) -> bool:
    return bool(np.all(np.abs(a - b) <= 1e-10 * np.abs(b).max(axis=-1, keepdims=True)))


def _junk(like: Array) -> Array:
    return np.random.default_rng(3).uniform(1, 1e4, like.shape)


def check_land(term: Term[Any]) -> Finding:
    probe = _coastal(term)
    flows = probe.random_flows(scenes.SPEEDS)
    forces = probe.forces(flows)
    for on_land in (_junk(probe.field("h")), 1e-4 * _junk(probe.field("h"))):
        probe.set_thickness(np.asarray(probe.basin.depth), on_land)
        if not _agree(probe.forces(flows, finite=False), forces):
            return False, "the thickness on land changes the force; use state.h_corner or mean_at_corner, or mask it"
    return True, "the force is the same whatever the thickness on land"


def check_rest(term: Term[Any]) -> Finding:
    probe = _coastal(term)
    flows = np.concatenate([probe.random_flows((0.0, 1e-200, 1e-30)), [0.1 * probe.is_u]])
    if np.isfinite(probe.forces(flows, finite=False)).all():
        return True, "at rest, at the tiniest speeds and in a uniform flow"
    return False, "the force is NaN or infinite at rest or in a uniform flow; look for a division by speed or strain"


def check_inputs(term: Term[Any]) -> Finding:
    probe = _coastal(term)
    (flow,) = probe.random_flows((0.1,))
    probe.place(flow)
    before = {name: probe.field(name).copy() for name in probe.inputs}
    probe.forces(flow, finite=False)
    changed = [name for name in before if not np.array_equal(probe.field(name), before[name], equal_nan=True)]
    if changed:
        return False, f"it writes to {', '.join(changed)}; a kernel may write only to work and force"
    return True, "the state, the grid and the parameters are as they were"


def check_adding(term: Term[Any]) -> Finding:
    probe = _coastal(term)
    (flow,) = probe.random_flows((0.1,))
    force = probe.forces(flow)
    earlier = float(np.abs(force).max()) or 1.0
    if _agree(_coastal(term).forces(flow, already=earlier), force + earlier):
        return True, "so it can stand in a list of schemes"
    return False, "it overwrites the force of the schemes before it in a list; use += on force.u and force.v"


def check_bounds(term: Term[Any]) -> Finding:
    """As in a run, where scratch fields hold another band's values and the state is good only within reach."""
    reach = term.reach
    for basin in (_coastal(term).basin, scenes.scene(scenes.rough(_NX, _NY), None)):
        ample, tight = Probe(term, basin), Probe(term, basin, reach)
        (flow,) = ample.random_flows((0.1,))
        for name in (*tight.inputs, *tight.outputs):
            field = tight.field(name, guards=True)
            junk, rows = _junk(field), np.arange(len(field)) - FIRST_ROW
            spoilt = _is_guard(field) | (name in tight.outputs)
            if name in ("h", "h_corner"):
                spoilt |= (rows < (name == "h_corner") - reach) | (rows >= _NY + reach)
            field[spoilt] = junk[spoilt]
        guard = _is_guard(tight.memory[0])
        before = tight.memory[:, guard]
        force = tight.forces(flow, finite=False)
        if not np.array_equal(tight.memory[:, guard], before):
            return False, "it writes beyond the end of a field; write only at the points that points() gives"
        if not _agree(force, ample.forces(flow)):
            return (
                False,
                "it reads scratch that it has not filled, or state beyond its reach; widen a margin or the reach",
            )
    return True, "junk in its scratch and beyond its reach changes nothing, and it writes only inside its fields"


def _is_guard(field: Array) -> Any:
    rows = np.arange(len(field))
    return (rows < GUARD_ROWS) | (rows >= len(field) - GUARD_ROWS)
