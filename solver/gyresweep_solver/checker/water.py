"""The water that a plugin sees in a small basin: the thickness of its layers, and the states that the checks vary.

A state is a vector of values at wet points. It is a flow, or for an interface flux the flows above and below the
interface, followed by the height of that interface.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Layer, Term
from gyresweep_solver.basin.dynamics.thin_layers import LEAST_SHARE
from gyresweep_solver.basin.grid.geometry import sum_at_corner
from gyresweep_solver.checker import cases, small_basins
from gyresweep_solver.checker.faces import WetFaces, in_each_layer, white_noise
from gyresweep_solver.contract.inspection import names_used
from gyresweep_solver.contract.outputs import GridPlace

_HEIGHT_PER_SPEED = 25.0  # s: in a random state, so that the interface stays within both layers


class Water:
    """The layers that a friction scheme or a drag law sees.

    `h` is their thickness, with a first axis if there are several. In a basin with layers, `factors` multiply it.
    """

    # The fields that follow from a state, in the order of `values_of`.
    varying: ClassVar[dict[str, GridPlace]] = {"u": "u", "v": "v"}
    flow_count: ClassVar[int] = 1

    def __init__(self, term: Term[Any], faces: WetFaces, factors: Array | float) -> None:
        self._term, self._faces, self.seen = term, faces, cases.layers_seen(term)
        self.is_layered, self.flow_size = self.seen != (0,), self.flow_count * faces.size
        # The row and the column of each entry of a state.
        self.j, self.i = np.tile(faces.j, self.flow_count), np.tile(faces.i, self.flow_count)
        depth = np.asarray(faces.basin.depth)
        layered = small_basins.layer_thicknesses(depth, len(self.seen)) * factors
        self.h = self._own(layered) if self.is_layered else depth
        self.basin = self._at_rest()
        # The thickness that the plugin sees where a layer is empty.
        self._floor = self._own([[[LEAST_SHARE * self.basin.mean_depths[n]]] for n in self.seen])

    @property
    def size(self) -> int:
        """The length of a state."""
        return len(self.j)

    @property
    def layers(self) -> Any:
        """The plugin's own `Layer`, or a tuple of them if it is stacked."""
        return self.basin.layers if self._faces.stack else self.basin.layers[self.seen[0]]

    @property
    def labels(self) -> dict[str, Any]:
        """The plain members of the plugin's state."""
        layers: Sequence[Layer] = [self.basin.layers[n] for n in self.seen]
        labels = {"layer": self.seen, "gravity": [layer.gravity for layer in layers]}
        return {key: np.reshape(each, (-1, 1, 1)) if self._faces.stack else each[0] for key, each in labels.items()}

    def random(self, speeds: tuple[float, ...]) -> Array:
        """Return a state of white noise for each speed. They are the same at every call."""
        return white_noise(self.size, speeds)

    def values_of(self, states: Array) -> Array:
        """Return the `varying` fields at their wet points, with a row for each state."""
        return states

    def split(self, state: Array) -> tuple[list[Array], Array]:
        """Return the flows of a state, and the heights of its interface if it has one."""
        return np.split(state[: self.flow_size], self.flow_count), state[self.flow_size :]

    def fixed_fields(self, on_land: Array | None) -> dict[str, Array]:
        """Return the padded fields that do not follow from a state. `on_land` replaces the usual values on land."""
        geometry, h = self._faces.geometry, self._padded(on_land)
        mean = in_each_layer(sum_at_corner, h * geometry.wet) * geometry.corner_weight()
        rest = self._own([self.basin.layers[n].h_rest for n in self.seen]) if self.is_layered else self.h
        eta = np.where(geometry.wet, self._faces.pad(self.h - rest), np.zeros_like(h))
        return {"h": h, "h_corner": np.where(geometry.wet_count, mean, h), "eta": eta}

    def weights(self, fields: dict[str, Array]) -> Array:
        """Return the factor at each face from what an array plugin returns to what a compiled one adds."""
        h = fields["h"]
        return np.asarray(0.5 * (h.flat[self._faces.cell] + h.flat[self._faces.cell_behind]))

    def as_basin(self, state: Array) -> Basin:
        """Return the basin of a run that starts from this state, with the plugin in it."""
        flows, heights = self.split(state)
        u, v = (self._in_all_layers(each) for each in zip(*map(self._faces.as_fields, flows), strict=True))
        return self._with_plugin(self._at_rest().with_layer(u=u, v=v), heights)

    def describe(self) -> str:
        """Describe the layers and the walls for a message."""
        return small_basins.describe(self._faces.basin, self.h)

    def _own(self, of_layers: Any) -> Array:
        """Join fields of the layers that the plugin sees. The result has a first axis only if there are several."""
        return np.asarray(of_layers if len(self.seen) > 1 else of_layers[0])

    def _padded(self, on_land: Array | None) -> Array:
        """Return the thickness as the plugin sees it."""
        geometry, h = self._faces.geometry, np.maximum(self.h, self._floor) if self.is_layered else self.h
        padded = in_each_layer(lambda layer: np.broadcast_to(geometry.at_centres(layer), geometry.wet.shape), h)
        if on_land is None:
            return padded
        return np.where(geometry.wet, padded, self._own([np.roll(on_land, n) for n in range(len(self.seen))]))

    def _at_rest(self) -> Basin:
        """Return the basin with these thicknesses. Its gravity is realistic if the plugin reads that."""
        basin = self._faces.basin
        if "gravity" in names_used(self._term.plugin.kernel):
            basin = basin.with_layer(gravity=small_basins.SURFACE_GRAVITY)
        if not self.is_layered:
            return basin
        own = self.h.reshape(-1, *self.h.shape[-2:])
        return small_basins.with_layers(basin, own, above=self.seen[0], level=self._level)

    @property
    def _level(self) -> int:
        """The layer whose top is level."""
        return 0

    def _in_all_layers(self, fields: Sequence[Array]) -> Array:
        """Return the velocities of the plugin's layers as those of the whole basin, whose other layers are at rest."""
        if not self.is_layered:
            return fields[0]
        own = np.reshape(fields, (-1, *fields[0].shape[-2:]))
        return np.concatenate([np.zeros((self.seen[0], *own.shape[1:])), own])

    def _with_plugin(self, basin: Basin, heights: Array) -> Basin:
        terms = (self._term,)
        if self._term.plugin.kind == "drag":
            return dataclasses.replace(basin, drag=terms)
        return basin.with_layer(friction=terms)


