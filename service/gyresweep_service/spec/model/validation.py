"""Validate the model of one run, whether a basin or a column."""

import functools
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import TypeAdapter

from gyresweep_service.errors import SpecError
from gyresweep_service.limits import NO_LIMITS, Limits
from gyresweep_service.spec.model.basin import BasinModel, GridSection
from gyresweep_service.spec.model.column import ColumnGridSection, ColumnModel
from gyresweep_service.spec.model.drying import check_drying
from gyresweep_service.spec.model.interfaces import EXAMPLE, INTERFACES, InterfaceSection
from gyresweep_service.spec.model.terms import INTERFACE_SECTIONS, TermSpec
from gyresweep_service.spec.problems import missing_key, read_each, unknown_keys
from gyresweep_service.spec.values.annotations import read_section, read_word
from gyresweep_service.spec.values.file_fields import Frame
from gyresweep_service.spec.values.scope import Scope
from gyresweep_solver.contract.kinds import KIND_OF_SECTION
from gyresweep_solver.contract.plugins import Kind

Model = BasinModel | ColumnModel
MODELS: dict[str, type[Model]] = {"basin": BasinModel, "column": ColumnModel}
_SECTIONS_IN_SCOPE = {"constants", "grid", "coriolis", "seed", "interfaces"}  # other sections use values from these
_ABSENT = object()


def terms_by_section(model: Model) -> list[tuple[str, TermSpec]]:
    """Return every term of a model with its section, in the order of the solver's `terms`."""
    return [(section, term) for section in KIND_OF_SECTION for term in vars(model).get(section, ())]


def terms_of(model: Model) -> list[tuple[Kind, TermSpec]]:
    """Return every term of a model, with its kind of plugin."""
    return [(KIND_OF_SECTION[section], term) for section, term in terms_by_section(model)]


def layers_of(model: Model) -> int:
    """Return the number of layers of uniform density. A column has one."""
    return 1 + len(model.interfaces) if isinstance(model, BasinModel) else 1


def may_fall_dry(model: Model) -> bool:
    return isinstance(model, BasinModel) and model.layer.drying


def schemes_of(model: Model) -> dict[str, tuple[TermSpec, ...]]:
    """Return the terms that may have memories and maps by section, in the order that decides their stored names."""
    return {"friction": model.friction, "interface_flux": model.interface_flux} if isinstance(model, BasinModel) else {}


def sections_affecting_results(model: Model) -> dict[str, Any]:
    """Return the sections that determine a run's results.

    The constants and the seed are left out, because each value that uses them holds its own copy. So is
    `time.start`, unless it sets the date of tides: a file field has its own copy too.
    """
    sections = {name: section for name, section in model if name not in ("constants", "seed")}
    if model.time.start is None or not _has_constituents(model):
        sections["time"] = {key: value for key, value in model.time if key != "start"}
    return sections


def _has_constituents(model: Model) -> bool:
    """Tell whether a tidal constituent forces the model or is fitted to its results."""
    if not isinstance(model, BasinModel):
        return False
    fitted = set(model.output.harmonics or ()) - model.output.own_periods
    return bool(fitted) or any(boundary.tides for boundary in model.open_boundaries.values())


def frame_of(model: Mapping[str, Any]) -> Frame:
    """Return the frame of an unvalidated model. Only its grid is read, so its plugins need not be installed."""
    scope, grid = Scope(model, NO_LIMITS), model["grid"]
    if "nz" in grid:
        return read_section(ColumnGridSection, grid, scope).frame
    return read_section(GridSection, grid, scope).frame


def interfaces_of(model: Mapping[str, Any]) -> tuple[InterfaceSection, ...]:
    """Return the interfaces of an unvalidated model, whose plugins need not be installed."""
    return tuple(INTERFACES.read(model.get("interfaces"), Scope(model, NO_LIMITS)))


@functools.cache
def _validators(model: type[Model]) -> dict[str, TypeAdapter[Any]]:
    """Return a validator for each section of a model, so that one section can be read without the others."""
    annotated: Any = Annotated
    fields = model.model_fields.items()
    return {name: TypeAdapter(annotated[field.annotation, None, *field.metadata]) for name, field in fields}


def _with_restarts(model: Model) -> Model:
    """Return `model` with its tracers and its schemes' memory restarting from a stored run, if `initial` says so."""
    if model.initial.tracers:
        tracers: dict[str, Any] = model.tracers
        model = model.model_copy(update={"tracers": model.initial.restart_tracers(tracers, layers_of(model))})
    if isinstance(model, BasinModel) and model.initial.memory:
        model = model.model_copy(update=model.initial.restart_memory(schemes_of(model), layers_of(model)))
    return model


