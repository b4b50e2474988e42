"""Warnings that one part of a design throws away what another gave."""

import math
from collections.abc import Iterator
from typing import Any

from gyresweep_service.errors import Problem
from gyresweep_service.planning.warnings.trials import Trials
from gyresweep_service.spec.design import paths
from gyresweep_service.spec.design.overrides import Override, Run
from gyresweep_service.spec.text import plain_word
from gyresweep_service.spec.values.scope import Scope
from gyresweep_solver.loading.registry import installed

_ZERO_BY_DEFAULT = ("wind", "initial", "current", "tracers", "open_boundaries")


def discarded_values(trials: Trials) -> Iterator[Problem]:
    for run in trials.runs():
        model = trials.design.document.model
        for n, override in enumerate(run.overrides):
            if isinstance(override.value, dict | list):
                yield from _dropped_keys(override, model, run)
            yield from _overridden(run.overrides[:n], override)
            model = override.apply(model)
        yield from _fixed_ends(trials, run)


def _dropped_keys(override: Override, before: dict[str, Any], run: Run) -> Iterator[Problem]:
    keys = paths.split(override.path)
    lost = _missing(paths.raw_at(before, keys), override.value, keys)
    if names := [".".join(path[len(keys) :]) for path in lost if paths.raw_at(run.raw_model, path) is None]:
        kept = next(iter(override.value)) if isinstance(override.value, dict) else 0
        yield Problem(
            override.source,
            f"replaces all of {override.path}, and so drops {', '.join(names[:8])}. To change one key, give its "
            f"path, as in {override.path}.{kept}; to replace the whole, give every key",
            "dropped-keys",
        )


def _missing(old: Any, new: Any, keys: list[str]) -> Iterator[list[str]]:
    """The paths that `old` sets and `new` does not, unless `new` is plainly meant as another kind of thing."""
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        old, new = ({str(n): item for n, item in enumerate(items)} for items in (old, new))
    if keys[-1] == "walls" and not isinstance(old, dict | None) and plain_word(old) not in ("no-slip", "1", "1.0"):
        old = dict.fromkeys(("west", "east", "south", "north"), old)
    if not (isinstance(old, dict) and isinstance(new, dict) and new) or _is_another_kind(old, new):
        return
    for key, value in old.items():
        if key in new:
            yield from _missing(value, new[key], [*keys, key])
        elif not (value is None or (value == 0 and keys[0] in _ZERO_BY_DEFAULT) or _has_stand_in(key, new, keys)):
            yield [*keys, key]


def _is_another_kind(old: dict[str, Any], new: dict[str, Any]) -> bool:
    if plain_word(old.get("type")) != plain_word(new.get("type")) or (
        "type" in new and plain_word(new["type"]) == "none"
    ):
        return True
    return any(bool(old.get(key)) != bool(new.get(key)) for key in ("file", "from", "values", "steady"))


def _has_stand_in(key: str, new: dict[str, Any], keys: list[str]) -> bool:
    """As `munk_width` is for `viscosity`."""
    if keys[0] not in ("friction", "drag"):
        return False
    for name, entry in installed("friction" if keys[0] == "friction" else "drag").items():
        if plain_word(name) == plain_word(new.get("type")) and entry.problem is None:
            stands_for = {
                parameter.name: parameter.instead_of or parameter.name for parameter in entry.plugin.parameters
            }
            return key in stands_for and stands_for[key] in {stands_for.get(other) for other in new}
    return False


def _overridden(earlier: tuple[Override, ...], later: Override) -> Iterator[Problem]:
    for override in earlier:
        if f"{override.path}.".startswith(f"{later.path}."):
            source = override.source
        elif later.path.startswith(f"{override.path}."):
            inner = later.path.removeprefix(f"{override.path}.")
            if paths.raw_at(override.value, inner.split(".")) is None:
                continue
            source = f"{override.source}.{inner}"
        else:
            continue
        yield Problem(
            source, f"is never used, because {later.source} overrides it; drop one of the two", "overridden-value"
        )


def _fixed_ends(trials: Trials, run: Run) -> Iterator[Problem]:
    """The ends of a range are worked out once, from the model as it is written."""
    for axis in trials.axes if trials.design.used_names else ():
        if not axis.span:
            continue
        # A range such as [tau0 / 2, 2 * tau0] for tau0 itself is meant to use the model's value.
        others = [override for override in run.overrides if override.source != axis.source]
        model = trials.design.document.model
        for override in others:
            model = override.apply(model) if override.path.startswith(("constants", "grid", "coriolis")) else model
        try:
            ends = [Scope(model, trials.limits).number(raw, None) for raw in axis.span.raw_ends]
        except ValueError:
            continue
        if not all(map(math.isclose, ends, (axis.span.low, axis.span.high))):
            yield Problem(
                axis.source,
                "has ends that are worked out once, from the model, and do not follow the names that the design "
                "varies; vary a constant, and use it in a formula in the model",
                "fixed-range-ends",
            )
