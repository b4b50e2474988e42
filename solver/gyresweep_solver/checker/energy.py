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

from gyresweep_solver.basin.description import Array, Term
from gyresweep_solver.checker import scenes
from gyresweep_solver.checker.physics import shear_waves
from gyresweep_solver.checker.probe import Probe
from gyresweep_solver.checker.traits import depends_on_f, is_random
from gyresweep_solver.checker.trials import Later
from gyresweep_solver.contract.plugins import DragLaw

_ROUNDING = 1e-11  # of the fastest rate
_ASCENT_STEPS = 12
_STEPS_IN_PYTHON = (0, 2, 0)  # at each speed, since a step calls an array scheme once for each face
_STEP_SIZES = np.geomspace(1e-5, 1, 16)[:, np.newaxis]
_DRAG_SPEEDS = tuple(np.geomspace(1e-4, 10, 11).tolist())


@dataclass(frozen=True)
class EnergyVerdict:
    linear: bool
    dissipates: bool
    detail: str
    counterexample: dict[str, Any] | None = None


def search_energy(term: Term[Any], level_only: bool = False) -> EnergyVerdict:
    is_drag = isinstance(term.plugin, DragLaw)
    basins = scenes.drag_scenes() if is_drag else scenes.level_scenes() if level_only else scenes.friction_scenes()
    probes = [Probe(term, basin, rate_cap=math.inf) for basin in basins]
    linear = all(probe.matrix is not None for probe in probes)
    found = ((probe, flow) for probe in probes for flow in _best_flows(probe, is_drag) if _gains(probe, flow))
    gains = list(itertools.islice(found, None if linear or is_drag else 1))  # each costs a search
    if not gains and not is_drag:
        probe, _, waves = shear_waves(term)  # a scheme may feed only waves that are longer than those basins
        gains = [(probe, wave) for wave in waves if _gains(probe, wave)]
    if not gains:
        exact = f"no flow at all gains energy in any of {len(probes)} basins (an eigenproblem)"
        searched = f"a search in {len(probes)} basins found no gain; it is nonlinear, so that is not a proof"
        return EnergyVerdict(linear, True, exact if linear else searched)
    probe, flow = max(gains, key=lambda gain: float(_growth(*gain)))
    detail = f"a flow in {scenes.describe(probe.basin)} gains energy at a rate of {2 * _growth(probe, flow):.3g} 1/s"
    # A spec would have neither this memory, these very draws, nor the examples of arrays.
    if isinstance(term, Later) or term.plugin.arrays or is_random(term):
        return EnergyVerdict(linear, False, detail)
    return EnergyVerdict(linear, False, detail, _as_spec(probe, flow))


def _growth(probe: Probe, flows: Array) -> Any:
    """The power over twice the kinetic energy."""
    return np.sum(flows * probe.forces(flows), axis=-1) / np.sum(probe.h * flows**2, axis=-1)


def _fastest_growing(probe: Probe, matrix: Array) -> Array:
    root = np.sqrt(probe.h)
    scaled = matrix / np.outer(root, root)
    flow: Array = np.linalg.eigh(scaled + scaled.T)[1][:, -1] / root
    return np.asarray(flow / np.abs(flow).max())


def _best_flows(probe: Probe, is_drag: bool) -> Iterator[Array]:
    if probe.matrix is not None:
        yield 0.1 * _fastest_growing(probe, probe.matrix)
    elif is_drag:
        yield from (_ascend(probe, speed, 2) for speed in _DRAG_SPEEDS)
    else:
        steps = _STEPS_IN_PYTHON if probe.is_whole else [_ASCENT_STEPS] * len(scenes.SPEEDS)
        yield from (_ascend(probe, speed, count) for speed, count in zip(scenes.SPEEDS, steps, strict=True))


def _gains(probe: Probe, flow: Array) -> bool:
    noise = probe.random_flows((float(np.abs(flow).max()),))
    fastest = np.abs(probe.forces(noise) / probe.h).max() / np.abs(noise).max()
    return bool(_growth(probe, flow) > max(_ROUNDING, probe.blur) * fastest)


