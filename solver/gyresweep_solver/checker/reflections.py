"""The three ways to reflect a basin, with all that is in it."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Term, Walls
from gyresweep_solver.checker import small_basins
from gyresweep_solver.checker.faces import in_each_layer
from gyresweep_solver.checker.harness import PluginHarness
from gyresweep_solver.contract.outputs import GridPlace
from gyresweep_solver.contract.parameters import Values

_SWAPPED: dict[GridPlace, GridPlace] = {"centre": "centre", "u": "v", "v": "u"}


@dataclass(frozen=True)
class Reflection:
    """One reflection. `of_plane` reflects a 2-D array, and `of_walls` the wall conditions."""

    name: str
    of_plane: Callable[[Any], Any]
    of_walls: Callable[[Walls], Walls]
    twice_axis: float  # twice the angle of the mirror line from east, in degrees
    reverses: GridPlace | None  # the component that changes sign; with none, the two change places

    def of_cells(self, values: Any) -> Any:
        """Return the reflection of a field, which may have the layers as its first axis."""
        return in_each_layer(self.of_plane, values)

    def of_place(self, place: GridPlace) -> GridPlace:
        """Return the position on the grid to which a field at `place` moves."""
        return place if self.reverses else _SWAPPED[place]

    def sign_at(self, place: GridPlace) -> int:
        """Return the factor on a velocity component at `place`."""
        return -1 if place == self.reverses else 1

    def of_flow(self, flow: Array, harness: PluginHarness, image: PluginHarness) -> Array:
        """Return a flow of the original basin as a flow of its `image`."""
        u, v = (self.of_cells(component) for component in harness.as_fields(flow))
        return image.as_flow(self.sign_at("u") * u, self.sign_at("v") * v) if self.reverses else image.as_flow(v, u)

    def of_state(self, state: Array, harness: PluginHarness, image: PluginHarness) -> Array:
        """Return a state of the original basin as a state of its `image`."""
        flows, heights = harness.water.split(state)
        if heights.size:
            heights = self.of_cells(harness.as_field("centre", heights))[image.points["centre"]]
        return np.concatenate([*(self.of_flow(flow, harness, image) for flow in flows), heights])

    def image(self, term: Term[Any], given: Mapping[str, Values], basin: Basin, f_sign: int) -> PluginHarness:
        """Return the plugin in the reflected basin, with its fields and directions reflected, and f times `f_sign`."""
        domain, setting = (
            dataclasses.replace(basin.domain, walls=self.of_walls(basin.domain.walls)),
            small_basins.SETTING,
        )
        if not self.reverses:
            domain = dataclasses.replace(domain, nx=domain.ny, ny=domain.nx, lx=domain.ly, ly=domain.lx)
            setting = dataclasses.replace(setting, dx=setting.dy, dy=setting.dx)
        given = {name: self.of_cells(value) if np.ndim(value) else value for name, value in given.items()}
        for parameter in term.plugin.parameters:
            if parameter.direction and parameter.name in given:
                given[parameter.name] = (self.twice_axis - given[parameter.name]) % 360
        image = basin.with_layer(h_rest=self.of_cells(basin.depth))
        image = dataclasses.replace(image, domain=domain, f0=f_sign * basin.f0, wet=self.of_cells(basin.wet))
        return PluginHarness(dataclasses.replace(term, values=term.plugin.kernel_values(given, setting)), image)


REFLECTIONS = (
    Reflection(
        "mirrored east to west", np.fliplr, lambda w: dataclasses.replace(w, west=w.east, east=w.west), 180, "u"
    ),
    Reflection(
        "mirrored north to south", np.flipud, lambda w: dataclasses.replace(w, south=w.north, north=w.south), 0, "v"
    ),
    Reflection("transposed", np.transpose, lambda w: Walls(w.south, w.north, w.west, w.east, w.coast), 90, None),
)
