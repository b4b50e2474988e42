"""What an array scheme receives. Arrays are laid out as in the store, with rows from south to north."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True, kw_only=True)
class ArrayGrid:
    """The geometry for an array scheme: the members of `Grid` and a few more, as read-only arrays.

    `x` is a row and `y` a column, at centres. `periodic` is in x and in y. `depth` and `mean_depth` are the thickness
    at rest of the scheme's own layer. For a stacked scheme they have the layers as their first axis.
    """

    nx: int
    ny: int
    dx: float
    dy: float
    x: Array
    y: Array
    periodic: tuple[bool, bool]
    wet: Array
    wet_u: Array
    wet_v: Array
    slip: Array
    corner_weight: Array
    depth: Array
    mean_depth: Any

    @property
    def inv_dx(self) -> float:
        return 1 / self.dx

    @property
    def inv_dy(self) -> float:
        return 1 / self.dy

    def shape_at(self, place: str) -> tuple[int, int]:
        """Return the shape of a field at "centre", "u", "v" or "corner"."""
        return self.ny + (place in ("v", "corner")), self.nx + (place in ("u", "corner"))


@dataclass(kw_only=True)
class ArrayInputs:
    """What the state of any array plugin has.

    Each array but `f` is the plugin's own copy, made when it is first read. `rng` gives the same numbers whenever one
    step is evaluated again. The plugin's changes to `memory` are kept once a step.
    """

    time: float
    dt: float
    f: Array
    maps: dict[str, Array] = field(default_factory=dict)
    _read: Callable[[str], Array]
    _memory: Mapping[str, Any]
    _seed: tuple[int, ...]

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)

    @functools.cached_property
    def memory(self) -> dict[str, Any]:
        return {name: np.array(value) if np.ndim(value) else value[()] for name, value in self._memory.items()}


def _read_when_used(name: str) -> "functools.cached_property[Array]":
    return functools.cached_property(lambda state: state._read(name))


@dataclass(kw_only=True)
class ArrayState(ArrayInputs):
    """The state of a layer, as an array scheme sees it.

    Velocity is zero on walls and land. Thickness is positive everywhere, but means nothing on land. `eta` is the
    thickness less `grid.depth`. For a stacked scheme each field has the layers as its first axis, and so have `layer`
    and `gravity`.
    """

    layer: Any = 0  # 0 is the top
    gravity: Any = math.nan  # across the top of the layer

    u = _read_when_used("u")
    v = _read_when_used("v")
    eta = _read_when_used("eta")
    h = _read_when_used("h")


@dataclass(kw_only=True)
class ArrayInterfaceState(ArrayInputs):
    """An interface and the two layers beside it, with the members of `InterfaceState` as arrays."""

    interface: int = 0
    gravity: float = math.nan

    z = _read_when_used("z")
    h_above = _read_when_used("h_above")
    h_below = _read_when_used("h_below")
    u_above = _read_when_used("u_above")
    u_below = _read_when_used("u_below")
    v_above = _read_when_used("v_above")
    v_below = _read_when_used("v_below")
