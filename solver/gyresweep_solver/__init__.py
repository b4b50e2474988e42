"""The shallow-water solver of gyresweep.

The names below and those of `stencils` and `array_stencils` are the plugin contract. Everything else in this
package is internal and may change.
"""

from gyresweep_solver.contract.array_schemes import ArrayInterfaceFlux, ArrayScheme, array_interface_flux, array_scheme
from gyresweep_solver.contract.bundles import Flow, Flux, Force, Grid, InterfaceState, State
from gyresweep_solver.contract.decorators import drag_law, friction_scheme, interface_flux
from gyresweep_solver.contract.outputs import BIHARMONIC_VISCOSITY_MAP, VISCOSITY_MAP, Map, Memory
from gyresweep_solver.contract.parameters import ArrayParameter, Derived, Parameter, ParameterError, Setting
from gyresweep_solver.contract.plugins import DragLaw, FrictionScheme, InterfaceFlux
from gyresweep_solver.contract.scales import Scales
from gyresweep_solver.contract.whole_arrays import ArrayGrid, ArrayInterfaceState, ArrayState
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, points

__all__ = [
    "BIHARMONIC_VISCOSITY_MAP",
    "VISCOSITY_MAP",
    "ArrayGrid",
    "ArrayInterfaceFlux",
    "ArrayInterfaceState",
    "ArrayParameter",
    "ArrayScheme",
    "ArrayState",
    "Derived",
    "DragLaw",
    "Field",
    "Flow",
    "Flux",
    "Force",
    "FrictionScheme",
    "Grid",
    "InterfaceFlux",
    "InterfaceState",
    "Map",
    "Memory",
    "Parameter",
    "ParameterError",
    "Point",
    "Scales",
    "Setting",
    "State",
    "array_interface_flux",
    "array_scheme",
    "drag_law",
    "friction_scheme",
    "inline",
    "interface_flux",
    "like",
    "points",
]
