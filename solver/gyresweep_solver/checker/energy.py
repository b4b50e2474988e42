"""Search for a flow to which a plugin adds energy.

Random flows are useless here: they are rough, and every scheme damps a rough flow. The flows that gain energy
are nearly smooth, with a slight ripple that follows the thickness.
"""

import dataclasses
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Term
from gyresweep_solver.checker import small_basins
from gyresweep_solver.checker.cases import LateInRun
from gyresweep_solver.checker.dependence import depends_on_f, is_random
from gyresweep_solver.checker.harness import PluginHarness
from gyresweep_solver.checker.physics import shear_waves
from gyresweep_solver.contract.kinds import KINDS
from gyresweep_solver.contract.plugins import DragLaw

_ROUNDING = 1e-11  # of the fastest rate
_ASCENT_STEPS = 12
_ASCENT_STEPS_OF_ARRAY_SCHEMES = (0, 2, 0)  # at each speed; few, since a step calls an array scheme once for each face
_STEP_SIZES = np.geomspace(1e-5, 1, 16)[:, np.newaxis]
_DRAG_SPEEDS = tuple(np.geomspace(1e-4, 10, 11).tolist())


@dataclass(frozen=True)
class EnergyVerdict:
    """The result of the search. `counterexample` is a spec whose flow gains energy, if one can be written."""

    linear: bool
    dissipates: bool
    detail: str
    counterexample: dict[str, Any] | None = None


def search_energy(term: Term[Any], level_only: bool = False) -> EnergyVerdict:
    """Search the checker's basins, or only its level ones, for a flow to which the plugin adds energy."""
    is_drag = isinstance(term.plugin, DragLaw)
    if is_drag:
        basins = small_basins.drag_basins()
    elif level_only:
        basins = small_basins.level_basins()
    else:
        basins = small_basins.friction_basins()
    harnesses = [PluginHarness(term, basin, rate_cap=math.inf) for basin in basins]
    linear = all(harness.matrix is not None for harness in harnesses)
    found = (
        (harness, flow)
        for harness in harnesses
        for flow in _best_flows(harness, is_drag)
        if _gains_energy(harness, flow)
    )
    gains = list(itertools.islice(found, None if linear or is_drag else 1))  # each costs a search
    if not gains and not is_drag:
        harness, _, waves = shear_waves(term)  # a scheme may amplify only waves longer than those basins
        gains = [(harness, wave) for wave in waves if _gains_energy(harness, wave)]
    if not gains:
        exact = f"no flow at all gains energy in any of {len(harnesses)} basins (an eigenproblem)"
        searched = f"a search in {len(harnesses)} basins found no gain; it is nonlinear, so that is not a proof"
        return EnergyVerdict(linear, True, exact if linear else searched)
    harness, flow = max(gains, key=lambda gain: float(_growth_rate(*gain)))
    rate = 2 * _growth_rate(harness, flow)
    detail = f"a flow in {small_basins.describe(harness.basin)} gains energy at a rate of {rate:.3g} 1/s"
    # A spec cannot reproduce this memory, these random numbers, or the examples of arrays.
    if isinstance(term, LateInRun) or term.plugin.arrays or is_random(term):
        return EnergyVerdict(linear, False, detail)
    return EnergyVerdict(linear, False, detail, _as_spec(harness, flow))


def _growth_rate(harness: PluginHarness, flows: Array) -> Any:
    """Return the growth rate of each flow: the power over twice the kinetic energy."""
    return np.sum(flows * harness.forces(flows), axis=-1) / np.sum(harness.h * flows**2, axis=-1)


def _fastest_growing(harness: PluginHarness, matrix: Array) -> Array:
    """Return the flow that gains energy fastest under a linear force, scaled to a largest speed of 1."""
    root = np.sqrt(harness.h)
    scaled = matrix / np.outer(root, root)
    flow: Array = np.linalg.eigh(scaled + scaled.T)[1][:, -1] / root
    return np.asarray(flow / np.abs(flow).max())


def _best_flows(harness: PluginHarness, is_drag: bool) -> Iterator[Array]:
    """Yield the flows that are most likely to gain energy: exactly for a linear plugin, or else at each speed."""
    if harness.matrix is not None:
        yield 0.1 * _fastest_growing(harness, harness.matrix)
    elif is_drag:
        yield from (_ascend(harness, speed, 2) for speed in _DRAG_SPEEDS)
    else:
        steps = (
            _ASCENT_STEPS_OF_ARRAY_SCHEMES if harness.is_array_scheme else [_ASCENT_STEPS] * len(small_basins.SPEEDS)
        )
        yield from (_ascend(harness, speed, count) for speed, count in zip(small_basins.SPEEDS, steps, strict=True))


