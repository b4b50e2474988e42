"""The named bundles that kernels receive. Later releases may add members, but never remove one."""

from typing import NamedTuple

from gyresweep_solver.native.bundles import Bundle, Live, LiveDouble
from gyresweep_solver.native.fields import Field


class State(Bundle):
    """The state of the flow, as a friction kernel sees it.

    Velocity is zero on walls and land. Thickness is positive everywhere, but means nothing on land.
    """

    u: Field
    v: Field
    h: Field
    h_corner: Field  # the mean of the wet cells around the corner
    f: Field  # the Coriolis parameter, at centres
    time: LiveDouble  # seconds from the start, in float64 whatever the precision
    dt: Live
    reporting: Live  # not 0 when the scheme's maps are wanted
    layer: int  # 0 is the top


class InterfaceState(Bundle):
    """An interface and the two layers beside it, as the kernel of an interface flux sees them.

    Velocity is zero on walls and land. Thickness is positive everywhere, but means nothing on land.
    """

    z: Field  # the height of the interface above its level at rest; where it lies on the bed, that of the bed
    gravity: float  # the reduced gravity across it
    h_above: Field
    h_below: Field
    u_above: Field
    u_below: Field
    v_above: Field
    v_below: Field
    f: Field
    time: LiveDouble
    dt: Live
    reporting: Live
    interface: int  # 0 is the highest, and lies under layer 0


class Grid(Bundle):
    """The geometry. Masks are 1 in water and 0 on land; a face is wet if the cells on both sides are."""

    wet: Field
    wet_u: Field
    wet_v: Field
    slip: Field  # multiplies a derivative at a corner: 1 in open water, 0 at free slip, 2 at a no-slip wall
    corner_weight: Field  # 1 over the number of wet cells around the corner, or 0 if there is none
    dx: float
    dy: float
    inv_dx: float
    inv_dy: float
    mean_depth: float
    _row: int  # the length of a padded row
    _count: int  # the number of points in the band


class Staggered(Bundle):
    """A friction parameter that is a field, at each position of the C grid. Only wet cells enter its means."""

    centre: Field
    corner: Field
    u: Field
    v: Field


class Force(Bundle):
    """The fields to which a friction kernel adds thickness times acceleration (m2/s2), at the u and v faces."""

    u: Field
    v: Field
    capped: Field  # a scheme declared `capped` sets this to 1 in the cells where its cap binds


class Flux(Bundle):
    """The fields to which an interface flux adds the volume flux (m2/s) under the interface, at the u and v faces."""

    u: Field
    v: Field


class Flow(NamedTuple):
    """The water at one point, for a drag law. At an interface, the velocity is that above less that below."""

    u: float
    v: float
    speed: float
    speed_squared: float
    h: float
    height: float  # above the bed, where the flow has this velocity: h/e in a layer
    f: float
