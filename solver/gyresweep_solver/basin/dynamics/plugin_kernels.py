"""Compile each plugin by itself, behind one signature, so that the time loop compiles once for all of them."""

import functools
import math
from typing import Any

from numba import types

from gyresweep_solver.basin.description import Precision, Term
from gyresweep_solver.basin.dynamics.drag import Drag, matrix_times_flow_at_u, matrix_times_flow_at_v
from gyresweep_solver.contract.bundles import Flow, Flux, Force, Grid, InterfaceState, Staggered, State
from gyresweep_solver.contract.plugins import DragLaw, GridScheme, InterfaceFlux, Plugin
from gyresweep_solver.loading.compile_errors import explain
from gyresweep_solver.loading.registry import PluginError
from gyresweep_solver.native.bundles import (
    BundleType,
    Live,
    SizedArrayType,
    TableType,
    at_point,
    numba_type,
    with_length,
)
from gyresweep_solver.native.compiler import compile_cached
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, points, rows
from gyresweep_solver.native.lanes import interleave_this_loop
from gyresweep_solver.stencils import u_at_centre, v_at_centre

# Bound anew for each plugin when its wrapper is compiled.
kernel: Any = None


@functools.cache
def argument_type(plugin: Plugin, precision: Precision) -> BundleType:
    """Return the type of the bundle that holds, for one band, all that a plugin needs besides the state."""
    real, field = numba_type(float, precision), numba_type(Field, precision)
    varying = numba_type(Staggered, precision) if isinstance(plugin, GridScheme) else field
    params = {parameter.name: varying if parameter.field else real for parameter in plugin.kernel_parameters}
    members: dict[str, Any]
    if isinstance(plugin, GridScheme):
        params |= {"rate_cap": numba_type(Live, precision)} if plugin.capped else {}
        params |= dict.fromkeys(plugin.kernel_arrays, SizedArrayType(real))
        members = {"work": BundleType("work", dict.fromkeys(plugin.work_fields, field))}
        members["force"] = numba_type(Flux if isinstance(plugin, InterfaceFlux) else Force, precision)
    else:
        members = dict.fromkeys(("earlier_laws", "total"), numba_type(Drag, precision))
    grid = numba_type(Grid, precision)
    return BundleType("arguments", {"grid": grid, "params": BundleType("params", params), **members})


def state_type(plugin: Plugin, precision: Precision) -> Any:
    """Return the type of the state that the plugin's kernel receives."""
    return numba_type(InterfaceState if isinstance(plugin, InterfaceFlux) else State, precision)


def array_members(term: Term[Any], precision: Precision) -> dict[str, Any]:
    """Return the plugin's array parameters, in the form that a compiled kernel reads."""
    return {name: with_length(term.arrays[name], precision) for name in term.plugin.kernel_arrays}


def compile_plugin(name: str, plugin: Plugin, precision: Precision) -> Any:
    """Compile the plugin as `wrapper(states, arguments, dt)`. Raises PluginError if it does not compile."""
    wrapper = _grid_scheme
    if isinstance(plugin, DragLaw):
        wrapper = _tensor_drag if plugin.tensor else _scalar_drag
    tables = TableType(state_type(plugin, precision)), TableType(argument_type(plugin, precision))
    return compile_wrapper(name, plugin, wrapper, tables)


def compile_wrapper(name: str, plugin: Plugin, wrapper: Any, tables: tuple[TableType, TableType]) -> Any:
    """Compile `wrapper` with the plugin as its global `kernel`. Raises PluginError if it does not compile."""
    try:
        return compile_cached(wrapper, (*tables, types.float64), plugin.fingerprint, kernel=plugin.kernel)
    except Exception as error:
        raise PluginError(f"the {plugin.kind} plugin {name!r} does not compile: {explain(error, plugin)}") from error


def _grid_scheme(states: Any, arguments: Any, dt: float) -> None:
    a = arguments[0]
    kernel(states[0], a.grid, a.params, a.work, a.force)


@inline
def _flow_at(state: State, p: Point) -> Flow:
    """Return what a drag law receives at the centre of a cell."""
    # The mean of the squares, not the square of the mean: grid-scale motion must feel drag too.
    u, v, h = state.u, state.v, state.h[p]
    squared = like(h, 0.5) * (u[p] * u[p] + u[p.east] * u[p.east] + v[p] * v[p] + v[p.north] * v[p.north])
    height = like(h, 1 / math.e) * h
    return Flow(u_at_centre(u, p), v_at_centre(v, p), math.sqrt(squared), squared, h, height, state.f[p])


def _scalar_drag(states: Any, arguments: Any, dt: float) -> None:
    state, a = states[0], arguments[0]
    for p in rows(a.grid, 1, 0):
        a.total.rate[p] = a.earlier_laws.rate[p] + kernel(_flow_at(state, p), at_point(a.params, p))
        interleave_this_loop()


def _tensor_drag(states: Any, arguments: Any, dt: float) -> None:
    state, a = states[0], arguments[0]
    earlier, total, rest = a.earlier_laws, a.total, a.total.rest
    for p in rows(a.grid, 1, 0):
        rest.xx[p], rest.xy[p], rest.yx[p], rest.yy[p] = kernel(_flow_at(state, p), at_point(a.params, p))
    for p in rows(a.grid, 1, 0):
        # `rate` takes a bound on the size of the matrix, by which rk4 tells that drag is stiff.
        size = max(abs(rest.xx[p]) + abs(rest.xy[p]), abs(rest.yx[p]) + abs(rest.yy[p]))
        total.rate[p] = earlier.rate[p] + size
        rest.xx[p] += earlier.rest.xx[p] - size
        rest.yy[p] += earlier.rest.yy[p] - size
    for p in rows(a.grid, 1, 0):
        rest.xy[p] += earlier.rest.xy[p]
        rest.yx[p] += earlier.rest.yx[p]
    if dt == 0:
        for p in points(a.grid):
            total.u[p] = -matrix_times_flow_at_u(rest, state.u, state.v, p)
        for p in points(a.grid):
            total.v[p] = -matrix_times_flow_at_v(rest, state.u, state.v, p)
