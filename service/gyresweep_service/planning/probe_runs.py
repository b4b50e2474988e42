"""A few runs of a design, with which to test how its parts combine without reading every run."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterator
from typing import Any

from gyresweep_service.building.builder import Builder
from gyresweep_service.errors import SpecError
from gyresweep_service.limits import Limits
from gyresweep_service.spec.design.expansion import Design
from gyresweep_service.spec.design.overrides import RunSpec
from gyresweep_service.spec.model.basin import BasinModel, GridSection, LayerSection
from gyresweep_service.spec.model.validation import ModelReader, sections_affecting_results

MAX_VALUES = 200  # the number of values of one list, or of cases, that are compared
DesignPoint = dict[str, Any]  # a value for each axis, by the axis's source


class ProbeRuns:
    """Makes the run at any point of a design, and tells which runs have the same model."""

    def __init__(self, design: Design, limits: Limits) -> None:
        self.design, self.limits, self.axes = design, limits, design.axes
        self.first: DesignPoint = {axis.source: axis.values[0] for axis in self.axes}
        self._reader = ModelReader(limits)
        self._cached = Builder().cached

    def points(self, except_along: str = "") -> Iterator[DesignPoint]:
        """Yield the point of all first values, that of all last values, and then the first with one value changed."""
        axes = [axis for axis in self.axes if axis.source != except_along and len(axis.values) > 1]
        yield self.first
        if axes:
            yield {axis.source: axis.values[-1] for axis in self.axes}
        yield from (self.first | {axis.source: value} for axis in axes for value in axis.values[1:MAX_VALUES])

    def run(self, case: str, point: DesignPoint) -> RunSpec:
        return self.design.example_run(case, list(point.values()))

    @functools.cached_property
    def runs(self) -> list[RunSpec]:
        """Runs in which each case, and each value of each axis, appears at least once."""
        runs = [self.run(case, self.first) for case in self.design.cases]
        for point in self.points():
            with contextlib.suppress(SpecError):
                runs.append(self.run(runs[0].case, point))
        return runs

    def fingerprint(self, raw_model: dict[str, Any]) -> object:
        """Return a value that is equal for two models if the solver cannot tell them apart."""
        try:
            model = self._reader.read(raw_model)
        except SpecError:  # at a point of a range that no run takes; or with run: same, by which every run differs
            return object()
        sections = sections_affecting_results(model)
        if isinstance(model, BasinModel):
            sees_walls = bool(model.friction or model.interface_flux)
            sections["grid"] = self._cached("walls", _without_idle_walls, model.grid, model.layer, sees_walls)
        return tuple(self._cached(name, lambda given: hash(repr(given)), section) for name, section in sections.items())


def _without_idle_walls(grid: GridSection, layer: LayerSection, has_friction: bool) -> GridSection:
    """Reset the wall conditions that have no effect: they act only through friction, and only where a wall is."""
    (periodic_x, periodic_y), no_coast = grid.periodic, grid.land == 0 and isinstance(layer.depth, float)
    absent = {"west": periodic_x, "east": periodic_x, "south": periodic_y, "north": periodic_y, "coast": no_coast}
    idle = {wall: 0.0 for wall, is_absent in absent.items() if is_absent or not has_friction}
    return grid.model_copy(update={"walls": dataclasses.replace(grid.walls, **idle)})


def texts_in(raw: Any, path: str = "") -> Iterator[tuple[str, str]]:
    """Yield the path and the text of each string in a part of a spec."""
    if isinstance(raw, str):
        yield path, raw
    elif isinstance(raw, dict | list):
        for key, value in raw.items() if isinstance(raw, dict) else enumerate(raw):
            if key != "values":
                yield from texts_in(value, f"{path}.{key}".lstrip("."))
