"""What a store holds for the friction schemes and interface fluxes of a run, beyond what every run has."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from gyresweep_service.spec.model.terms import TermSpec
from gyresweep_service.store.sweep_store import RunLocation, SweepStore
from gyresweep_service.store.variables import OutputVariable
from gyresweep_solver.contract.kinds import KIND_OF_SECTION, KINDS
from gyresweep_solver.contract.outputs import power_names, stored_memories
from gyresweep_solver.loading.registry import load

_DIMENSIONS = {"centre": ("y", "x"), "u": ("y", "x_face"), "v": ("y_face", "x")}
_SCHEME_VARIABLE_NAME = re.compile(r"(memory|map)_\w+|friction_\d+_power")


def variables_of_schemes(sections: Mapping[str, Sequence[TermSpec]], dtype: str) -> tuple[OutputVariable, ...]:
    """Declare the power of each friction scheme, and the memories and maps of all `sections`. Raises PluginError."""
    schemes: list[Any] = [load(KIND_OF_SECTION[key], term.type) for key, terms in sections.items() for term in terms]
    found = [
        OutputVariable(name, ("run", "series_time"), "float64", "W", f"power of scheme {n} in the list of friction")
        for n, name in enumerate(power_names(len(sections.get("friction", ()))))
    ]
    for scheme, memories in zip(schemes, stored_memories([scheme.stored_memory for scheme in schemes]), strict=True):
        for name, memory in memories.items():
            meaning = memory.meaning or f"the {KINDS[scheme.kind].noun}'s {memory.name}"
            found.append(OutputVariable(name, ("run", "time", *_DIMENSIONS[memory.at]), dtype, memory.unit, meaning))
    for shown in (shown for scheme in schemes for shown in scheme.maps):
        found.append(
            OutputVariable(shown.stored_name, ("run", "time", "y", "x"), dtype, shown.unit, shown.meaning or shown.name)
        )
    return tuple(found)


def merge_variables(known: Sequence[OutputVariable], more: Sequence[OutputVariable]) -> tuple[OutputVariable, ...]:
    """Join two lists of variables by name. Raises ValueError if a name has two units or sets of dimensions.

    Runs of one shape share a variable, which is NaN for the runs that lack it.
    """
    by_name = {variable.name: variable for variable in known}
    for variable in more:
        first = by_name.setdefault(variable.name, variable)
        if (first.dimensions, first.unit) != (variable.dimensions, variable.unit):
            raise ValueError(f"two schemes would store {variable.name} in different units or places; rename one")
    return tuple(by_name.values())


def belongs_to_other_runs(store: SweepStore, place: RunLocation, name: str) -> bool:
    """Return whether a variable exists only for the schemes of other runs.

    That is known once this run has written a variable that is stored at the same times, and not this one.
    """

    def is_written(variable: str) -> bool:
        return store.blobs.get(store.array(place.group, variable).key(place.position)) is not None

    if not _SCHEME_VARIABLE_NAME.fullmatch(name) or is_written(name):
        return False
    return is_written("friction_power" if name.startswith("friction_") else "eta")
