"""`{from: STORE, run: same}`: each run of a sweep takes the stored run of its own number."""

from collections.abc import Iterator
from typing import Any

from gyresweep_service.spec.text import plain_word


class OwnRun(int):
    """The number that `same` came to."""


def is_same(run: Any) -> bool:
    return isinstance(run, str) and plain_word(run) == "same"


def mentions_same(raw: Any) -> bool:
    """Whether any run made of these parts of a spec may need `with_own_run`."""
    if isinstance(raw, dict | list):
        return any(map(mentions_same, raw.values() if isinstance(raw, dict) else raw))
    return is_same(raw)


def with_own_run(raw: Any, number: int) -> Any:
    """A raw model with `number` for each `run: same`. What has none is shared, not copied."""
    if isinstance(raw, dict) and "from" in raw and is_same(raw.get("run")):
        raw = raw | {"run": OwnRun(number)}
    changed = {key: new for key, old in _parts(raw) if (new := with_own_run(old, number)) is not old}
    if not changed:
        return raw
    return raw | changed if isinstance(raw, dict) else [changed.get(n, item) for n, item in enumerate(raw)]


def followed_stores(raw: Any) -> Iterator[str]:
    """The stores whose runs a model from `with_own_run` follows."""
    if isinstance(raw, dict) and isinstance(raw.get("run"), OwnRun):
        yield str(raw["from"])
    for _, part in _parts(raw):
        yield from followed_stores(part)


def _parts(raw: Any) -> list[tuple[Any, Any]]:
    items = raw.items() if isinstance(raw, dict) else enumerate(raw) if isinstance(raw, list) else ()
    return [(key, part) for key, part in items if isinstance(part, dict | list) and list(part)[:1] != ["values"]]
