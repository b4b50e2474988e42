"""Warnings that a design makes the same run more than once, found by comparing the validated models."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from gyresweep_service.errors import Problem, shorten
from gyresweep_service.planning.probe_runs import MAX_VALUES, DesignPoint, ProbeRuns
from gyresweep_service.spec.design import paths
from gyresweep_service.spec.design.axes import SweepAxis
from gyresweep_service.spec.design.expansion import EXAMPLE_FRACTIONS
from gyresweep_service.spec.text import plain_word
from gyresweep_solver.contract.kinds import KIND_OF_SECTION

_Line = list[tuple[str, DesignPoint]]  # runs that differ only along one axis, or only in their case
_MAX_MODELS = 1000  # read for one comparison; values that no model has told apart by then are taken to be equal
_REASONS = {  # why an axis has no effect, by the section that it varies
    "constants": "no formula that counts uses it; use it in one, or drop it",
    "seed": "nothing in the model is random; use noise in a field, as in initial.add.u: 1e-3 * noise, or drop it",
    "walls": "a wall's condition acts only through friction, and where there is such a wall; add one, or drop it",
    "time": "its values come to the same, or time.steady ignores them; change or drop it",
    **dict.fromkeys(KIND_OF_SECTION, "its values come to the same, or type: none ignores them; change or drop it"),
}


def repeated_runs(probes: ProbeRuns, used_names: set[str]) -> Iterator[Problem]:
    """Yield the warnings about constants, axes and cases. `used_names` are the names that some formula uses."""
    design, used = probes.design, {f"constants.{name}" for name in used_names}
    unused = [
        path for path in (*design.paths, *design.case_paths) if path.startswith("constants.") and path not in used
    ]
    if not design.uses_same_run:  # there, a constant may have told the stored runs apart
        for path in unused:
            message = "varies, but no formula uses it, so it changes nothing; use it in one, or drop it"
            yield Problem(f"model.{path}", message, "unused-constant")
    cases = list(design.cases)[:MAX_VALUES]
    for axis in probes.axes:
        if axis.path not in unused and (warning := _about_axis(probes, axis, cases)):
            yield warning
    yield from _idle_in_calibrations(probes, cases, unused)
    for first, *others in _equal_groups(probes, ([(case, point) for case in cases] for point in probes.points())):
        for name in (cases[n] for n in others):
            if not any(override.path in unused for override in design.cases[name]):
                message = f"gives the same runs as cases.{cases[first]}; change or drop one"
                yield Problem(f"cases.{name}", message, "duplicate-case")


def _about_axis(probes: ProbeRuns, axis: SweepAxis, cases: list[str]) -> Problem | None:
    """Return the first warning that applies to an axis, if any does."""
    source, values, keys = axis.source, axis.values, paths.split(axis.path)
    if len(values) == 1:
        if axis.span and axis.span.low != axis.span.high:
            return Problem(f"{source}.count", "is 1, so only the first end is run; raise it", "single-value-range")
        return None
    if axis.span and axis.span.low == axis.span.high:
        return Problem(source, "has equal ends, so it repeats one value; widen the range", "equal-range-ends")
    reason = _reason(axis.path)
    if len(set(map(repr, values))) > 1 and _has_no_effect(probes, axis, cases):
        return Problem(source, f"changes nothing, so the runs repeat along it: {reason}", "ineffective-axis")
    if not axis.span and (groups := _equal_groups(probes, _lines(probes, axis, cases)) or _listed_twice(values)):
        first, second = (shorten(values[n], 40) for n in groups[0][:2])
        which = f"{first} is listed twice" if first == second else f"{first} and {second} come to the same"
        return Problem(source, f"repeats runs: {which}; drop one", "duplicate-value")
    for case in cases[: _MAX_MODELS // len(probes.axes)] if len(cases) > 1 else ():
        # A case with `type: none` is a control, which is meant to ignore the plugin's parameters.
        term = paths.raw_at(probes.run(case, probes.first).raw_model, keys[:-1])
        is_control = isinstance(term, dict) and "type" in term and plain_word(term["type"]) == "none"
        if not is_control and _has_no_effect(probes, axis, [case]):
            message = f"is idle in cases.{case}, whose runs repeat along it: {reason}"
            return Problem(source, message, "ineffective-axis-in-case")
    return None


def _reason(path: str) -> str:
    """Return why the values at a path may have no effect, and the remedy."""
    keys = paths.split(path)
    return _REASONS.get("walls" if "walls" in keys else keys[0], "its values come to the same; change or drop it")


def _idle_in_calibrations(probes: ProbeRuns, cases: list[str], unused: list[str]) -> Iterator[Problem]:
    """Warn of each calibrated parameter that changes no run of its case. Those in `unused` have a warning already."""
    calibrated = [(case, found) for case in cases if (found := probes.design.calibrations.get(case))]
    for case, calibration in calibrated:
        points = list(itertools.islice(probes.points(), _MAX_MODELS // len(calibrated)))
        for override, span in calibration.ranges:
            path, values = override.path, [span.clipped_value_at(fraction) for fraction in EXAMPLE_FRACTIONS]
            models = (probes.run(case, point).raw_model for point in points)
            if path not in unused and not any(_changes(probes, model, path, values) for model in models):
                where = f" in cases.{case}" if case else ""
                message = f"changes nothing{where}, so it cannot be calibrated: {_reason(path)}"
                yield Problem(override.source, message, "ineffective-axis-in-case" if case else "ineffective-axis")


def _changes(probes: ProbeRuns, model: dict[str, Any], path: str, values: list[float]) -> bool:
    """Tell whether these values at `path` make different runs of an unvalidated model."""
    return len({probes.fingerprint(paths.with_value(model, paths.split(path), value)) for value in values}) > 1


def _lines(probes: ProbeRuns, axis: SweepAxis, cases: list[str]) -> Iterator[_Line]:
    """Yield the runs along an axis, for one setting of the other axes and the case after another."""
    for point in probes.points(except_along=axis.source):
        for case in cases:
            yield [(case, point | {axis.source: value}) for value in axis.values[:MAX_VALUES]]


def _has_no_effect(probes: ProbeRuns, axis: SweepAxis, cases: list[str]) -> bool:
    """Tell whether all values of an axis give the same runs in these cases."""
    budget = max(2, _MAX_MODELS // len(axis.values[:MAX_VALUES]))
    for line in itertools.islice(_lines(probes, axis, cases), budget):
        fingerprints = (_fingerprint(probes, *run) for run in line)
        first = next(fingerprints)
        if any(other != first for other in fingerprints):
            return False
    return True


def _equal_groups(probes: ProbeRuns, lines: Iterable[_Line]) -> list[list[int]]:
    """Return the groups of positions whose runs are equal on every line. The first line nearly always leaves none."""
    groups: list[list[int]] = []
    models = 0
    for line in lines:
        groups = groups or [list(range(len(line)))]
        models += sum(map(len, groups))
        groups = _duplicates({n: (group[0], _fingerprint(probes, *line[n])) for group in groups for n in group})
        if not groups or models > _MAX_MODELS:
            break
    return groups


def _listed_twice(values: list[Any]) -> list[list[int]]:
    """Return the positions of equal values as they are typed, for a list that is too long to compare by model."""
    return _duplicates({n: value if isinstance(value, int | float) else repr(value) for n, value in enumerate(values)})


def _duplicates(labels: Mapping[int, object]) -> list[list[int]]:
    """Return the groups of two or more positions that have the same label."""
    groups = defaultdict(list)
    for position, label in labels.items():
        groups[label].append(position)
    return [group for group in groups.values() if len(group) > 1]


def _fingerprint(probes: ProbeRuns, case: str, point: DesignPoint) -> object:
    """Return the fingerprint of a run's model, together with the settings of its calibration."""
    found = probes.design.calibrations.get(case)
    search = found and (found.members, found.rounds, found.seed, repr(found.first_round()[0]))
    return probes.fingerprint(probes.run(case, point).raw_model), search
