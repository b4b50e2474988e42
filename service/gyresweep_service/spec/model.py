"""Validate the model of one run, of either kind."""

from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidatorFunctionWrapHandler

from gyresweep_service.errors import SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.spec.basin_model import BasinModel
from gyresweep_service.spec.column_model import ColumnModel
from gyresweep_service.spec.kinds import problems_of, read_word
from gyresweep_service.spec.scope import Scope
from gyresweep_service.spec.terms import TermSpec
from gyresweep_solver.contract.plugins import Kind

Model = BasinModel | ColumnModel
MODELS: dict[str, type[Model]] = {"basin": BasinModel, "column": ColumnModel}


def terms_of(model: Model) -> list[tuple[Kind, TermSpec]]:
    kinds: tuple[Kind, ...] = ("friction", "drag")
    return [(kind, term) for kind in kinds for term in model.__dict__.get(kind, ())]


@dataclass
class Reader:
    """Validates the models of a sweep in turn. A section that is the same as in the last run is not read again."""

    limits: Limits
    scope: Scope = field(init=False)
    used_names: set[str] = field(default_factory=set)
    last: dict[str, tuple[Any, dict[str, float], Any]] = field(default_factory=dict)

    def read(self, raw: dict[str, Any]) -> Model:
        """Raises SpecError with paths relative to the model."""
        try:
            kind = read_word(raw["kind"], MODELS) if "kind" in raw else "basin"
        except ValueError as error:
            raise SpecError.at("kind", str(error)) from None
        if "kind" not in raw and isinstance(raw.get("grid"), dict) and "nz" in raw["grid"]:
            raise SpecError.at("grid.nz", "belongs to a column; add kind: column to the model")
        self.scope = Scope(raw, self.limits)
        try:
            return MODELS[kind].model_validate(raw, context=self)
        except ValueError as error:
            raise SpecError(problems_of(error)) from None

    def section(self, name: str, raw: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        if name in self.last:
            last_raw, used, section = self.last[name]
            if last_raw is raw and (not used or self._unchanged(used)):
                return section
        self.scope.used = used = {}
        section = validate(raw)
        self.scope.used = {}
        self.used_names.update(used)
        self.last[name] = raw, used, section
        return section

    def _unchanged(self, used: dict[str, float]) -> bool:
        try:
            return all(self.scope.has(name) and self.scope.lookup(name) == value for name, value in used.items())
        except ValueError:
            return False
