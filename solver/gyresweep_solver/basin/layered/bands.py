"""What the kernels of several layers receive.

Every time scheme builds its step from one operation. It takes the state in the slot `NOW` forward by dt into the slot
`NEW`, with the tendencies of the state in `MIDDLE`. Schemes see the state in `SEEN`, and drag laws that in
`DRAGGED`.
"""

from gyresweep_solver.basin.dynamics.drag import Drag
from gyresweep_solver.basin.dynamics.equations import INTEGRALS
from gyresweep_solver.basin.dynamics.inviscid import LayerFields
from gyresweep_solver.basin.dynamics.plugin_calls import Call
from gyresweep_solver.basin.dynamics.transports import Transports
from gyresweep_solver.basin.forcing.open_boundaries import Boundary
from gyresweep_solver.basin.forcing.wind import Wind
from gyresweep_solver.basin.grid.mesh import Owned
from gyresweep_solver.basin.grid.time_levels import TimeLevel
from gyresweep_solver.contract.bundles import Force, Grid
from gyresweep_solver.native.bundles import Bundle, BundleTable, Integers, Live, Numbers
from gyresweep_solver.native.fields import Field

# Indices into `roles`. The pressure comes from a weighted sum of the four slots from `PRESSURE` on.
NOW, MIDDLE, SEEN, DRAGGED, NEW, PRESSURE = range(6)
# Indices into `weights`: those of the four slots for the interfaces, and for the surface; the share of the transports
# that is added to those of the step; and 1 if the transports of the step start from zero.
OF_INTERFACES, OF_SURFACE, TRANSPORT_SHARE, AFRESH, WEIGHT_COUNT = 0, 4, 8, 9, 10
# The time integrals that follow `INTEGRALS`: three powers, and then the kinetic energy of each layer.
# A face that drains a thin cell has more momentum than transport. THIN_FACES is the power that goes into that excess.
INTERFACE_DRAG, INTERFACE_FLUX, THIN_FACES, LAYER_KINETIC = range(len(INTEGRALS), len(INTEGRALS) + 4)
TINY = 1e-20  # added to a divisor that may be zero


class Faces(Bundle):
    """The fields of one layer on its u faces, or on its v faces."""

    transport: Field  # whole; the volume flux that the step asks for
    gain: Field  # the share of a push that the drag leaves; whole if the time scheme needs it later
    # Scratch.
    held: Field  # the thickness on which drag acts
    held_to_bed: Field  # the sum of that, over this layer and those below
    # The new velocity is `offset` plus `coupling` times that of the layer below.
    offset: Field
    coupling: Field


class SumsToBed(Bundle):
    """Scratch fields that are summed over a layer and all layers below it."""

    thickness: Field
    height: Field  # of the thickness anomalies, at the time for the pressure of an interface
    surface: Field  # the same, at the time for the pressure of the surface


class Beneath(Bundle):
    """Fields of the next layer down. Under the lowest layer they are zero."""

    sums: SumsToBed
    u: Faces
    v: Faces


class LayerOnBand(Bundle):
    """One layer on one band."""

    levels: BundleTable[TimeLevel]
    fields: LayerFields  # with a thickness of zero on land
    bed_above_top: Field
    floor: Field  # the least thickness that a plugin sees, which is large on land
    least_floor: float  # its value in the water
    friction_floor: float  # the same for friction schemes, which may need more
    friction_calls: BundleTable[Call]
    drag_calls: BundleTable[Call]
    drag: Drag
    moved: Transports  # the volume fluxes that moved the layer, for the tracers
    u: Faces
    v: Faces
    beneath: Beneath
    # Scratch.
    sums: SumsToBed
    top: Field  # whichever of `sums.height` and `sums.surface` lifts the top of this layer
    donor: Field  # the thickness at the start of the step
    pressure: Field
    pressure_above: Field


class StateAddress(Bundle):
    """The address of what a plugin receives as its state."""

    state: int


class InterfaceOnBand(Bundle):
    """The closures of one interface on one band."""

    drag_calls: BundleTable[Call]
    drag: Drag
    shear: int  # the address of the state that the drag laws see
    flux_calls: BundleTable[Call]
    states: BundleTable[StateAddress]  # for the fluxes, by slot


class Pair(Bundle):
    """Scratch fields on the u and on the v faces."""

    u: Field
    v: Field


class Band(Bundle):
    """All layers on one band."""

    grid: Grid
    owned: Owned
    wind: Wind
    boundary: Boundary
    layers: BundleTable[LayerOnBand]
    interfaces: BundleTable[InterfaceOnBand]
    is_linear: bool
    has_shore: int
    advects_by_transports: bool  # in place of the vorticity and the gradient of kinetic energy
    has_interface_drag: int
    has_tensor_drag: int
    surface_floor: Field  # below it, the whole column has vanished
    # Set before each pass.
    roles: Integers
    weights: Numbers
    dt: Live
    # Scratch, which the layers use in turn.
    h_seen: Field  # the thickness that plugins see
    h_seen_below: Field
    friction: Force
    spare: Field  # for any use within one loop over the layers
    between: Pair  # the shear across an interface, or the flux under it
    passed_on: Pair  # from one interface to the next: the mass that a layer feels above it, or the flux below
