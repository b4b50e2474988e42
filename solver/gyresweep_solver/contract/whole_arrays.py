"""What an array scheme receives. Arrays are laid out as in the store, with rows from south to north."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True, kw_only=True)
class ArrayGrid:
    """The geometry for an array scheme: the members of `Grid` and a few more, as read-only arrays.

    `x` is a row and `y` a column, at centres. `periodic` is in x and in y.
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
    mean_depth: float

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
class ArrayState:
    """The state of the flow, as an array scheme sees it.

    Each array but `f` is the scheme's own copy, made when it is first read. Velocity is zero on walls and land.
    Thickness is positive everywhere, but means nothing on land. `rng` gives the same numbers whenever one step is
    evaluated again. The scheme's changes to `memory` are kept once a step.
    """

    time: float
    dt: float
    f: Array
    maps: dict[str, Array] = field(default_factory=dict)
    _read: Callable[[str], Array]
    _memory: Mapping[str, Any]
    _seed: tuple[int, ...]

    @functools.cached_property
    def u(self) -> Array:
        return self._read("u")

    @functools.cached_property
    def v(self) -> Array:
        return self._read("v")

    @functools.cached_property
    def eta(self) -> Array:
        return self._read("eta")

    @functools.cached_property
    def h(self) -> Array:
        return self._read("h")

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)

    @functools.cached_property
    def memory(self) -> dict[str, Any]:
        return {name: np.array(value) if np.ndim(value) else value[()] for name, value in self._memory.items()}
