"""A few runs that stand for a whole design, so that a check of how its parts combine need not visit every run."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

from gyresweep_service.building.builder import Builder
from gyresweep_service.errors import SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.spec.design.design import Design
from gyresweep_service.spec.design.overrides import Run
from gyresweep_service.spec.model.basin import BasinModel, GridSection, LayerSection
from gyresweep_service.spec.model.validation import Reader, deciding_sections

MOST_VALUES = 200  # of one list, or cases, that are tried


class Trials:
    def __init__(self, design: Design, limits: Limits) -> None:
        self.design = design
        self.limits = limits
        self.axes = design.axes
        self.cases = list(design.cases)[:MOST_VALUES]
        self.first = [axis.values[0] for axis in self.axes]
        self._reader = Reader(limits)
        self._kept = Builder().keep

    def settings(self, held: int | None = None) -> Iterator[list[Any]]:
        """Values for the axes: all first, all last, then each other value in turn. Axis `held` is not gone through."""
        yield self.first
        if any(len(axis.values) > 1 for n, axis in enumerate(self.axes) if n != held):
            yield [axis.values[-1] for axis in self.axes]
        for n, axis in enumerate(self.axes):
            if n != held:
                yield from (replaced(self.first, n, value) for value in axis.values[1:MOST_VALUES])

    def runs(self) -> Iterator[Run]:
        """Each case, and each value of each axis, at least once."""
        yield from (self.design.trial(case, self.first) for case in self.design.cases)
        for values in self.settings():
            try:
                yield self.design.trial(self.cases[0], values)
            except SpecError:
                continue

    def outcome(self, case: str, values: Sequence[Any]) -> object:
        """Equal for two runs that the solver cannot tell apart."""
        try:
            model = self._reader.read(self.design.trial(case, values).raw_model)
        except SpecError:  # at a point of a range that no run takes; or for run: same, by which every run differs
            return object()
        sections = deciding_sections(model)
        if isinstance(model, BasinModel):
            sections["grid"] = self._kept("walls", _with_felt_walls, model.grid, model.layer, bool(model.friction))
        return tuple(self._kept(name, _digest, section) for name, section in sections.items())


def _digest(section: Any) -> int:
    return hash(repr(section))


def _with_felt_walls(grid: GridSection, layer: LayerSection, has_friction: bool) -> GridSection:
    """Only friction feels a wall's condition, and only where there is such a wall."""
    has_no_coast = grid.land == 0 and isinstance(layer.depth, float)
    unfelt = ["west", "east"] * grid.periodic[0] + ["south", "north"] * grid.periodic[1] + ["coast"] * has_no_coast
    walls = dataclasses.replace(grid.walls, **dict.fromkeys(unfelt, 0.0)) if has_friction else None
    return grid.model_copy(update={"walls": walls})


def replaced(values: Sequence[Any], position: int, value: Any) -> list[Any]:
    return [*values[:position], value, *values[position + 1 :]]


def texts_in(raw: Any, path: str = "") -> Iterator[tuple[str, str]]:
    """Each text in a piece of a spec, with its path."""
    if isinstance(raw, str):
        yield path, raw
    elif isinstance(raw, dict | list):
        for key, value in raw.items() if isinstance(raw, dict) else enumerate(raw):
            if key != "values":
                yield from texts_in(value, f"{path}.{key}".lstrip("."))
