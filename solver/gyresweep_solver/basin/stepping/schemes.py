"""The table of time schemes. Code outside a scheme's own package reads the scheme's attributes, never its name."""

from gyresweep_solver.basin.description import Timing
from gyresweep_solver.basin.stepping.forward_backward.scheme import ForwardBackward
from gyresweep_solver.basin.stepping.rk4.scheme import RungeKutta
from gyresweep_solver.basin.stepping.semi_implicit.scheme import SemiImplicit
from gyresweep_solver.basin.stepping.time_scheme import TimeScheme

TIME_SCHEMES: dict[str, type[TimeScheme]] = {
    scheme.name: scheme for scheme in (ForwardBackward, RungeKutta, SemiImplicit)
}


def time_scheme_of(timing: Timing) -> TimeScheme:
    return TIME_SCHEMES[timing.scheme](timing)