def _starts(probe: Probe) -> Array:
    """Flows of order one that some scheme hardly damps, bare and with ripples of every size, and rough ones."""
    angles = np.radians(np.arange(0, 360, 15))[:, np.newaxis]
    uniform = np.where(probe.is_u, np.cos(angles), np.sin(angles))
    x, y = 2 * probe.x / probe.basin.domain.lx - 1, 2 * probe.y / probe.basin.domain.ly - 1
    aspect = probe.basin.domain.ly / probe.basin.domain.lx
    rotation, expansion = np.where(probe.is_u, -y * aspect, x), np.where(probe.is_u, x, y * aspect)
    gyre = np.where(probe.is_u, -np.cos(np.pi * x / 2) * y, np.cos(np.pi * y / 2) * x)
    waves = [np.where(probe.is_u, np.sin(n * np.pi * y), np.cos(n * np.pi * x)) for n in (1, 2, 3)]
    smooth = np.array([*uniform[::3], rotation, expansion, gyre, *waves])
    share = probe.h / probe.h.mean()
    ripples = [smooth * share**power for power in (-1, -0.5, -0.1, -0.01, 0.01, 0.1, 0.5)]
    noise = probe.random_flows((1.0,), len(smooth))
    return np.concatenate([uniform, smooth, *ripples, noise, smooth + 1e-3 * noise, smooth - 1e-3 * noise])


def _ascend(probe: Probe, speed: float, steps: int) -> Array:
    """Climb from the best start at a fixed speed, along the gradient and towards the Jacobian's worst flow."""

    def best(flows: Array) -> Array:
        flows = flows * (speed / np.abs(flows).max(axis=1, keepdims=True))
        return np.asarray(flows[np.argmax(_growth(probe, flows))])

    flow, nudge = best(_starts(probe)[:: 1 if steps else 4]), (1e-3 if probe.blur else 1e-7) * speed
    for step in range(steps):
        force = probe.forces(flow)
        jacobian = (probe.forces(flow + nudge * np.eye(probe.size)) - force).T / nudge
        gradient = (force + flow @ jacobian) / probe.h - 2 * _growth(probe, flow) * flow
        directions = [gradient / (np.abs(gradient).max() or 1.0)]
        if step % 4 == 0:
            worst = _fastest_growing(probe, jacobian)
            directions += [worst, -worst]
        flow = best(np.concatenate([[flow], *(flow + 0.9 * speed * _STEP_SIZES * d for d in directions)]))
    return flow


def _as_spec(probe: Probe, flow: Array) -> dict[str, Any]:
    term, basin, domain = probe.term, probe.basin, probe.basin.domain
    u, v = probe.as_fields(flow)
    grid: dict[str, Any] = {"nx": domain.nx, "ny": domain.ny, "lx": domain.lx, "ly": domain.ly}
    grid |= {"periodic": ["x", "y"]} if any(domain.periodic) else {"walls": dataclasses.asdict(domain.walls)}
    if not basin.wet.all():
        grid["land"] = {"values": (~basin.wet).astype(int).tolist()}
    # The kernel's own values, since an alternative such as a Munk width means nothing in this basin.
    values = {p.name: term.values[p.name] for p in term.plugin.parameters if p.convert is None}
    turnover = float(np.abs(flow).max() / np.abs(probe.forces(flow) / probe.h).max())
    return {
        "name": f"{term.name}-adds-energy",
        "model": {
            "grid": grid,
            "layer": {"depth": {"values": np.asarray(basin.depth).tolist()}, "gravity": basin.gravity},
            "coriolis": {"f0": basin.f0 if isinstance(term.plugin, DragLaw) or depends_on_f(term) else 0.0},
            "nonlinear": False,
            "initial": {"u": {"values": u.tolist()}, "v": {"values": v.tolist()}},
            term.plugin.kind: {"type": term.name, **{k: float(x) for k, x in values.items() if not math.isnan(x)}},
            "time": {"duration": float(f"{min(3600.0, 0.01 * turnover):.1g}")},
            "output": {"precision": "float64"},
        },
    }
