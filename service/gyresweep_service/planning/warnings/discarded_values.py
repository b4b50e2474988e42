"""Warnings that one part of a design discards a value that another part gave."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from typing import Any

from gyresweep_service.errors import Problem
from gyresweep_service.planning.probe_runs import ProbeRuns
from gyresweep_service.spec.design import paths
from gyresweep_service.spec.design.overrides import Override, RunSpec, with_overrides
from gyresweep_service.spec.text import plain_word
from gyresweep_service.spec.values.scope import Scope
from gyresweep_solver.contract.kinds import KIND_OF_SECTION
from gyresweep_solver.loading.registry import installed

_MAX_TESTS = 20  # runs in which the effect of one dropped key is tested


def discarded_values(probes: ProbeRuns) -> Iterator[Problem]:
    """Warn of dropped keys, overridden values, and ranges whose ends ignore what the design varies."""
    effects: dict[str, list[bool]] = {}  # for each dropped key, whether it mattered in each run that was tested
    for run in probes.runs:
        model = probes.design.document.model
        for override in run.overrides:
            if isinstance(override.value, dict | list):
                yield from _dropped_keys(probes, run, override, model, effects)
            model = override.apply(model)
        for earlier, later in itertools.combinations(run.overrides, 2):
            if source := _overridden_source(earlier, later):
                message = f"is never used, because {later.source} overrides it; drop one of the two"
                yield Problem(source, message, "overridden-value")
        yield from _fixed_range_ends(probes, run)


def _dropped_keys(
    probes: ProbeRuns, run: RunSpec, override: Override, before: dict[str, Any], effects: dict[str, list[bool]]
) -> Iterator[Problem]:
    """Warn of the keys that a mapping drops, if to put them back would change a run."""
    keys, model, names = paths.split(override.path), run.raw_model, []
    for path, value in _missing(paths.raw_at(before, keys), override.value, keys):
        if paths.raw_at(model, path) is None:
            tested = effects.setdefault(".".join(path), [])
            if not any(tested) and len(tested) < _MAX_TESTS:
                with contextlib.suppress(ValueError):  # a later override has replaced the mapping too
                    tested.append(probes.fingerprint(model) != probes.fingerprint(paths.with_value(model, path, value)))
            if any(tested):
                names.append(".".join(path[len(keys) :]))
    if names:
        kept = next(iter(override.value)) if isinstance(override.value, dict) else 0
        yield Problem(
            override.source,
            f"replaces all of {override.path}, and so drops {', '.join(names[:8])}. To change one key, give its "
            f"path, as in {override.path}.{kept}; to replace the whole, give every key",
            "dropped-keys",
        )


def _missing(old: Any, new: Any, keys: list[str]) -> Iterator[tuple[list[str], Any]]:
    """Yield each path that `old` sets and `new` does not, with its value, unless `new` is another kind of thing."""
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        old, new = ({str(n): item for n, item in enumerate(items)} for items in (old, new))
    if keys[-1] == "walls" and not isinstance(old, dict):
        old = dict.fromkeys(("west", "east", "south", "north"), old)
    if isinstance(old, dict) and isinstance(new, dict) and new and _kind_of(old) == _kind_of(new):
        for key, value in old.items():
            if key in new:
                yield from _missing(value, new[key], [*keys, key])
            elif value is not None and new.keys().isdisjoint(_alternatives(keys[0], new, key)):
                yield [*keys, key], value


def _kind_of(mapping: dict[str, Any]) -> tuple[str, list[str]]:
    """Return what makes a mapping one kind of thing: its type, and the keys that exclude others."""
    return plain_word(mapping.get("type")), [key for key in ("file", "from", "values", "steady") if mapping.get(key)]


def _alternatives(section: str, term: dict[str, Any], key: str) -> list[str]:
    """Return the parameters of a plugin that may replace `key`, as `munk_width` may replace `viscosity`."""
    for name, entry in installed(KIND_OF_SECTION[section]).items() if section in KIND_OF_SECTION else ():
        if plain_word(name) == plain_word(term.get("type")) and entry.problem is None:
            quantity = {each.name: each.instead_of or each.name for each in entry.plugin.parameters}
            return [other for other in quantity if quantity[other] == quantity.get(key)]
    return []


def _overridden_source(earlier: Override, later: Override) -> str | None:
    """Return the key of the spec that gives a value in `earlier` which `later` overrides, if there is one."""
    if f"{earlier.path}.".startswith(f"{later.path}."):
        return earlier.source
    inner = later.path.removeprefix(f"{earlier.path}.")
    if inner != later.path and paths.raw_at(earlier.value, inner.split(".")) is not None:
        return f"{earlier.source}.{inner}"
    return None


def _fixed_range_ends(probes: ProbeRuns, run: RunSpec) -> Iterator[Problem]:
    """Warn of a range whose ends, which are evaluated once from the model as written, would differ in this run."""
    for axis in probes.axes if probes.design.used_names else ():
        if span := axis.span:
            # A range such as [tau0 / 2, 2 * tau0] for tau0 itself is meant to use the model's value.
            others = [override for override in run.overrides if override.source != axis.source]
            with contextlib.suppress(ValueError):
                scope = Scope(with_overrides(probes.design.document.model, others), probes.limits)
                if not all(
                    map(math.isclose, (scope.number(end, None) for end in span.raw_ends), (span.low, span.high))
                ):
                    yield Problem(
                        axis.source,
                        "has ends that are worked out once, from the model, and do not follow the names that the "
                        "design varies; vary a constant, and use it in a formula in the model",
                        "fixed-range-ends",
                    )
