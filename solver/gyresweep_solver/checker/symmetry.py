"""Check that a plugin gives the same force when the basin and all that is in it are mirrored or transposed."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Term
from gyresweep_solver.checker import cases, dependence, small_basins
from gyresweep_solver.checker.harness import NotFiniteError, PluginHarness
from gyresweep_solver.checker.reflections import REFLECTIONS, Reflection
from gyresweep_solver.checker.report import CheckResult
from gyresweep_solver.contract.inspection import WEIGHTS, holds_weights, names_used
from gyresweep_solver.contract.outputs import Memory
from gyresweep_solver.contract.parameters import ParameterError, Values

_EXACT = 1e-7  # a law that iterates agrees only to its own tolerance
_DRAWS, _STANDARD_ERRORS = 256, 6
# Training leaves an error in every reflection, whereas most bugs leave one exact. On flows as rough as these the
# network of Perezhogin et al. (2025) is off by 0.37, and u in place of v by about 1.
_LEARNED, _LEARNED_BUT_EXACT_IN_ONE = 0.6, 0.05
_ADVICE = (
    "look for u in place of v, dx in place of dy, a one-sided mean, or an angle that is not declared direction=True"
)


class _Mean(NamedTuple):
    """The mean of one effect over random draws, with a row for each speed.

    `error` is the standard error, which is zero unless the plugin is random.
    """

    values: Array
    error: Array

    def moved(self, move: Callable[[Array], Array], sign: int = 1) -> "_Mean":
        """Return the mean with `move` applied to each row, times `sign`."""
        return _Mean(*(sign * np.array([move(row) for row in rows]) for rows in self))


class _Misfit(NamedTuple):
    """The relative difference between an effect and its reflection. `words` name both, for a message."""

    largest: float
    typical: float  # the root mean square, at the median of the speeds
    words: str


def check_symmetry(term: Term[Any], given: Mapping[str, Values]) -> CheckResult:
    """Check the plugin in all three reflections. A mirror image rotates the other way, so f changes sign."""
    places = [memory.at for memory in cases.memories(term)]
    if places.count("u") != places.count("v"):
        return False, "its memories on u faces and on v faces do not pair up, so it cannot be transposed"
    try:
        passed, detail = _compare(term, given, f_sign=-1)
    except NotFiniteError:
        if not dependence.depends_on_f(term):
            raise
        return False, "it gives NaN or infinity where f is negative; use abs(f)"
    if passed or term.plugin.kind == "drag":
        return passed, detail
    if dependence.depends_on_f(term) and _compare(term, given, f_sign=1)[0]:
        return True, "but only if f keeps its sign, so the hemispheres differ; use abs(f) if that is not meant"
    if (
        not names_used(term.plugin.kernel).isdisjoint("xy")
        and PluginHarness(term, small_basins.coastal_basin()).is_array_scheme
    ):
        return None, "its symmetry cannot be judged, since it reads grid.x or grid.y; a field parameter can be mirrored"
    return passed, detail


def _compare(term: Term[Any], given: Mapping[str, Values], f_sign: int) -> CheckResult:
    """Compare the plugin's effects in a basin with those in each reflection, where f is multiplied by `f_sign`."""
    basin = small_basins.coastal_basin()
    given = _with_uneven_fields(term, given, basin.wet.shape)
    term = dataclasses.replace(term, values=term.plugin.kernel_values(given, small_basins.SETTING))
    first = cases.at_start(term)
    is_random, harness = dependence.is_random(term), PluginHarness(term, basin)
    states = harness.water.random(small_basins.SPEEDS)
    means = _means(harness, states, is_random)
    at_start = _means(PluginHarness(first, basin), states, is_random) if cases.memories(term) else means
    misfits = []
    for reflection in REFLECTIONS:
        image = reflection.image(term, given, basin, f_sign)
        of_flow = functools.partial(reflection.of_flow, harness=harness, image=image)
        reflected = np.array([reflection.of_state(state, harness, image) for state in states])
        expected = {harness.result_label: means[harness.result_label].moved(of_flow)}
        if cases.memories(term):
            seen = _means(reflection.image(first, given, basin, f_sign), reflected, is_random)
            for memory in cases.memories(term):
                source, sign = _source_memory(memory, reflection, harness, image, at_start, seen)
                if isinstance(term, cases.LateInRun):
                    image.set_memory(memory, sign * reflection.of_cells(harness.memory[source.name]))
                expected[_label(memory)] = _reflected_tendency(means, source, sign, reflection, harness, image)
        found = _means(image, reflected, is_random)
        misfits.append(max(_misfit(expected[key], found[key], f"{reflection.name}, {key}") for key in expected))
    return _verdict(term, misfits, max(_EXACT, harness.tolerance), is_random)


