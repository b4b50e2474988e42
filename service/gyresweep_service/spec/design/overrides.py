"""Values that a spec puts into its model by path, and the run that they make of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gyresweep_service.errors import Problem, SpecError, shorten
from gyresweep_service.spec.design import paths


@dataclass(frozen=True)
class Override:
    source: str  # where it stands in the spec, such as "sweep.friction.viscosity"
    path: str
    value: Any

    def apply(self, model: dict[str, Any]) -> dict[str, Any]:
        try:
            changed: dict[str, Any] = paths.with_value(model, paths.split(self.path), self.value)
        except ValueError as error:
            raise SpecError.at(self.source, str(error)) from None
        return changed


@dataclass(frozen=True)
class Run:
    number: int
    case: str
    overrides: tuple[Override, ...]
    raw_model: dict[str, Any]
    stage: tuple[int, int] | None = None  # its round and member in a calibration

    def locate(self, problem: Problem) -> Problem:
        """A problem at a path in this run's model, moved to the key of the spec that put the value there."""
        for override in reversed(self.overrides):
            if f"{problem.path}.".startswith(f"{override.path}."):
                return Problem(override.source + problem.path.removeprefix(override.path), problem.message)
            if override.path.startswith(f"{problem.path}.") and problem.message.startswith("unknown key"):
                return Problem(override.source, problem.message)
        return Problem(f"model.{problem.path}".rstrip("."), problem.message)

    def describe(self) -> str:
        swept = [f"{o.path} = {shorten(o.value, 40)}" for o in self.overrides if not o.source.startswith("cases.")]
        return f"run {self.number}: " + ", ".join(([f"case {shorten(self.case)}"] if self.case else []) + swept[:6])


def applied(model: dict[str, Any], overrides: Sequence[Override]) -> dict[str, Any]:
    for override in overrides:
        model = override.apply(model)
    return model


def is_axis(value: Any) -> bool:
    return not isinstance(value, dict) or not value or bool(value.keys() & {"linear", "log", "count"})


def flatten(source: str, mapping: dict[str, Any], leaves: Any = lambda _: True, prefix: str = "") -> list[Override]:
    """The paths of a mapping. An axis may be nested, as TOML makes of `friction.viscosity = [...]`."""
    found = []
    for key, value in mapping.items():
        if leaves(value):
            try:
                paths.split(prefix + key)
            except ValueError as error:
                raise SpecError.at(f"{source}.{prefix}{key}", str(error)) from None
            found.append(Override(f"{source}.{prefix}{key}", prefix + key, value))
        else:
            found += flatten(source, value, leaves, f"{prefix}{key}.")
    return found


def refuse_hidden(overrides: list[Override]) -> None:
    """An axis that a later one overwrites would label runs with values that they do not have."""
    for n, earlier in enumerate(overrides):
        for later in overrides[n + 1 :]:
            if f"{earlier.path}.".startswith(f"{later.path}."):
                raise SpecError.at(earlier.source, f"is overwritten by {later.source}; put it after that, or drop one")
