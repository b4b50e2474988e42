"""The total bed stress of all drag laws."""

from gyresweep_solver.native.bundles import Bundle
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like
from gyresweep_solver.stencils import mean_at_u, mean_at_v, u_at_centre, v_at_centre

MATRIX = ("xx", "xy", "yx", "yy")


class Matrix(Bundle):
    """A field of 2 x 2 matrices."""

    xx: Field
    xy: Field
    yx: Field
    yy: Field


class Drag(Bundle):
    """The bed stress over density is `rate` + `rest` times the velocity. Both lie at centres."""

    rate: Field
    rest: Matrix  # zero unless a law is a tensor
    # The force of `rest` at the faces. It is computed only for the instantaneous drag.
    u: Field
    v: Field


@inline
def matrix_times_flow_at_u(matrix: Matrix, u: Field, v: Field, p: Point) -> float:
    """Return the east component of a matrix at centres times a flow. A dissipative matrix stays dissipative."""
    cross = matrix.xy[p] * v_at_centre(v, p) + matrix.xy[p.west] * v_at_centre(v, p.west)
    return mean_at_u(matrix.xx, p) * u[p] + like(cross, 0.5) * cross


@inline
def matrix_times_flow_at_v(matrix: Matrix, u: Field, v: Field, p: Point) -> float:
    """Return the north component of a matrix at centres times a flow."""
    cross = matrix.yx[p] * u_at_centre(u, p) + matrix.yx[p.south] * u_at_centre(u, p.south)
    return mean_at_v(matrix.yy, p) * v[p] + like(cross, 0.5) * cross
