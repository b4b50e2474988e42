"""The solver's own bundles: what the compiled loop reads for each band."""

from gyresweep_solver.contract.bundles import Force, Grid
from gyresweep_solver.native.bundles import Bundle, Table
from gyresweep_solver.native.fields import Field, Indices


class Level(Bundle):
    """The state at one time level."""

    eta: Field
    u: Field
    v: Field
    state: int  # the address of the same level as plugins see it


class Call(Bundle):
    kernel: int
    arguments: int


class Matrix(Bundle):
    xx: Field
    xy: Field
    yx: Field
    yy: Field


class Drag(Bundle):
    """The bed stress over density is `rate` + `rest` times the velocity. Both lie at centres."""

    rate: Field
    rest: Matrix  # zero unless a law is a tensor
    # For the drag of an instant only: the force of `rest`, at the faces.
    u: Field
    v: Field


class Pending(Bundle):
    """What the second sweep of a step with a tensor law needs of the first, over the whole domain."""

    u: Field  # the new velocity if there were no drag
    v: Field
    h: Field
    friction_u: Field
    friction_v: Field
    drag: Matrix  # gives the stress on the new velocity from (`u`, `v`)


class Band(Bundle):
    grid: Grid
    levels: Table[Level]
    calls: Table[Call]
    # Constant fields. The `owned` masks are 1 at the wet points that this band advances.
    owned: Field
    owned_u: Field
    owned_v: Field
    depth: Field
    eta_floor: Field
    f_corner: Field
    wind_u: Field  # stress over density
    wind_v: Field
    x: Field  # of cell centres, from the middle of the basin
    y: Field
    shore: Indices  # the corners, of the band and its margin, that have both water and land around them
    shore_count: int
    # With tracers only: the mean transports of the last step, over the whole domain.
    step_hu: Field
    step_hv: Field
    pending: Pending
    # Scratch fields.
    u: Field
    v: Field
    h: Field
    h_corner: Field
    hu: Field
    hv: Field
    potential_vorticity: Field
    bernoulli: Field
    friction: Force
    drag: Drag
    eta_tendency: Field
    u_tendency: Field
    v_tendency: Field


class Model(Bundle):
    bands: Table[Band]
    band_count: int
    call_count: int
    friction_count: int
    reach: int
    keeps_transports: int
    has_tensor_drag: int
    gravity: float
    nonlinear: float  # 1 or 0
