"""The shallow-water solver of gyresweep.

The names below and those of `stencils` and `array_stencils` are the plugin contract. Everything else in this
package is internal and may change.
"""

from gyresweep_solver.contract.array_schemes import ArrayScheme, array_scheme
from gyresweep_solver.contract.bundles import Flow, Force, Grid, State
from gyresweep_solver.contract.outputs import BIHARMONIC_VISCOSITY_MAP, VISCOSITY_MAP, Map, Memory
from gyresweep_solver.contract.parameters import ArrayParameter, Derived, Parameter, ParameterError, Setting
from gyresweep_solver.contract.plugins import DragLaw, FrictionScheme, drag_law, friction_scheme
from gyresweep_solver.contract.scales import Scales
from gyresweep_solver.contract.whole_arrays import ArrayGrid, ArrayState
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, points

__all__ = [
    "BIHARMONIC_VISCOSITY_MAP",
    "VISCOSITY_MAP",
    "ArrayGrid",
    "ArrayParameter",
    "ArrayScheme",
    "ArrayState",
    "Derived",
    "DragLaw",
    "Field",
    "Flow",
    "Force",
    "FrictionScheme",
    "Grid",
    "Map",
    "Memory",
    "Parameter",
    "ParameterError",
    "Point",
    "Scales",
    "Setting",
    "State",
    "array_scheme",
    "drag_law",
    "friction_scheme",
    "inline",
    "like",
    "points",
]
