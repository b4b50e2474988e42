"""Search for a flow to which a plugin adds energy, or for an interface whose potential energy it raises.

Random flows are useless here: they are rough, and every scheme damps a rough flow. The flows that gain energy
are nearly smooth, with a slight ripple that follows the thickness.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Term
from gyresweep_solver.checker import small_basins
from gyresweep_solver.checker.cases import LateInRun, is_flux
from gyresweep_solver.checker.counterexample import as_spec
from gyresweep_solver.checker.dependence import is_random
from gyresweep_solver.checker.physics import plane_waves
from gyresweep_solver.checker.responses import Response, responses_in
from gyresweep_solver.contract.plugins import DragLaw

_ROUNDING = 1e-11  # of the fastest rate
_ASCENT_STEPS = (12, 12, 12)  # at each amplitude
_ASCENT_STEPS_OF_ARRAY_SCHEMES = (0, 2, 0)  # few, since a step calls an array scheme once for each face
_STEP_SIZES = np.geomspace(1e-5, 1, 16)[:, np.newaxis]
_DRAG_SPEEDS = tuple(np.geomspace(1e-4, 10, 11).tolist())


@dataclass(frozen=True)
class EnergyVerdict:
    """The result of the search. `counterexample` is a spec that starts by gaining energy, if one can be written."""

    linear: bool
    dissipates: bool
    detail: str
    counterexample: dict[str, Any] | None = None


def search_energy(term: Term[Any], level_only: bool = False) -> EnergyVerdict:
    """Search the checker's basins, or only its level ones, for a state to which the plugin adds energy."""
    is_drag = isinstance(term.plugin, DragLaw)
    if is_drag:
        basins = small_basins.drag_basins()
    elif level_only:
        basins = small_basins.level_basins()
    else:
        basins = small_basins.friction_basins()
    responses = list(responses_in(term, basins, rate_cap=math.inf))
    linear = all(response.matrix is not None for response in responses)
    found = (
        (response, vector)
        for response in responses
        for vector in _best_vectors(response, is_drag)
        if _gains_energy(response, vector)
    )
    gains = list(itertools.islice(found, None if linear or is_drag else 1))  # each costs a search
    if not gains and not is_drag:
        response, waves = plane_waves(term)  # a scheme may amplify only waves longer than those basins
        gains = [(response, wave) for wave in response.variants(waves) if _gains_energy(response, wave)]
    if not gains:
        return EnergyVerdict(linear, True, _no_gain(term, responses, linear))
    response, vector = max(gains, key=lambda gain: float(gain[0].growth_rate(gain[1])))
    detail = f"{response.describe()} gains energy at a rate of {2 * response.growth_rate(vector):.3g} 1/s"
    # A spec cannot reproduce this memory, these random numbers, or the examples of arrays.
    if isinstance(term, LateInRun) or term.plugin.arrays or is_random(term):
        return EnergyVerdict(linear, False, detail)
    return EnergyVerdict(linear, False, detail, as_spec(response, vector))


def _no_gain(term: Term[Any], responses: list[Response], linear: bool) -> str:
    """Return the words for a search that found no gain, which say how much that proves."""
    count = len({response.harness for response in responses})
    if not linear:
        return f"a search in {count} basins found no gain; it is nonlinear, so that is not a proof"
    subject = "shape of the interface" if is_flux(term) else "flow"
    words = f"no {subject} at all gains energy in any of {count} basins (an eigenproblem)"
    return words if count == len(responses) else f"{words}; only a few flows were tried, so that is not a proof"


def _fastest_growing(response: Response, matrix: Array) -> Array:
    """Return the vector that gains energy fastest under a linear response, scaled to a largest entry of 1."""
    root = np.sqrt(response.weights)
    scaled = matrix / np.outer(root, root)
    vector: Array = np.linalg.eigh(scaled + scaled.T)[1][:, -1] / root
    return np.asarray(vector / np.abs(vector).max())


def _best_vectors(response: Response, is_drag: bool) -> Iterator[Array]:
    """Yield the vectors that are most likely to gain energy: exactly for a linear plugin, or else at each amplitude."""
    if response.matrix is not None:
        yield response.amplitudes[1] * _fastest_growing(response, response.matrix)
    elif is_drag:
        yield from (_ascend(response, speed, 2) for speed in _DRAG_SPEEDS)
    else:
        steps = _ASCENT_STEPS_OF_ARRAY_SCHEMES if response.harness.is_array_scheme else _ASCENT_STEPS
        yield from (_ascend(response, *each) for each in zip(response.amplitudes, steps, strict=True))


def _gains_energy(response: Response, vector: Array) -> bool:
    """Return whether a vector gains energy by more than rounding can explain."""
    noise = response.noise((float(np.abs(vector).max()),))
    fastest = np.abs(response(noise) / response.weights).max() / np.abs(noise).max()
    return bool(response.growth_rate(vector) > max(_ROUNDING, response.harness.tolerance) * fastest)


def _ascend(response: Response, amplitude: float, steps: int) -> Array:
    """Maximise the growth rate at a fixed amplitude, from the best first guess.

    Each step searches along the gradient, and some also towards the fastest-growing vector of the Jacobian.
    """

    def best(vectors: Array) -> Array:
        vectors = vectors * (amplitude / np.abs(vectors).max(axis=1, keepdims=True))
        return np.asarray(vectors[np.argmax(response.growth_rate(vectors))])

    vector = best(response.first_guesses() if steps else response.first_guesses()[::4])
    nudge = (1e-3 if response.harness.tolerance else 1e-7) * amplitude
    for step in range(steps):
        force = response(vector)
        jacobian = (response(vector + nudge * np.eye(response.size)) - force).T / nudge
        gradient = (force + vector @ jacobian) / response.weights - 2 * response.growth_rate(vector) * vector
        directions = [gradient / (np.abs(gradient).max() or 1.0)]
        if step % 4 == 0:
            worst = _fastest_growing(response, jacobian)
            directions += [worst, -worst]
        vector = best(np.concatenate([[vector], *(vector + 0.9 * amplitude * _STEP_SIZES * d for d in directions)]))
    return vector
