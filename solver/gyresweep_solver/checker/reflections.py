"""The three ways to reflect a basin, with all that is in it."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_solver.basin.description import Array, Basin, Term, Walls
from gyresweep_solver.checker import scenes
from gyresweep_solver.checker.probe import Probe
from gyresweep_solver.contract.outputs import Where
from gyresweep_solver.contract.parameters import Values

_SWAPPED: dict[Where, Where] = {"centre": "centre", "u": "v", "v": "u"}


@dataclass(frozen=True)
class Reflection:
    name: str
    of_cells: Callable[[Any], Any]
    of_walls: Callable[[Walls], Walls]
    twice_axis: float  # degrees
    reverses: Where | None  # the component that changes sign; with none, the two change places

    def of_place(self, place: Where) -> Where:
        return place if self.reverses else _SWAPPED[place]

    def sign_at(self, place: Where) -> int:
        return -1 if place == self.reverses else 1

    def of_flow(self, flow: Array, probe: Probe, image: Probe) -> Array:
        u, v = (self.of_cells(component) for component in probe.as_fields(flow))
        return image.as_flow(self.sign_at("u") * u, self.sign_at("v") * v) if self.reverses else image.as_flow(v, u)

    def image(self, term: Term[Any], given: Mapping[str, Values], basin: Basin, f_sign: int) -> Probe:
        domain, setting = dataclasses.replace(basin.domain, walls=self.of_walls(basin.domain.walls)), scenes.SETTING
        if not self.reverses:
            domain = dataclasses.replace(domain, nx=domain.ny, ny=domain.nx, lx=domain.ly, ly=domain.lx)
            setting = dataclasses.replace(setting, dx=setting.dy, dy=setting.dx)
        given = {name: self.of_cells(value) if np.ndim(value) else value for name, value in given.items()}
        for parameter in term.plugin.parameters:
            if parameter.direction and parameter.name in given:
                given[parameter.name] = (self.twice_axis - given[parameter.name]) % 360
        cells = {"depth": self.of_cells(basin.depth), "wet": self.of_cells(basin.wet)}
        image = dataclasses.replace(basin, domain=domain, f0=f_sign * basin.f0, **cells)
        return Probe(dataclasses.replace(term, values=term.plugin.kernel_values(given, setting)), image)


REFLECTIONS = (
    Reflection(
        "mirrored east to west", np.fliplr, lambda w: dataclasses.replace(w, west=w.east, east=w.west), 180, "u"
    ),
    Reflection(
        "mirrored north to south", np.flipud, lambda w: dataclasses.replace(w, south=w.north, north=w.south), 0, "v"
    ),
    Reflection("transposed", np.transpose, lambda w: Walls(w.south, w.north, w.west, w.east, w.coast), 90, None),
)