def _gains_energy(harness: PluginHarness, flow: Array) -> bool:
    """Return whether a flow gains energy by more than rounding can explain."""
    noise = harness.random_flows((float(np.abs(flow).max()),))
    fastest = np.abs(harness.forces(noise) / harness.h).max() / np.abs(noise).max()
    return bool(_growth_rate(harness, flow) > max(_ROUNDING, harness.tolerance) * fastest)


def _first_guesses(harness: PluginHarness) -> Array:
    """Return the first guesses of the search, with speeds of order one.

    They are smooth flows that some scheme hardly damps, with and without ripples of every size, and rough flows.
    """
    angles = np.radians(np.arange(0, 360, 15))[:, np.newaxis]
    uniform = np.where(harness.is_u, np.cos(angles), np.sin(angles))
    x, y = 2 * harness.x / harness.basin.domain.lx - 1, 2 * harness.y / harness.basin.domain.ly - 1
    aspect = harness.basin.domain.ly / harness.basin.domain.lx
    rotation, expansion = np.where(harness.is_u, -y * aspect, x), np.where(harness.is_u, x, y * aspect)
    gyre = np.where(harness.is_u, -np.cos(np.pi * x / 2) * y, np.cos(np.pi * y / 2) * x)
    waves = [np.where(harness.is_u, np.sin(n * np.pi * y), np.cos(n * np.pi * x)) for n in (1, 2, 3)]
    smooth = np.array([*uniform[::3], rotation, expansion, gyre, *waves])
    share = harness.h / harness.h.mean()
    ripples = [smooth * share**power for power in (-1, -0.5, -0.1, -0.01, 0.01, 0.1, 0.5)]
    noise = harness.random_flows((1.0,), len(smooth))
    return np.concatenate([uniform, smooth, *ripples, noise, smooth + 1e-3 * noise, smooth - 1e-3 * noise])


def _ascend(harness: PluginHarness, speed: float, steps: int) -> Array:
    """Maximise the growth rate at a fixed speed, from the best first guess.

    Each step searches along the gradient, and some also towards the fastest-growing flow of the Jacobian.
    """

    def best(flows: Array) -> Array:
        flows = flows * (speed / np.abs(flows).max(axis=1, keepdims=True))
        return np.asarray(flows[np.argmax(_growth_rate(harness, flows))])

    flow = best(_first_guesses(harness) if steps else _first_guesses(harness)[::4])
    nudge = (1e-3 if harness.tolerance else 1e-7) * speed
    for step in range(steps):
        force = harness.forces(flow)
        jacobian = (harness.forces(flow + nudge * np.eye(harness.size)) - force).T / nudge
        gradient = (force + flow @ jacobian) / harness.h - 2 * _growth_rate(harness, flow) * flow
        directions = [gradient / (np.abs(gradient).max() or 1.0)]
        if step % 4 == 0:
            worst = _fastest_growing(harness, jacobian)
            directions += [worst, -worst]
        flow = best(np.concatenate([[flow], *(flow + 0.9 * speed * _STEP_SIZES * d for d in directions)]))
    return flow


def _as_spec(harness: PluginHarness, flow: Array) -> dict[str, Any]:
    """Return a spec for a short run that starts from this flow in this basin."""
    term, basin, domain = harness.term, harness.basin, harness.basin.domain
    u, v = harness.as_fields(flow)
    grid: dict[str, Any] = {"nx": domain.nx, "ny": domain.ny, "lx": domain.lx, "ly": domain.ly}
    grid |= {"periodic": ["x", "y"]} if any(domain.periodic) else {"walls": dataclasses.asdict(domain.walls)}
    if not basin.wet.all():
        grid["land"] = {"values": (~basin.wet).astype(int).tolist()}
    # The kernel's own values, since an alternative such as a Munk width means nothing in this basin.
    values = {p.name: term.values[p.name] for p in term.plugin.parameters if p.convert is None}
    section = KINDS[term.plugin.kind].sections[0]
    time_scale = float(np.abs(flow).max() / np.abs(harness.forces(flow) / harness.h).max())
    return {
        "name": f"{term.name}-adds-energy",
        "model": {
            "grid": grid,
            "layer": {"depth": {"values": np.asarray(basin.depth).tolist()}, "gravity": basin.surface_gravity},
            "coriolis": {"f0": basin.f0 if isinstance(term.plugin, DragLaw) or depends_on_f(term) else 0.0},
            "nonlinear": False,
            "initial": {"u": {"values": u.tolist()}, "v": {"values": v.tolist()}},
            section: {"type": term.name, **{k: float(x) for k, x in values.items() if not math.isnan(x)}},
            "time": {"duration": float(f"{min(3600.0, 0.01 * time_scale):.1g}")},
            "output": {"precision": "float64"},
        },
    }
