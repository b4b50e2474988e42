"""The values that cases, axes and samples set in the model, and the run that results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from gyresweep_service.errors import Problem, SpecError, shorten
from gyresweep_service.spec.design import paths
from gyresweep_service.spec.problems import UNKNOWN_KEY


@dataclass(frozen=True)
class Override:
    """One value that a spec sets at a path of its model."""

    source: str  # where it stands in the spec, such as "sweep.friction.viscosity"
    path: str
    value: Any

    def apply(self, model: dict[str, Any]) -> dict[str, Any]:
        """Return a copy of `model` with this value set. Raises SpecError."""
        try:
            changed: dict[str, Any] = paths.with_value(model, paths.split(self.path), self.value)
        except ValueError as error:
            raise SpecError.at(self.source, str(error)) from None
        return changed


@dataclass(frozen=True)
class RunSpec:
    """One run of a spec: its overrides, and the unvalidated model that they make."""

    number: int
    case: str
    overrides: tuple[Override, ...]
    raw_model: dict[str, Any]
    round_and_member: tuple[int, int] | None = None  # its round and member in a calibration

    def locate(self, problem: Problem) -> Problem:
        """Move a problem from its path in this run's model to the key of the spec that set the value there."""
        for override in reversed(self.overrides):
            if f"{problem.path}.".startswith(f"{override.path}."):
                return replace(problem, path=override.source + problem.path.removeprefix(override.path))
            if override.path.startswith(f"{problem.path}.") and problem.code == UNKNOWN_KEY:
                return replace(problem, path=override.source)
        return replace(problem, path=f"model.{problem.path}".rstrip("."))

    def describe(self) -> str:
        """Name the run for a message, by its number, its case and its first few swept values."""
        swept = [f"{o.path} = {shorten(o.value, 40)}" for o in self.overrides if not o.source.startswith("cases.")]
        return f"run {self.number}: " + ", ".join(([f"case {shorten(self.case)}"] if self.case else []) + swept[:6])


def with_overrides(model: dict[str, Any], overrides: Sequence[Override]) -> dict[str, Any]:
    """Return `model` with the overrides applied in order. `model` itself is not changed."""
    for override in overrides:
        model = override.apply(model)
    return model


def is_axis(value: Any) -> bool:
    """Tell the values of an axis from a nested mapping of further paths."""
    return not isinstance(value, dict) or not value or bool(value.keys() & {"linear", "log", "count"})


def read_overrides(
    source: str, mapping: dict[str, Any], is_leaf: Callable[[Any], bool] = lambda _: True, prefix: str = ""
) -> list[Override]:
    """Return an override for each path of a mapping. Values that are not leaves are searched for further paths.

    Axes can be nested because TOML reads `friction.viscosity = [...]` as a mapping inside a mapping.
    """
    found = []
    for key, value in mapping.items():
        if is_leaf(value):
            try:
                paths.split(prefix + key)
            except ValueError as error:
                raise SpecError.at(f"{source}.{prefix}{key}", str(error)) from None
            found.append(Override(f"{source}.{prefix}{key}", prefix + key, value))
        else:
            found += read_overrides(source, value, is_leaf, f"{prefix}{key}.")
    return found


def refuse_overwritten(overrides: list[Override]) -> None:
    """Refuse an axis that a later one overwrites, since it would label runs with values that they do not have."""
    for n, earlier in enumerate(overrides):
        for later in overrides[n + 1 :]:
            if f"{earlier.path}.".startswith(f"{later.path}."):
                raise SpecError.at(earlier.source, f"is overwritten by {later.source}; put it after that, or drop one")
