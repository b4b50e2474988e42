"""The shallow-water solver of gyresweep.

The names below and those of `gyresweep_solver.stencils` are the plugin contract. Everything else in this
package is internal and may change.
"""

from gyresweep_solver.contract.bundles import Flow, Force, Grid, State
from gyresweep_solver.contract.parameters import Derived, Parameter, ParameterError, Setting
from gyresweep_solver.contract.plugins import DragLaw, FrictionScheme, drag_law, friction_scheme
from gyresweep_solver.contract.scales import Scales
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, points

__all__ = [
    "Derived",
    "DragLaw",
    "Field",
    "Flow",
    "Force",
    "FrictionScheme",
    "Grid",
    "Parameter",
    "ParameterError",
    "Point",
    "Scales",
    "Setting",
    "State",
    "drag_law",
    "friction_scheme",
    "inline",
    "like",
    "points",
]
