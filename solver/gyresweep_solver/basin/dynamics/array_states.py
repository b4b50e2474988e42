"""The state that is being evaluated, as whole arrays for the plugins that are written in Python."""

from collections.abc import Sequence

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.dynamics.instant import CurrentInstant
from gyresweep_solver.basin.dynamics.thin_layers import LEAST_SHARE, array_floor, raised_for_arrays
from gyresweep_solver.basin.grid.mesh import Mesh
from gyresweep_solver.basin.grid.time_levels import TimeLevels
from gyresweep_solver.contract.plugins import GridScheme


class ArrayStates:
    """The reader of the state of the present instant. Each method returns a new array."""

    def __init__(self, mesh: Mesh, levels: Sequence[TimeLevels], instant: CurrentInstant) -> None:
        self._basin, self._slots, self._weights = mesh.basin, instant.slots, instant.weights
        self._levels = [[vars(of_layer.read(slot)) for slot in range(len(of_layer))] for of_layer in levels]
        layout, layers = mesh.layout, mesh.basin.layers
        padded = (np.broadcast_to(mesh.geometry.at_centres(layer.h_rest), layout.shape) for layer in layers)
        self._h_rest = [layout.interior(values) for values in padded]
        self._dtype = layout.dtype

    def of_layer(self, plugin: GridScheme, layer: int, name: str) -> Array:
        """Return a field of `ArrayState`."""
        if name != "h":
            return self._combined(layer, name)
        basin, h = self._basin, self._thickness(layer)
        return raised_for_arrays(basin, h, array_floor(basin, basin.layers[layer], plugin)) if basin.may_vanish else h

    def of_stack(self, plugin: GridScheme, name: str) -> Array:
        """Return a field of `ArrayState` for a stacked scheme."""
        return np.stack([self.of_layer(plugin, layer, name) for layer in range(len(self._levels))])

    def of_interface(self, interface: int, name: str) -> Array:
        """Return a field of `ArrayInterfaceState`."""
        basin, below = self._basin, interface + 1
        if name == "z":
            at_rest = np.where(basin.wet, basin.layers[below].bed_above_top, 0.0).astype(self._dtype)
            return np.asarray(at_rest + sum(self._combined(n, "eta") for n in range(below, len(self._levels))))
        quantity, _, side = name.partition("_")
        layer = interface if side == "above" else below
        if quantity == "h":
            return np.maximum(self._thickness(layer), LEAST_SHARE * basin.mean_depths[layer])
        return self._combined(layer, quantity)

    def _thickness(self, layer: int) -> Array:
        h_rest = self._h_rest[layer].astype(self._dtype)
        return h_rest + self._combined(layer, "eta") if self._basin.nonlinear else h_rest

    def _combined(self, layer: int, name: str) -> Array:
        """Return the weighted sum of the time levels of "eta", "u" or "v"."""
        (slot, *other_slots), (weight, *other_weights) = self._slots.tolist(), self._weights.tolist()
        levels = self._levels[layer]
        values: Array = levels[slot][name].copy()
        if weight != 1:
            values *= weight
            for slot, weight in zip(other_slots, other_weights, strict=True):
                values += weight * levels[slot][name]
        return values
