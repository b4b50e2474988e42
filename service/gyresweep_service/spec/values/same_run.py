"""`{from: STORE, run: same}`: each run of a sweep takes the stored run of its own number."""

from collections.abc import Iterator
from typing import Any

from gyresweep_service.spec.text import plain_word


class SameRunNumber(int):
    """A run number that replaced `same`. Its class distinguishes it from a number that the user wrote."""


def is_same(run: Any) -> bool:
    return isinstance(run, str) and plain_word(run) == "same"


def mentions_same(raw: Any) -> bool:
    """Tell whether the word `same` occurs anywhere in these parts of a spec."""
    if isinstance(raw, dict | list):
        return any(map(mentions_same, raw.values() if isinstance(raw, dict) else raw))
    return is_same(raw)


def resolve_same_run(raw: Any, number: int) -> Any:
    """Return an unvalidated model with `number` for each `run: same`. Unchanged parts are shared, not copied."""
    if isinstance(raw, dict) and "from" in raw and is_same(raw.get("run")):
        raw = raw | {"run": SameRunNumber(number)}
    changed = {key: new for key, old in _children(raw) if (new := resolve_same_run(old, number)) is not old}
    if not changed:
        return raw
    return raw | changed if isinstance(raw, dict) else [changed.get(n, item) for n, item in enumerate(raw)]


def same_run_stores(raw: Any) -> Iterator[str]:
    """Yield the stores that a model names with `run: same`, after `resolve_same_run` has put in its number."""
    if isinstance(raw, dict) and isinstance(raw.get("run"), SameRunNumber):
        yield str(raw["from"])
    for _, part in _children(raw):
        yield from same_run_stores(part)


def _children(raw: Any) -> list[tuple[Any, Any]]:
    """Return the mappings and lists directly inside `raw`, with their keys. Fields that are written out are skipped."""
    if not isinstance(raw, dict | list):
        return []
    items = raw.items() if isinstance(raw, dict) else enumerate(raw)
    return [(key, part) for key, part in items if isinstance(part, dict | list) and list(part)[:1] != ["values"]]
