"""The small basins in which a plugin is checked. All randomness is seeded, so a verdict never changes by chance."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Domain, Interface, Layer, Term, Walls
from gyresweep_solver.contract.parameters import Setting

DEPTH = 500.0
SETTING = Setting(dx=10e3, dy=12e3, f0=1e-4, beta=2e-11)
SPEEDS = (0.003, 0.1, 2.0)  # m/s: from the abyss to a boundary current
SURFACE_GRAVITY = 0.2  # m/s^2, for a plugin that reads it. Each interface has a tenth of that of the surface.
_UPPER_DEPTH = 200.0  # of each layer but the lowest

NO_SLIP, FREE_SLIP = Walls(), Walls(0.0, 0.0, 0.0, 0.0, 0.0)
MIXED = Walls(west=1.0, east=0.3, south=0.0, north=0.7, coast=0.5)


def make_basin(
    depth: Array, walls: Walls | None, wet: NDArray[np.bool_] | None = None, f0: float = SETTING.f0
) -> Basin:
    """Return a basin with the checker's cell size. Without `walls` it is periodic in x and y.

    Its gravity is so weak that a run of it shows the effect of the plugin alone.
    """
    ny, nx = depth.shape
    domain = Domain(nx, ny, nx * SETTING.dx, ny * SETTING.dy, (walls is None, walls is None), walls or NO_SLIP)
    wet = np.ones(depth.shape, dtype=bool) if wet is None else wet
    return Basin(domain=domain, layer=Layer(h_rest=depth, gravity=1e-9), wet=wet, f0=f0, nonlinear=False)


def rough_depth(nx: int, ny: int) -> Array:
    """Return a depth that varies at random from cell to cell."""
    return DEPTH * np.random.default_rng(0).uniform(0.4, 1.6, (ny, nx))


def coast_mask(nx: int, ny: int) -> NDArray[np.bool_]:
    """Return a mask of water with a headland, an island and an inlet one cell wide."""
    wet = np.ones((ny, nx), dtype=bool)
    wet[:2, 2:4] = wet[:2, 5] = wet[ny - 4 : ny - 2, nx - 4 : nx - 2] = wet[ny - 3, nx - 5] = False
    return wet


def coastal_basin(nx: int = 11, ny: int = 9) -> Basin:
    """Return a basin with a rough depth, land, and a different wall on each side."""
    return make_basin(rough_depth(nx, ny), MIXED, coast_mask(nx, ny))


def friction_basins() -> Iterator[Basin]:
    """Yield basins with level, rough, smooth and stepped depths, with and without walls and land."""
    nx, ny = 10, 8
    j, i = np.indices((ny, nx))
    level, step = np.full((ny, nx), DEPTH), DEPTH * np.where((i < nx // 2) & (j > 1), 0.15, 1.5)
    smooth = DEPTH * (1 + 0.6 * np.cos(2 * np.pi * i / nx) * np.cos(2 * np.pi * j / ny))
    for depth in (level, rough_depth(nx, ny), smooth, step):
        yield make_basin(depth, None)
    yield make_basin(smooth, FREE_SLIP)
    yield make_basin(rough_depth(nx, ny), NO_SLIP, coast_mask(nx, ny))
    yield make_basin(step, MIXED, coast_mask(nx, ny))


def level_basins() -> Iterator[Basin]:
    """Yield level basins with each kind of wall: all that a run can meet if its thickness cannot vary."""
    level = np.full((8, 10), DEPTH)
    yield make_basin(level, None)
    for walls in (FREE_SLIP, NO_SLIP, MIXED):
        yield make_basin(level, walls, coast_mask(10, 8))


def slanted_channel(cells: int) -> Basin:
    """Return a periodic channel from south-west to north-east, between free-slip staircase coasts."""
    j, i = np.indices((cells, cells))
    basin = make_basin(np.full((cells, cells), DEPTH), None, (i - j) % cells < cells - 4)
    return dataclasses.replace(basin, domain=dataclasses.replace(basin.domain, walls=FREE_SLIP))


def drag_basins() -> Iterator[Basin]:
    """Yield basins of several depths in each hemisphere and on the equator. A drag law sees one point at a time."""
    for depth in (0.5, 20.0, DEPTH, 5000.0):
        for f0 in (SETTING.f0, -SETTING.f0, 0.0):
            yield make_basin(np.full((2, 2), depth), None, f0=f0)
    yield make_basin(rough_depth(4, 3), NO_SLIP)


def layer_thicknesses(depth: Array, count: int) -> Array:
    """Return the thicknesses of the lowest `count` layers, each of which is thick where the one under it is thin.

    They follow the pattern of `depth`, but so gently that the solver's rules for a vanishing layer change nothing.
    """
    pattern = (depth / DEPTH) ** 0.3
    return np.array([(_UPPER_DEPTH if n else DEPTH) * pattern ** (-1) ** n for n in reversed(range(count))])


def with_layers(basin: Basin, h: Array, above: int, level: int) -> Basin:
    """Return the basin with `above` uniform layers over those of thickness `h`. The top of layer `level` is level."""
    thicknesses = np.concatenate([np.full((above, *h.shape[1:]), _UPPER_DEPTH), h])
    under_surface = np.concatenate([[0 * h[0]], np.cumsum(thicknesses, axis=0)])
    at_rest = np.round(under_surface.mean(axis=(1, 2)), 3)
    surface, *interfaces, bed = under_surface - under_surface[level] + at_rest[level]
    gravity = basin.surface_gravity / 10
    lifted = (Interface(float(rest), gravity, rest - now) for rest, now in zip(at_rest[1:-1], interfaces, strict=True))
    return dataclasses.replace(
        basin.with_layer(h_rest=bed, eta=0.0 - surface), interfaces=tuple(lifted), nonlinear=True
    )


def describe(basin: Basin, h: Array) -> str:
    """Describe the thickness `h` of one layer or of several, and the basin's walls, for a message."""
    ranges = [(layer.min(), layer.max()) for layer in np.atleast_2d(h[..., basin.wet])]
    sizes = " and ".join(f"{low:.4g}" if low == high else f"from {low:.0f} to {high:.0f}" for low, high in ranges)
    walls = {NO_SLIP: "no-slip", FREE_SLIP: "free-slip"}.get(basin.domain.walls, "partial-slip")
    layers = "layers" if len(ranges) > 1 else "a layer"
    return f"{layers} {sizes} m thick with {'no' if any(basin.domain.periodic) else walls} walls"


def with_friction(basin: Basin, term: Term[Any]) -> Basin:
    return basin.with_layer(friction=(term,))
