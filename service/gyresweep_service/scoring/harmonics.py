"""A harmonic as a target. It is read as one complex field, even if only its amplitude or its phase is compared."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.errors import SpecError, shorten
from gyresweep_service.spec.problems import read_each, unknown_keys
from gyresweep_service.spec.values.fields import FieldValue
from gyresweep_service.spec.values.scope import Scope
from gyresweep_service.store.harmonics_and_stations import AMPLITUDE, PHASE, harmonics_among
from gyresweep_service.store.variables import OutputVariable
from gyresweep_solver.output.harmonic_fit import as_complex, phase_of

_UNITS = {"amplitude": "m", "phase": "degree"}


@dataclass(frozen=True)
class HarmonicPart:
    """The part of a harmonic that is compared. `ending` is the suffix for amplitude or phase, or empty for both."""

    harmonic: str
    ending: str

    @property
    def is_whole(self) -> bool:
        return not self.ending

    def read_complex(self, read: Callable[[str], Any]) -> NDArray[Any]:
        """Return the whole harmonic as complex numbers. `read` returns a run's variable by name."""
        return as_complex(read(self.harmonic + AMPLITUDE), read(self.harmonic + PHASE))

    def of(self, harmonic: NDArray[Any]) -> NDArray[Any]:
        """Return this part of a complex harmonic."""
        if self.is_whole:
            return harmonic
        return phase_of(harmonic) if self.ending == PHASE else np.abs(harmonic)


@dataclass(frozen=True)
class HarmonicValue:
    """The amplitude and the phase that a target gives a harmonic."""

    amplitude: FieldValue
    phase: FieldValue


def harmonic_parts(variables: Collection[OutputVariable]) -> dict[str, HarmonicPart]:
    """Return the parts of the stored harmonics that can be targets, by the target's name.

    A harmonic that has the name of another variable can be compared only by its amplitude or by its phase.
    """
    taken = {variable.name for variable in variables}
    parts = [HarmonicPart(name, ending) for name in harmonics_among(variables) for ending in ("", AMPLITUDE, PHASE)]
    return {part.harmonic + part.ending: part for part in parts if part.ending or part.harmonic not in taken}


def read_harmonic_value(raw: Any, name: str, scope: Scope) -> HarmonicValue:
    """Read the `value` of a harmonic's target. For a stored run or a file, `variable` names the harmonic."""
    if isinstance(raw, dict) and raw.keys() & {"from", "file"}:
        for key in ("fill", "scale", "units"):
            if key in raw and (key, raw[key]) != ("fill", "nearest"):
                raise ValueError(f"{key} would apply to the phase too; give {{amplitude: FIELD, phase: FIELD}}")
        stem = str(raw.get("variable") or name).removesuffix(AMPLITUDE).removesuffix(PHASE)
        fields = (scope.field(raw | {"variable": f"{stem}_{key}"}, unit, "reference") for key, unit in _UNITS.items())
        return HarmonicValue(*fields)
    if not isinstance(raw, dict) or not raw.keys() >= _UNITS.keys():
        forms = "{amplitude: 0.5 m, phase: 30}, {from: STORE} or {file: NAME}"
        raise ValueError(f"of a harmonic is {forms}, not {shorten(raw)}; for its size alone, aim at {name}{AMPLITUDE}")
    if problems := unknown_keys(raw, _UNITS):
        raise SpecError(problems)

    def read(key: str, value: Any) -> FieldValue:
        if isinstance(value, dict) and "from" in value:
            return scope.field({"variable": f"{name}_{key}"} | value, _UNITS[key], "reference")
        return scope.field(value, _UNITS[key], "phase" if key == "phase" else "reference")

    return HarmonicValue(**read_each(raw, read))
