"""Evaluate fields on a model's points, and make the checks that need their values there."""

import abc
import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_service.building.in_time import formula_in_time
from gyresweep_service.building.noise import noise_on
from gyresweep_service.errors import SpecError
from gyresweep_service.spec.model.terms import ObjectTermSpec, TermSpec
from gyresweep_service.spec.values.arrays import ArrayFile, ArrayValue
from gyresweep_service.spec.values.fields import (
    FieldValue,
    FormulaField,
    LayeredField,
    ListedField,
    PerturbedField,
    RestartField,
)
from gyresweep_service.spec.values.file_fields import FileField, Frame, InputProvider
from gyresweep_solver import ParameterError, Setting
from gyresweep_solver.arrays import Array, Place
from gyresweep_solver.basin.description import Term
from gyresweep_solver.contract.kinds import KIND_OF_SECTION
from gyresweep_solver.contract.parameters import Values
from gyresweep_solver.forcing.varying import Forcing, RecordedForcing
from gyresweep_solver.loading.registry import load
from gyresweep_solver.runs import describe_time

_TOO_LARGE = 1e100


class Sampler(abc.ABC):
    """The evaluator of a model's fields on its points. A field must be finite wherever there is water."""

    def __init__(self, frame: Frame, inputs: InputProvider | None) -> None:
        self._frame = frame
        self._inputs = inputs
        self.duration = 0.0  # of the run; 0 if it is steady
        self.recorded_for: set[float] = set()  # the duration, once records were read for it; its copies share this

    @abc.abstractmethod
    def coordinates(self, place: Place) -> dict[str, Array]: ...

    @abc.abstractmethod
    def wet_at(self, place: Place) -> NDArray[np.bool_]: ...

    @abc.abstractmethod
    def parameter(self, path: str, field: FieldValue) -> Values:
        """Return a field in the form that a plugin receives."""

    def sample(self, path: str, field: FieldValue, place: Place = "centre") -> Values:
        """Return the values of a field that is constant in time, with any layers first. Raises SpecError at `path`."""
        if isinstance(field, float | int):
            if abs(field) >= _TOO_LARGE:
                raise SpecError.at(path, f"is {field:g}, which is too large to compute with")
            return field
        if isinstance(field, LayeredField):
            layers = [np.atleast_2d(self.sample(f"{path}.{n}", each, place)) for n, each in enumerate(field.layers)]
            return np.array(np.broadcast_arrays(*layers), dtype=np.float64)
        if isinstance(field, PerturbedField):
            return self.sample(path, field.base, place) + self.sample(field.path, field.added, place)
        if isinstance(field, RestartField):
            is_absent = np.isnan(self._values(path, field.stored, place)).all()
            otherwise = self.sample(path, field.otherwise, place)  # so that its file is stored even if it is unused
            return otherwise if is_absent else self.sample(path, field.stored, place)
        values = self._values(path, field, place)
        is_finite = np.abs(values) < _TOO_LARGE
        if is_finite.all():
            return values
        if isinstance(field, FileField):
            self.refuse(
                path, ~is_finite, place, f"has no value in {field.name}", "; add fill: nearest, or fill: a value"
            )
        self.refuse(path, ~is_finite, place, "is not a finite number")
        return np.where(is_finite, values, 0.0)

    def forcing(self, path: str, field: FieldValue, place: Place = "centre") -> Forcing:
        """Return a field that may vary in time. Raises SpecError at `path`."""
        if isinstance(field, FileField) and (records := self._records(path, field, place)):
            return records
        if not (isinstance(field, FormulaField) and field.varies_in_time):
            return self.sample(path, field, place)
        varying = formula_in_time(field, self._positions(path, field, place), self.wet_at(place))
        with np.errstate(all="ignore"):
            self.refuse(path, ~(np.abs(varying.at(0.0)) < _TOO_LARGE), place, "is not a finite number for t = 0")
        return varying

    def _records(self, path: str, field: FileField, place: Place) -> RecordedForcing | None:
        """Return the records of a file that varies in time, or None if the file is constant."""
        if not self._inputs:
            return None
        try:
            series = self._inputs.series(field, self._frame, place, self.wet_at(place), self.duration)
        except ValueError as error:
            raise SpecError.at(path, str(error)) from None
        if series is None:
            return None
        self.recorded_for.add(self.duration)
        if (at_fault := ~np.isnan(series.missing_times) & self.wet_at(place)).any():
            when = describe_time(float(np.broadcast_to(series.missing_times, at_fault.shape)[at_fault][0]))
            complaint = f"has no value in {field.name}, in its record for {when},"
            self.refuse(path, at_fault, place, complaint, "; add fill: nearest, or fill: a value")
        return RecordedForcing(np.asarray(series.times, dtype=np.float64), series.record)

    def _positions(self, path: str, field: FormulaField | ListedField, place: Place) -> dict[str, Array]:
        """Return the values of the names that a formula may use: the coordinates, and any noise."""
        names = self.coordinates(place) | self._frame.degrees(place)
        if isinstance(field, FormulaField) and field.seed is not None:
            names["noise"] = noise_on(self._frame, place, field.seed, field.stream or path)
        return names

    def _values(self, path: str, field: FormulaField | ListedField | FileField, place: Place) -> Array:
        try:
            if not isinstance(field, FileField):
                return field.sample(self._positions(path, field, place))
            if not self._inputs:
                raise ValueError("no input files can be read here")
            return self._inputs.sample(field, self._frame, place, self.wet_at(place))
        except ValueError as error:
            raise SpecError.at(path, str(error)) from None

    def not_negative(self, path: str, field: FieldValue) -> Values:
        values = self.sample(path, field)
        self.refuse(path, np.less(values, 0), "centre", "is negative")
        return values

    def refuse(self, path: str, where: Any, place: Place, complaint: str, remedy: str = "") -> None:
        """Raise a SpecError that names the first wet point at which `where` is true, if there is one."""
        if np.any(where) and (at_fault := where & self.wet_at(place)).any():
            j, i = np.unravel_index(np.argmax(at_fault), at_fault.shape)
            position = {
                name: axis[0, i] if name == "x" else axis[j, 0] for name, axis in self.coordinates(place).items()
            }
            point = ", ".join(f"{name} = {at:g} m" for name, at in position.items())
            raise SpecError.at(path, f"{complaint} at {point}{remedy}")

    def terms(self, section: str, specs: tuple[TermSpec, ...], setting: Setting) -> tuple[Term[Any], ...]:
        """Return the plugins under the key `section` of a model, with the values of their parameters."""
        return tuple(self._term(section, spec, setting, n) for n, spec in enumerate(specs))

    def _term(self, section: str, spec: TermSpec, setting: Setting, position: int) -> Term[Any]:
        path = spec.path(section)
        plugin: Any = spec.plugin if isinstance(spec, ObjectTermSpec) else load(KIND_OF_SECTION[section], spec.type)
        given = {}
        for name, field in spec.given.items():
            if isinstance(field, FormulaField):  # a plugin alone gets the same noise as in a list of one
                field = dataclasses.replace(field, stream=f"{section}.{position}.{name}")
            given[name] = self.parameter(f"{path}.{name}", field)
        arrays = {name: self._arrays(f"{path}.{name}", value) for name, value in spec.arrays.items()}
        places = {memory.name: memory.at for memory in plugin.stored_memory} if spec.memory else {}
        memory = {name: self.sample("initial.memory", field, places[name]) for name, field in spec.memory.items()}
        try:
            seed = (spec.seed or 0, list(KIND_OF_SECTION).index(section), position)
            term = Term(
                spec.type, plugin, plugin.kernel_values(given, setting, arrays), arrays, seed, memory, spec.layers
            )
            _ = term.reach, term.arrays  # these may also raise ParameterError
            return term
        except ParameterError as error:
            source = f"{file.name[:200]} " if isinstance(file := spec.arrays.get(error.name), ArrayFile) else ""
            raise SpecError.at(f"{path}.{error.name}", source + error.message) from None
        except Exception as error:  # from the plugin's own convert or validate
            raise SpecError.at(path, f"{spec.type} raised {type(error).__name__}: {error}") from None

    def _arrays(self, path: str, value: ArrayValue) -> Any:
        if not isinstance(value, ArrayFile):
            return value.values
        if not self._inputs:
            raise SpecError.at(path, "no input files can be read here")
        try:
            found = self._inputs.arrays(value)
        except ValueError as error:
            raise SpecError.at(path, str(error)) from None
        return found if value.whole else found[""]
