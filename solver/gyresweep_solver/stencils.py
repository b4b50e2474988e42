"""The C-grid stencils that the solver and all friction schemes share. Each name says where the result lives.

              |                 |
    corner[p.north] -- v[p.north] -- corner[p.north.east]
              |                 |
            u[p]   centre[p]   u[p.east]
              |                 |
        corner[p] ---- v[p] ---- corner[p.east]
              |                 |

Derivatives at corners carry the wall condition, and means leave out land, so a scheme that is built from
these works at every kind of wall.
"""

from gyresweep_solver.contract.bundles import Force, Grid
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, points

__all__ = [
    "add_stress_divergence",
    "corner_mean_at_centre",
    "ddx_at_centre",
    "ddx_at_corner",
    "ddx_at_u",
    "ddx_at_v",
    "ddy_at_centre",
    "ddy_at_corner",
    "ddy_at_u",
    "ddy_at_v",
    "divergence_at_centre",
    "fill_strain",
    "fill_stress_divergence",
    "mean_at_corner",
    "mean_at_u",
    "mean_at_v",
    "shear_at_corner",
    "smooth",
    "smoothed",
    "stress_divergence_at_u",
    "stress_divergence_at_v",
    "tension_at_centre",
    "u_at_centre",
    "v_at_centre",
    "vorticity_at_corner",
]


@inline
def _mean(a: float, b: float) -> float:
    return like(a, 0.5) * (a + b)


@inline
def mean_at_u(centre: Field, p: Point) -> float:
    """The mean of the two cells beside a u face."""
    return _mean(centre[p], centre[p.west])


@inline
def mean_at_v(centre: Field, p: Point) -> float:
    """The mean of the two cells beside a v face."""
    return _mean(centre[p], centre[p.south])


@inline
def mean_at_corner(centre: Field, grid: Grid, p: Point) -> float:
    """The mean of the wet cells around a corner; zero if there is none."""
    wet, west, south = grid.wet, p.west, p.south
    total = wet[p] * centre[p] + wet[west] * centre[west]
    total += wet[south] * centre[south] + wet[south.west] * centre[south.west]
    return grid.corner_weight[p] * total


@inline
def u_at_centre(u: Field, p: Point) -> float:
    """The mean of a cell's west and east faces."""
    return _mean(u[p], u[p.east])


@inline
def v_at_centre(v: Field, p: Point) -> float:
    """The mean of a cell's south and north faces."""
    return _mean(v[p], v[p.north])


@inline
def corner_mean_at_centre(corner: Field, p: Point) -> float:
    """The mean of a cell's four corners."""
    return like(corner[p], 0.25) * (corner[p] + corner[p.east] + corner[p.north] + corner[p.north.east])


@inline
def ddx_at_centre(u: Field, grid: Grid, p: Point) -> float:
    """d/dx of a field on u faces."""
    return (u[p.east] - u[p]) * grid.inv_dx


@inline
def ddy_at_centre(v: Field, grid: Grid, p: Point) -> float:
    """d/dy of a field on v faces."""
    return (v[p.north] - v[p]) * grid.inv_dy


@inline
def ddx_at_u(centre: Field, grid: Grid, p: Point) -> float:
    """d/dx of a field on centres. On a dry face it reaches into land: multiply by `grid.wet_u[p]`."""
    return (centre[p] - centre[p.west]) * grid.inv_dx


@inline
def ddy_at_v(centre: Field, grid: Grid, p: Point) -> float:
    """d/dy of a field on centres. On a dry face it reaches into land: multiply by `grid.wet_v[p]`."""
    return (centre[p] - centre[p.south]) * grid.inv_dy


@inline
def ddy_at_u(corner: Field, grid: Grid, p: Point) -> float:
    """d/dy of a field on corners."""
    return (corner[p.north] - corner[p]) * grid.inv_dy


@inline
def ddx_at_v(corner: Field, grid: Grid, p: Point) -> float:
    """d/dx of a field on corners."""
    return (corner[p.east] - corner[p]) * grid.inv_dx


@inline
def ddy_at_corner(u: Field, grid: Grid, p: Point) -> float:
    """d/dy of a field on u faces that is zero on dry ones, with the wall condition."""
    return grid.slip[p] * (u[p] - u[p.south]) * grid.inv_dy


