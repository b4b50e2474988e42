"""Validate the model of one run, of either kind."""

import functools
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import TypeAdapter

from gyresweep_service.errors import Problem, SpecError
from gyresweep_service.limits import NO_LIMITS, Limits
from gyresweep_service.spec.model.basin import BasinModel, GridSection
from gyresweep_service.spec.model.column import ColumnGridSection, ColumnModel
from gyresweep_service.spec.model.terms import TermSpec
from gyresweep_service.spec.values.annotations import MISSING, read_each, read_section, read_word, unknown_keys
from gyresweep_service.spec.values.file_fields import Frame
from gyresweep_service.spec.values.scope import Scope
from gyresweep_solver.contract.plugins import Kind

Model = BasinModel | ColumnModel
MODELS: dict[str, type[Model]] = {"basin": BasinModel, "column": ColumnModel}
_NAMING_SECTIONS = {"constants", "grid", "coriolis", "seed"}  # those that lend names to formulas
_ABSENT = object()


def terms_of(model: Model) -> list[tuple[Kind, TermSpec]]:
    kinds: tuple[Kind, ...] = ("friction", "drag")
    return [(kind, term) for kind in kinds for term in model.__dict__.get(kind, ())]


def deciding_sections(model: Model) -> dict[str, Any]:
    """Those that decide the results. The constants and the seed are left out, since whatever uses them carries them."""
    return {name: section for name, section in model if name not in ("constants", "seed")}


def frame_of(model: Mapping[str, Any]) -> Frame:
    """From a raw model, whose plugins may be gone by now."""
    scope, grid = Scope(model, NO_LIMITS), model["grid"]
    return (
        read_section(ColumnGridSection, grid, scope) if "nz" in grid else read_section(GridSection, grid, scope)
    ).frame


@functools.cache
def _validators(model: type[Model]) -> dict[str, TypeAdapter[Any]]:
    annotated: Any = Annotated
    fields = model.model_fields.items()
    return {name: TypeAdapter(annotated[field.annotation, None, *field.metadata]) for name, field in fields}


def _going_on(model: Model) -> Model:
    """With what it takes from a stored run beside the flow."""
    if model.initial.tracers:
        tracers: dict[str, Any] = model.tracers
        model = model.model_copy(update={"tracers": model.initial.carry(tracers)})
    if isinstance(model, BasinModel) and model.initial.memory:
        model = model.model_copy(update={"friction": model.initial.remember(model.friction)})
    return model


class Reader:
    """Validates the models of a sweep in turn. A section that is the same as in the last run is not read again."""

    def __init__(self, limits: Limits) -> None:
        self.used_names: set[str] = set()
        self.scope = Scope({}, limits)
        self._model: Model | None = None
        self._raw: dict[str, Any] = {}
        self._used: dict[str, dict[str, float]] = {}  # by each section that has formulas

    def read(self, raw: dict[str, Any]) -> Model:
        """Raises SpecError with paths relative to the model."""
        last, model, self._model = self._raw, self._model, None
        changed = [name for name, section in raw.items() if section is not last.get(name, _ABSENT)]
        if model is None or len(raw) != len(last) or "kind" in changed or not all(name in last for name in changed):
            model, changed = self._begin(raw)
        elif not _NAMING_SECTIONS.isdisjoint(changed):
            self.scope = Scope(raw, self.scope.limits)
            changed += [name for name, used in self._used.items() if name not in changed and self._is_stale(used)]
        sections = read_each({name: raw.get(name) for name in changed}, functools.partial(self._section, type(model)))
        self._raw, self._model = raw, model.model_copy(update=sections)
        return _going_on(self._model)

    def _begin(self, raw: dict[str, Any]) -> tuple[Model, list[str]]:
        """A model of defaults, and the sections to read into it."""
        try:
            kind = MODELS[read_word(raw["kind"], MODELS) if "kind" in raw else "basin"]
        except ValueError as error:
            raise SpecError.at("kind", str(error)) from None
        if "kind" not in raw and isinstance(raw.get("grid"), dict) and "nz" in raw["grid"]:
            raise SpecError.at("grid.nz", "belongs to a column; add kind: column to the model")
        fields = kind.model_fields
        missing = [Problem(name, MISSING) for name, field in fields.items() if field.is_required() and name not in raw]
        if problems := unknown_keys(raw, fields) or missing:
            raise SpecError(problems)
        self.scope, self._used = Scope(raw, self.scope.limits), {}
        defaults: Any = kind
        return defaults.model_construct(), [name for name in fields if name in raw or fields[name].validate_default]

    def _section(self, model: type[Model], name: str, raw: Any) -> Any:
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
        try:
            return not all(self.scope.has(name) and self.scope.lookup(name) == value for name, value in used.items())
        except ValueError:
            return True