def _verdict(term: Term[Any], misfits: list[_Misfit], exact: float, is_random: bool) -> CheckResult:
    """Return the result for the misfits of all reflections. Learned weights need only be roughly symmetric."""
    inexact = [misfit for misfit in misfits if misfit.largest > exact]
    if not inexact:
        mean = f"in the mean of {_DRAWS} draws, " if is_random else ""
        return True, f"{mean}with dx != dy, a different wall on each side, land and uneven parameters"
    if not holds_weights(term.arrays) and WEIGHTS not in names_used(term.plugin.kernel):
        return False, f"{inexact[0].words} differs by {inexact[0].largest:.2g} of its size; {_ADVICE}"
    worst = max(inexact, key=lambda misfit: misfit.typical)
    words = f"{worst.words} differs by {worst.typical:.2g} of its size"
    if worst.typical <= (_LEARNED if inexact == misfits else _LEARNED_BUT_EXACT_IN_ONE):
        return True, f"only roughly, as is usual with learned weights: {words}"
    return False, f"{words}, which is too much to put down to its weights; train them further, or {_ADVICE}"


def _means(harness: PluginHarness, states: Array, is_random: bool) -> dict[str, _Mean]:
    """Return the plugin's effects on these states.

    For a random plugin, return the mean of what the flow adds to the effects at rest. That leaves out additive noise.
    """
    if not is_random:
        return {key: _Mean(values, 0 * values) for key, values in harness.effects(states).items()}
    draws = [harness.effects(np.vstack([states, 0 * states[0]]), seed=seed) for seed in range(_DRAWS)]
    stacks = {key: np.array([draw[key][:-1] - draw[key][-1] for draw in draws]) for key in draws[0]}
    return {key: _Mean(stack.mean(axis=0), stack.std(axis=0) / _DRAWS**0.5) for key, stack in stacks.items()}


def _misfit(expected: _Mean, found: _Mean, words: str = "") -> _Misfit:
    """Return how much two means differ, beyond what their standard errors allow."""
    excess = np.abs(found.values - expected.values) - _STANDARD_ERRORS * np.hypot(found.error, expected.error)
    excess, size = np.maximum(excess, 0.0), np.maximum(np.abs(expected.values), np.abs(found.values))
    acts = size.any(axis=1)
    if not acts.any():
        return _Misfit(0.0, 0.0, words)
    excess, size = (values[acts] / size[acts].max(axis=1, keepdims=True) for values in (excess, size))
    typical = np.median(np.linalg.norm(excess, axis=1) / np.linalg.norm(size, axis=1))
    return _Misfit(float(excess.max()), float(typical), words)


def _label(memory: Memory) -> str:
    return cases.ExtraOutput(memory.name, memory.at).label


def _reflected_tendency(
    means: Mapping[str, _Mean],
    source: Memory,
    sign: int,
    reflection: Reflection,
    harness: PluginHarness,
    image: PluginHarness,
) -> _Mean:
    """Return the reflected tendency of the memory `source`, times `sign`, at the wet points of the image."""
    points = image.points[reflection.of_place(source.at)]
    return means[_label(source)].moved(lambda row: reflection.of_cells(harness.as_field(source.at, row))[points], sign)


def _source_memory(
    memory: Memory,
    reflection: Reflection,
    harness: PluginHarness,
    image: PluginHarness,
    means: Mapping[str, _Mean],
    seen: Mapping[str, _Mean],
) -> tuple[Memory, int]:
    """Return the memory that becomes this one in the image, and its sign.

    The tendencies at the start show which it is, so a memory may be a vorticity, or a component of a vector or a
    tensor. If they do not decide it, a memory at centres is taken as a scalar, and one on faces as a velocity.
    """
    memories = cases.memories(harness.term)
    sources = [other for other in memories if reflection.of_place(other.at) == memory.at]
    rank = [other for other in memories if other.at == memory.at].index(memory)
    natural = reflection.sign_at(memory.at)
    choices = [(source, sign) for source in sources[rank:] + sources[:rank] for sign in (natural, -natural)]
    expected = [_reflected_tendency(means, *choice, reflection, harness, image) for choice in choices]
    return choices[int(np.argmin([round(_misfit(each, seen[_label(memory)]).largest, 4) for each in expected]))]


def _with_uneven_fields(term: Term[Any], given: Mapping[str, Values], shape: tuple[int, ...]) -> Mapping[str, Values]:
    """Return `given` with a random field for each parameter that may be one, unless the plugin refuses those values."""
    factor = np.random.default_rng(2).uniform(0.8, 1.0, shape)
    fields = {p.name: given[p.name] * factor for p in term.plugin.parameters if p.field and p.name in given}
    try:
        term.plugin.kernel_values({**given, **fields}, small_basins.SETTING)
    except ParameterError:
        return given
    return {**given, **fields}
