"""The built-in plugins by name, and their forces on any flow."""

import math

import numpy as np

from gyresweep_solver.basin.description import Basin, Domain, Layer, Term
from gyresweep_solver.checker import small_basins
from gyresweep_solver.checker.harness import PluginHarness
from gyresweep_solver.loading.registry import installed, load

SCHEMES, LAWS = (
    [name for name, entry in installed(kind).items() if entry.distribution == "gyresweep"]
    for kind in ("friction", "drag")
)
WHOLE_STRESS = ("zanna-bolton", "neural")  # they have no viscosity, and are listed with a scheme that has


def is_biharmonic(name):
    return "biharmonic" in name or name == "backscatter"


def kind_of(name):
    return "drag" if name in installed("drag") else "friction"


def example(name, **given):
    """The plugin as a spec gives it, with its example values."""
    plugin = load(kind_of(name), name)
    return {"type": name, **{array.name: array.example_in_spec for array in plugin.arrays}, **plugin.examples(given)}


def harness_for(name, basin, rate_cap=math.inf, arrays=None, **given):
    plugin = load(kind_of(name), name)
    term = Term(name, plugin, plugin.kernel_values(plugin.examples(given), small_basins.SETTING, arrays), arrays)
    return PluginHarness(term, basin, rate_cap=rate_cap)


def bed_stress(name, velocity, h=50.0, f=1e-4, **given):
    """Stress over density under a uniform flow. Both are complex numbers, east + i north."""
    basin = Basin(
        domain=Domain(2, 2, 2e3, 2e3, (True, True)), layer=Layer(h_rest=np.full((2, 2), h), gravity=9.81), f0=f
    )
    plugin = load("drag", name)
    harness = PluginHarness(Term(name, plugin, plugin.kernel_values(given, small_basins.SETTING)), basin)
    force = harness.forces(np.where(harness.is_u, velocity.real, velocity.imag))
    return -complex(force[0], force[-1])