def _check_layers(model: BasinModel, limits: Limits) -> None:
    """Refuse what needs interfaces in a model that has none, and what cannot go with them in one that has."""
    if not model.interfaces:
        if section := next((section for section in INTERFACE_SECTIONS if getattr(model, section)), None):
            raise SpecError.at(
                section, f"acts between layers, and the model has one; add interfaces: {EXAMPLE}, or remove it"
            )
    elif model.time.steady:
        raise SpecError.at("time.steady", "cannot go with interfaces; give a time.duration in which the flow settles")
    elif model.open_boundaries:
        raise SpecError.at("open_boundaries", "cannot go with interfaces; close the basin, or make an axis periodic")
    elif (cells := model.grid.nx * model.grid.ny) * layers_of(model) > limits.cells:
        complaint = f"makes {layers_of(model)} layers of {cells:,} cells each, too many in all"
        raise SpecError.at(
            "interfaces", f"{complaint}: {limits.describe('cells')}. Use fewer layers, or a coarser grid"
        )


def _dating_keys(raw: Mapping[str, Any]) -> tuple[Any, Any] | None:
    """Return the unvalidated keys that decide the date of t = 0, which file fields hold a copy of."""
    time = raw.get("time")
    return (time["start"], time.get("steady")) if isinstance(time, dict) and "start" in time else None


class ModelReader:
    """A validator for the models of a sweep, in turn. It does not read again a section that is as in the last run."""

    def __init__(self, limits: Limits) -> None:
        self.used_names: set[str] = set()
        self.scope = Scope({}, limits)
        self._model: Model | None = None
        self._raw: dict[str, Any] = {}
        self._used: dict[str, dict[str, float]] = {}  # for each section, the names that its formulas used

    def read(self, raw: dict[str, Any]) -> Model:
        """Validate one model. Raises SpecError with paths relative to the model."""
        last, model, self._model = self._raw, self._model, None
        changed = [name for name, section in raw.items() if section is not last.get(name, _ABSENT)]
        if model is None or len(raw) != len(last) or "kind" in changed or not all(name in last for name in changed):
            model, changed = self._start_afresh(raw)
        elif not _SECTIONS_IN_SCOPE.isdisjoint(changed) or _dating_keys(raw) != _dating_keys(last):
            self.scope = Scope(raw, self.scope.limits)
            changed += [name for name, used in self._used.items() if name not in changed and self._is_stale(used)]
        sections = read_each(
            {name: raw.get(name) for name in changed}, functools.partial(self._read_section, type(model))
        )
        self._raw, self._model = raw, model.model_copy(update=sections)
        if isinstance(self._model, BasinModel):
            check_drying(self._model)
            _check_layers(self._model, self.scope.limits)
        return _with_restarts(self._model)

    def _start_afresh(self, raw: dict[str, Any]) -> tuple[Model, list[str]]:
        """Forget the last run, and return a model of defaults with the names of the sections to read into it."""
        try:
            kind = MODELS[read_word(raw["kind"], MODELS) if "kind" in raw else "basin"]
        except ValueError as error:
            raise SpecError.at("kind", str(error)) from None
        if "kind" not in raw and isinstance(raw.get("grid"), dict) and "nz" in raw["grid"]:
            raise SpecError.at("grid.nz", "belongs to a column; add kind: column to the model")
        if kind is ColumnModel and (
            key := next((key for key in ("interfaces", *INTERFACE_SECTIONS) if key in raw), "")
        ):
            raise SpecError.at(key, "belongs to a basin, since a column has one density; remove it, or kind: column")
        if kind is ColumnModel and isinstance(raw.get("layer"), dict) and "drying" in raw["layer"]:
            raise SpecError.at("layer.drying", "belongs to a basin, since a column has a fixed depth; remove it")
        fields = kind.model_fields
        missing = [missing_key(name) for name, field in fields.items() if field.is_required() and name not in raw]
        if problems := unknown_keys(raw, fields) or missing:
            raise SpecError(problems)
        self.scope, self._used = Scope(raw, self.scope.limits), {}
        defaults: Any = kind
        return defaults.model_construct(), [name for name in fields if name in raw or fields[name].validate_default]

    def _read_section(self, model: type[Model], name: str, raw: Any) -> Any:
        """Validate one section, and record the names that its formulas use."""
        used: dict[str, float] = {}
        self.scope.used = used
        section = _validators(model)[name].validate_python(raw, context=self)
        self.scope.used = {}
        self._used.pop(name, None)
        if used:
            self._used[name] = used
            self.used_names.update(used)
        return section

    def _is_stale(self, used: dict[str, float]) -> bool:
        """Tell whether any name that a section used has another value in this run."""
        try:
            return not all(self.scope.has(name) and self.scope.lookup(name) == value for name, value in used.items())
        except ValueError:
            return True