@inline
def ddx_at_corner(v: Field, grid: Grid, p: Point) -> float:
    """d/dx of a field on v faces that is zero on dry ones, with the wall condition."""
    return grid.slip[p] * (v[p] - v[p.west]) * grid.inv_dx


@inline
def tension_at_centre(u: Field, v: Field, grid: Grid, p: Point) -> float:
    """T = u_x - v_y."""
    return ddx_at_centre(u, grid, p) - ddy_at_centre(v, grid, p)


@inline
def divergence_at_centre(u: Field, v: Field, grid: Grid, p: Point) -> float:
    """u_x + v_y."""
    return ddx_at_centre(u, grid, p) + ddy_at_centre(v, grid, p)


@inline
def shear_at_corner(u: Field, v: Field, grid: Grid, p: Point) -> float:
    """S = u_y + v_x."""
    return ddy_at_corner(u, grid, p) + ddx_at_corner(v, grid, p)


@inline
def vorticity_at_corner(u: Field, v: Field, grid: Grid, p: Point) -> float:
    """v_x - u_y."""
    return ddx_at_corner(v, grid, p) - ddy_at_corner(u, grid, p)


@inline
def stress_divergence_at_u(tension: Field, shear: Field, grid: Grid, p: Point) -> float:
    """T_x + S_y, and zero on a dry face. For the strain of a flow it is the Laplacian of u."""
    return grid.wet_u[p] * (ddx_at_u(tension, grid, p) + ddy_at_u(shear, grid, p))


@inline
def stress_divergence_at_v(tension: Field, shear: Field, grid: Grid, p: Point) -> float:
    """S_x - T_y, and zero on a dry face. For the strain of a flow it is the Laplacian of v."""
    return grid.wet_v[p] * (ddx_at_v(shear, grid, p) - ddy_at_v(tension, grid, p))


@inline
def smoothed(field: Field, p: Point) -> float:
    """The filter (1, 2, 1)^2 / 16 of a field at any place. It takes no account of land."""
    north, south = p.north, p.south
    corners = field[north.west] + field[north.east] + field[south.west] + field[south.east]
    sides = field[p.west] + field[p.east] + field[north] + field[south]
    return like(sides, 0.25) * field[p] + like(sides, 0.125) * sides + like(sides, 0.0625) * corners


@inline
def smooth(field: Field, spare: Field, mask: Field, grid: Grid, passes: int, margin: int) -> None:
    """Apply `smoothed` to `field` in place, `passes` times, with zero wherever `mask` is zero. It overwrites `spare`.

    The result is valid over `margin`, for which the field needs a margin of `margin + passes`.
    """
    for p in points(grid, margin + passes):
        field[p] = field[p] if mask[p] != 0 else like(field[p], 0.0)
    source, target = field, spare
    for done in range(1, passes + 1):
        for p in points(grid, margin + passes - done):
            target[p] = mask[p] * smoothed(source, p)
        source, target = target, source
    if passes % 2:
        for p in points(grid, margin):
            field[p] = spare[p]


@inline
def fill_strain(tension: Field, shear: Field, u: Field, v: Field, grid: Grid, margin: int) -> None:
    """Set `tension` and `shear` to T and S of the flow (u, v), over the band and its margin."""
    for p in points(grid, margin):
        tension[p] = tension_at_centre(u, v, grid, p)
        shear[p] = shear_at_corner(u, v, grid, p)


@inline
def fill_stress_divergence(u: Field, v: Field, tension: Field, shear: Field, grid: Grid, margin: int) -> None:
    """Set `u` and `v` to the divergence of a stress, over the band and its margin."""
    for p in points(grid, margin):
        u[p] = stress_divergence_at_u(tension, shear, grid, p)
        v[p] = stress_divergence_at_v(tension, shear, grid, p)


@inline
def add_stress_divergence(force: Force, tension: Field, shear: Field, grid: Grid) -> None:
    """Add the divergence of a stress to `force` over the whole band. The stress needs a margin of 1."""
    for p in points(grid):
        force.u[p] += ddx_at_u(tension, grid, p) + ddy_at_u(shear, grid, p)
        force.v[p] += ddx_at_v(shear, grid, p) - ddy_at_v(tension, grid, p)
