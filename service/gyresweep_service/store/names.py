"""Keep the names of arrays distinct on any disk. macOS and Windows ignore case, and macOS also an accent's encoding."""

import dataclasses
import itertools
import unicodedata
from collections.abc import Iterable, Sequence

from gyresweep_service.store.variables import SweepCoordinate


def _case_folded(name: str) -> str:
    return unicodedata.normalize("NFD", unicodedata.normalize("NFD", name).upper().casefold())


def with_distinct_names(columns: Sequence[SweepCoordinate], others: Iterable[str]) -> list[SweepCoordinate]:
    """Add _2, _3 and so on to each name that would share a folder with an earlier one, or with one of `others`."""
    taken = set(map(_case_folded, others))
    wanted = {_case_folded(column.variable.name) for column in columns}
    renamed = []
    for column in columns:
        name = column.variable.name
        if _case_folded(name) in taken:
            numbered = (f"{name}_{number}" for number in itertools.count(2))
            name = next(other for other in numbered if _case_folded(other) not in taken | wanted)
        taken.add(_case_folded(name))
        renamed.append(SweepCoordinate(dataclasses.replace(column.variable, name=name), column.values))
    return renamed
