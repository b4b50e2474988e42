"""What a plugin is found to depend on. None of it is a bug."""

import dataclasses
from typing import Any

from gyresweep_solver.basin.description import Term
from gyresweep_solver.checker import scenes
from gyresweep_solver.checker.hygiene import differing
from gyresweep_solver.checker.probe import Probe

_SEEDS = range(1, 5)


def is_random(term: Term[Any]) -> bool:
    """Whether the seed makes a difference with these settings."""
    probe = Probe(term, scenes.coastal())
    flows = probe.random_flows(scenes.SPEEDS)
    first = probe.effects(flows)
    return any(differing(probe.effects(flows, seed=seed), first, probe.blur) for seed in _SEEDS)


def depends_on_f(term: Term[Any]) -> bool:
    probe = Probe(term, scenes.coastal())
    flows = probe.random_flows(scenes.SPEEDS)
    first = probe.effects(flows)
    others = (Probe(term, dataclasses.replace(probe.basin, f0=factor * probe.basin.f0)) for factor in (0.3, -1))
    return any(differing(other.effects(flows, finite=False), first, probe.blur) for other in others)
