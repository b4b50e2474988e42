"""Warnings that a design makes the same run more than once, as when an axis changes nothing."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from gyresweep_service.errors import Problem, shorten
from gyresweep_service.planning.warnings.trials import MOST_VALUES, Trials, replaced
from gyresweep_service.spec.design import paths
from gyresweep_service.spec.design.axes import Axis
from gyresweep_service.spec.text import plain_word
from gyresweep_service.spec.values.same_run import mentions_same

_MOST_READINGS = 1000  # for one question; what is alike for so long is taken to be alike


def repeated_runs(trials: Trials, used_names: set[str]) -> Iterator[Problem]:
    unused = [
        path
        for path in dict.fromkeys((*trials.design.paths, *trials.design.case_paths))
        if path.startswith("constants.") and path.removeprefix("constants.") not in used_names
    ]
    goes_on = unused and any(mentions_same(run.raw_model) for run in trials.runs())
    for path in () if goes_on else unused:  # a constant may have told the stored runs apart
        yield Problem(f"model.{path}", "varies, but no formula uses it; use it in one, or drop it", "unused-constant")
    for position, axis in enumerate(trials.axes):
        if axis.path not in unused:
            yield from _of_axis(trials, position, axis)
    outcomes = (functools.partial(_of_case, trials, values) for values in trials.settings())
    for first, *others in _alike(len(trials.cases), outcomes):
        for name in (trials.cases[n] for n in others):
            if not any(override.path in unused for override in trials.design.cases[name]):
                yield Problem(
                    f"cases.{name}",
                    f"gives the same runs as cases.{trials.cases[first]}; change or drop one",
                    "duplicate-case",
                )


def _of_axis(trials: Trials, position: int, axis: Axis) -> Iterator[Problem]:
    if axis.span and axis.span.low == axis.span.high and len(axis.values) > 1:
        yield Problem(axis.source, "has equal ends, so it repeats one value; widen the range", "equal-range-ends")
        return
    if axis.span and axis.span.low != axis.span.high and len(axis.values) == 1:
        yield Problem(f"{axis.source}.count", "is 1, so only the first end is run; raise it", "single-value-range")
    count = min(len(axis.values), MOST_VALUES)
    groups = _alike(count, _outcomes(trials, position, trials.cases))
    if groups and len(groups[0]) == count and not _is_one_value(axis):
        yield Problem(axis.source, f"changes nothing, so the runs repeat along it: {_why(axis)}", "ineffective-axis")
        return
    if not axis.span and (repeated := groups[0][:2] if groups else _typed_twice(axis.values)):
        first, second = (shorten(axis.values[n], 40) for n in repeated)
        which = f"{first} is listed twice" if first == second else f"{first} and {second} come to the same"
        yield Problem(axis.source, f"repeats runs: {which}; drop one", "duplicate-value")
        return
    cases = trials.cases[: _MOST_READINGS // len(trials.axes)] if len(trials.cases) > 1 and count > 1 else []
    idle = (case for case in cases if not _is_switched_off(trials, case, axis) and _is_idle(trials, position, case))
    if (case := next(idle, None)) is not None:
        yield Problem(
            axis.source,
            f"is idle in cases.{case}, whose runs repeat along it: {_why(axis)}",
            "ineffective-axis-in-case",
        )


def _of_case(trials: Trials, values: list[Any], index: int) -> object:
    case = trials.cases[index]
    found = trials.design.calibrations.get(case)
    drawn = found and (found.members, found.rounds, found.seed, repr(found.first_round()[0]))
    return trials.outcome(case, values), drawn


def _outcomes(trials: Trials, position: int, cases: list[str]) -> Iterator[Callable[[int], object]]:
    """For each setting of everything else, the outcome as a function of the index along one axis."""

    def outcome(case: str, values: list[Any], index: int) -> object:
        return trials.outcome(case, replaced(values, position, trials.axes[position].values[index]))

    return (functools.partial(outcome, case, values) for values in trials.settings(position) for case in cases)


def _alike(count: int, outcomes: Iterable[Callable[[int], object]]) -> list[list[int]]:
    """The sets of two or more indices that no setting tells apart. Nearly always the first setting settles it."""
    groups, readings = [list(range(count))] if count > 1 else [], 0
    for outcome in outcomes:
        if not groups or readings > _MOST_READINGS:
            break
        parts: dict[tuple[int, object], list[int]] = {}
        for group in groups:
            readings += len(group)
            for index in group:
                parts.setdefault((group[0], outcome(index)), []).append(index)
        groups = [part for part in parts.values() if len(part) > 1]
    return groups


def _is_idle(trials: Trials, position: int, case: str) -> bool:
    count = min(len(trials.axes[position].values), MOST_VALUES)
    outcomes = itertools.islice(_outcomes(trials, position, [case]), max(2, _MOST_READINGS // count))
    return all(outcome(0) == outcome(index) for outcome in outcomes for index in range(1, count))


def _is_one_value(axis: Axis) -> bool:
    return len({repr(value) for value in axis.values}) == 1


def _typed_twice(values: list[Any]) -> list[int]:
    """For a list that is too long to try."""
    seen: dict[object, int] = {}
    for index, value in enumerate(values):
        if (first := seen.setdefault(value if isinstance(value, int | float) else repr(value), index)) != index:
            return [first, index]
    return []


def _is_switched_off(trials: Trials, case: str, axis: Axis) -> bool:
    """A case with `type: none` is a control, which is meant to ignore the plugin's parameters."""
    term = paths.raw_at(trials.design.trial(case, trials.first).raw_model, paths.split(axis.path)[:-1])
    return isinstance(term, dict) and "type" in term and plain_word(term["type"]) == "none"


def _why(axis: Axis) -> str:
    section, *_ = keys = paths.split(axis.path)
    if section == "constants":
        return "no formula that counts uses it; use it in one, or drop it"
    if section == "seed":
        return "nothing in the model is random; use noise in a field, as in initial.add.u: 1e-3 * noise, or drop it"
    if "walls" in keys:
        return "a wall's condition acts only through friction, and where there is such a wall; add one, or drop it"
    if section == "time":
        return "its values come to the same, or time.steady ignores them; change or drop it"
    if section in ("friction", "drag"):
        return "its values come to the same, or type: none ignores them; change or drop it"
    return "its values come to the same; change or drop it"
