"""Find whether a plugin depends on the seed or on f. Neither is a bug."""

import dataclasses
from typing import Any

from gyresweep_solver.basin.description import Term
from gyresweep_solver.checker import small_basins
from gyresweep_solver.checker.correctness import differing
from gyresweep_solver.checker.harness import PluginHarness

_SEEDS = range(1, 5)


def is_random(term: Term[Any]) -> bool:
    """Return whether the seed changes the plugin's effects with these settings."""
    harness = PluginHarness(term, small_basins.coastal_basin())
    states = harness.water.random(small_basins.SPEEDS)
    first = harness.effects(states)
    return any(differing(harness.effects(states, seed=seed), first, harness.tolerance) for seed in _SEEDS)


def depends_on_f(term: Term[Any]) -> bool:
    """Return whether the size or the sign of f changes the plugin's effects."""
    harness = PluginHarness(term, small_basins.coastal_basin())
    states = harness.water.random(small_basins.SPEEDS)
    first = harness.effects(states)
    others = (
        PluginHarness(term, dataclasses.replace(harness.basin, f0=factor * harness.basin.f0)) for factor in (0.3, -1)
    )
    return any(differing(other.effects(states, finite=False), first, harness.tolerance) for other in others)
