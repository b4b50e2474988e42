"""Regridding an amplitude and its phase as one complex field. Averaged directly, 359° and 1° would give 180°."""

import dataclasses
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.inputs.source import Source, stated_units
from gyresweep_service.spec.values.file_fields import FileField
from gyresweep_service.units import quantities
from gyresweep_service.units.angles import full_turn
from gyresweep_solver.arrays import Array
from gyresweep_solver.output.harmonic_fit import as_complex, phase_of

_NAME = re.compile(r"(.+_)(amplitude|phase)", re.IGNORECASE)


class HarmonicPair:
    """A variable NAME_amplitude or NAME_phase together with the other of the pair; or a phase alone."""

    def __init__(self, source: Source, other: Source | None, is_phase: bool, field: FileField) -> None:
        self._source, self._is_phase = source, is_phase
        self._amplitude = other if is_phase else source
        self._phase = source if is_phase or not other else other
        unit = stated_units(self._phase.attributes)
        if is_phase:
            unit = field.units or unit or field.unit
        self._degrees = quantities.attribute_factor(unit, "degree", "units") if unit else 1.0

    @classmethod
    def of(cls, source: Source, field: FileField, open_field: Callable[[FileField], Source]) -> "HarmonicPair | None":
        """Return the pair to which a source belongs, or None if the source can be regridded as it is."""
        if not (parts := _NAME.fullmatch(source.name)):
            is_angle = field.role == "phase" or (field.is_reference and full_turn(field.unit))
            return cls(source, None, True, field) if is_angle else None
        is_phase = parts[2].lower() == "phase"
        name = parts[1] + ("amplitude" if is_phase else "phase")
        try:
            group = "".join((field.variable or "").rpartition("/")[:2])
            other: Source | None = open_field(dataclasses.replace(field, variable=group + name))
        except ValueError:
            other = None
        if other and (other.shape != source.shape or other.name.lower() != name.lower()):
            other = None
        return cls(source, other, is_phase, field) if other or is_phase else None

    def regridded(self, regrid: Callable[[Source], Array]) -> Array:
        """Return the amplitude or phase in the file's unit. `regrid` puts a source on the model's points."""
        real, imaginary = (regrid(self._part_source(take)) for take in (np.real, np.imag))
        return phase_of(real + 1j * imaginary) / self._degrees if self._is_phase else np.hypot(real, imaginary)

    def _part_source(self, take: Callable[[NDArray[Any]], Array]) -> Source:
        """Return a source of the real or the imaginary part."""

        def read(window: tuple[slice, ...]) -> Array:
            amplitude = self._amplitude.read(window) if self._amplitude else 1.0
            return take(as_complex(amplitude, self._degrees * self._phase.read(window)))

        return dataclasses.replace(self._source, read=read, warnings=[])