class InterfaceWater(Water):
    """The two layers beside an interface. `h` is their thickness while it is level, and changes with its height."""

    varying: ClassVar[dict[str, GridPlace]] = {
        "u_above": "u",
        "v_above": "v",
        "u_below": "u",
        "v_below": "v",
        "z": "centre",
        "h_above": "centre",
        "h_below": "centre",
    }
    flow_count = 2

    def __init__(self, term: Term[Any], faces: WetFaces, factors: Array | float) -> None:
        super().__init__(term, faces, factors)
        self.j, self.i = np.concatenate([[self.j, self.i], faces.points["centre"]], axis=1)

    @property
    def labels(self) -> dict[str, Any]:
        return {"interface": self.seen[0], "gravity": self.basin.interfaces[-1].gravity}

    def random(self, speeds: tuple[float, ...]) -> Array:
        return super().random(speeds) * np.where(np.arange(self.size) < self.flow_size, 1.0, _HEIGHT_PER_SPEED)

    def values_of(self, states: Array) -> Array:
        z, (above, below) = states[:, self.flow_size :], self.h[:, *self._faces.points["centre"]]
        return np.hstack([states, np.maximum(above - z, self._floor[0]), np.maximum(below + z, self._floor[1])])

    def fixed_fields(self, on_land: Array | None) -> dict[str, Array]:
        above, below = self._padded(on_land)
        return {"h_above": above, "h_below": below, "z": 0 * above if on_land is None else on_land}

    def weights(self, fields: dict[str, Array]) -> Array:
        return np.ones(self._faces.size)

    @property
    def _level(self) -> int:
        return self.seen[1]

    def _with_plugin(self, basin: Basin, heights: Array) -> Basin:
        *higher, own = basin.interfaces
        own = dataclasses.replace(own, initial=self._faces.as_field("centre", heights))
        return dataclasses.replace(basin, interfaces=(*higher, own), interface_flux=(self._term,))
