"""A harmonic as a target. It is one complex field, also where only its amplitude or its phase is compared."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.errors import SpecError, shorten
from gyresweep_service.spec.values.annotations import read_each, unknown_keys
from gyresweep_service.spec.values.fields import FieldValue
from gyresweep_service.spec.values.scope import Scope
from gyresweep_service.store.gauges import AMPLITUDE, PHASE, harmonics_among
from gyresweep_service.store.variables import Variable
from gyresweep_solver.output.harmonic_fit import as_complex, phase_of

_UNITS = {"amplitude": "m", "phase": "degree"}


@dataclass(frozen=True)
class Part:
    """`ending` is that of the stored variable which is compared, or empty for both."""

    harmonic: str
    ending: str

    @property
    def is_whole(self) -> bool:
        return not self.ending

    def whole(self, read: Callable[[str], Any]) -> NDArray[Any]:
        return as_complex(read(self.harmonic + AMPLITUDE), read(self.harmonic + PHASE))

    def of(self, whole: NDArray[Any]) -> NDArray[Any]:
        return whole if self.is_whole else phase_of(whole) if self.ending == PHASE else np.abs(whole)


@dataclass(frozen=True)
class HarmonicValue:
    amplitude: FieldValue
    phase: FieldValue


def parts_among(variables: Collection[Variable]) -> dict[str, Part]:
    """By the name of the target. A harmonic that is named as a variable is, can be compared only part by part."""
    taken = {variable.name for variable in variables}
    parts = [Part(name, ending) for name in harmonics_among(variables) for ending in ("", AMPLITUDE, PHASE)]
    return {part.harmonic + part.ending: part for part in parts if part.ending or part.harmonic not in taken}


def read_harmonic_value(raw: Any, name: str, scope: Scope) -> HarmonicValue:
    """Of a stored run or a file, `variable` names the harmonic."""
    if isinstance(raw, dict) and raw.keys() & {"from", "file"}:
        if apart := sorted(raw.keys() & {"units", "scale"} | {"fill"} & {k for k in raw if raw[k] != "nearest"}):
            raise ValueError(f"{apart[0]} would apply to the phase too; give {{amplitude: FIELD, phase: FIELD}}")
        stem = str(raw.get("variable") or name).removesuffix(AMPLITUDE).removesuffix(PHASE)
        fields = [raw | {"variable": f"{stem}_{key}"} for key in _UNITS]
        return HarmonicValue(*map(scope.field, fields, _UNITS.values(), ["reference"] * 2))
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


def wrapped(degrees: NDArray[Any]) -> NDArray[Any]:
    """The shorter way round, from -180 up to 180."""
    return (degrees + 180) % 360 - 180
