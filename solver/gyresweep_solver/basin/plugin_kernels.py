"""Compile each plugin by itself, behind one signature, so that the time loop compiles once for all of them."""

import functools
import math
import re
from typing import Any

from numba import types

from gyresweep_solver.basin.description import Precision
from gyresweep_solver.basin.tables import Drag
from gyresweep_solver.contract.bundles import Flow, Force, Grid, Staggered, State
from gyresweep_solver.contract.plugins import CAPPED_RATE_TIMES_DT, DragLaw, FrictionScheme, Plugin
from gyresweep_solver.contract.registry import PluginError
from gyresweep_solver.native.bundles import Bundle, BundleType, TableType, at_point, numba_type
from gyresweep_solver.native.compiler import compile_cached
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, Point, like, points, rows
from gyresweep_solver.stencils import mean_at_u, mean_at_v, u_at_centre, v_at_centre

# Bound anew for each plugin when its wrapper is compiled.
kernel: Any = None


class TensorWork(Bundle):
    """At centres: what is left to step explicitly of each diagonal term, and the two cross terms."""

    rest_u: Field
    rest_v: Field
    cross_u: Field
    cross_v: Field


@functools.cache
def argument_type(plugin: Plugin, precision: Precision) -> BundleType:
    """The bundle that holds, for one band, everything a plugin needs beside the state."""
    real, field = numba_type(float, precision), numba_type(Field, precision)
    varying = numba_type(Staggered, precision) if isinstance(plugin, FrictionScheme) else field
    params = {parameter.name: varying if parameter.field else real for parameter in plugin.kernel_parameters}
    members: dict[str, Any]
    if isinstance(plugin, FrictionScheme):
        params |= {"rate_cap": real} if plugin.capped else {}
        members = {"work": BundleType("work", dict.fromkeys(plugin.work, field))}
        members["force"] = numba_type(Force, precision)
    else:
        members = {"f": field, "work": numba_type(TensorWork, precision)}
        members["earlier_laws"] = members["total"] = numba_type(Drag, precision)
    grid = numba_type(Grid, precision)
    return BundleType("arguments", {"grid": grid, "params": BundleType("params", params), **members})


def rate_cap(dt: float) -> float:
    return CAPPED_RATE_TIMES_DT / dt


def compile_plugin(name: str, plugin: Plugin, precision: Precision) -> Any:
    """The plugin as `wrapper(states, arguments, dt)`. Raises PluginError if it does not compile."""
    wrapper = _friction
    if isinstance(plugin, DragLaw):
        wrapper = _tensor_drag if plugin.tensor else _scalar_drag
    tables = TableType(numba_type(State, precision)), TableType(argument_type(plugin, precision))
    return compile_wrapper(name, plugin, wrapper, tables)


def compile_wrapper(name: str, plugin: Plugin, wrapper: Any, tables: tuple[TableType, TableType]) -> Any:
    """`wrapper` with the plugin as its global `kernel`. Raises PluginError if it does not compile."""
    try:
        return compile_cached(wrapper, (*tables, types.float64), plugin.fingerprint, kernel=plugin.kernel)
    except Exception as error:
        raise PluginError(f"the {plugin.kind} plugin {name!r} does not compile: {_reason(error)}") from error


def _reason(error: Exception) -> str:
    """The innermost complaint of a numba error and the line that it points at, out of pages of nested text."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    innermost = re.split(r"Failed in nopython mode pipeline[^\n]*\n", text)[-1]
    complaint = re.split(r"\n\s*(?:There are \d+ candidate|During:|File \")", innermost)[0]
    place = re.search(r'File "([^"]+)", line (\d+):\n(?:.*\n){1,2}?\s*(\S.*)\n\s*\^', innermost)
    where = f" ({place[1].rpartition('/')[2]}, line {place[2]}: {place[3]})" if place else ""
    return " ".join(complaint.split())[:400] + where


def _friction(states: Any, arguments: Any, dt: float) -> None:
    a = arguments[0]
    kernel(states[0], a.grid, a.params, a.work, a.force)


@inline
def _flow_at(state: State, f: Field, p: Point) -> Flow:
    # The mean of the squares, not the square of the mean: grid-scale motion must feel drag too.
    u, v, h = state.u, state.v, state.h[p]
    squared = like(h, 0.5) * (u[p] * u[p] + u[p.east] * u[p.east] + v[p] * v[p] + v[p.north] * v[p.north])
    height = like(h, 1 / math.e) * h
    return Flow(u_at_centre(u, p), v_at_centre(v, p), math.sqrt(squared), squared, h, height, f[p])


def _scalar_drag(states: Any, arguments: Any, dt: float) -> None:
    state, a = states[0], arguments[0]
    for p in rows(a.grid, 1, 0):
        a.total.rate[p] = a.earlier_laws.rate[p] + kernel(_flow_at(state, a.f, p), at_point(a.params, p))


@inline
def _stabilising_rate(xx: float, xy: float, yx: float, yy: float, h_over_dt: float) -> float:
    """The scalar resistance to step implicitly, so that the explicit rest of the matrix R cannot add energy.

    With S the symmetric part of R, any rate of at least det R / (least eigenvalue of S) - h / dt will do.
    """
    half = like(xx, 0.5)
    mean, turning, stretch, skew = half * (xx + yy), half * (yx - xy), half * (xx - yy), half * (xy + yx)
    spread = math.sqrt(stretch * stretch + skew * skew)
    most, least = mean + spread, mean - spread
    # det R = most * least + turning^2, which unlike xx yy - xy yx does not cancel when `least` is small.
    needed = most + turning * turning / least - h_over_dt
    size = math.sqrt(most * most + turning * turning)
    return needed if (least > 0) & (needed > size) else size


def _tensor_drag(states: Any, arguments: Any, dt: float) -> None:
    state, a = states[0], arguments[0]
    work, earlier, total = a.work, a.earlier_laws, a.total
    for p in rows(a.grid, 1, 0):
        matrix = kernel(_flow_at(state, a.f, p), at_point(a.params, p))
        work.rest_u[p], work.cross_u[p], work.cross_v[p], work.rest_v[p] = matrix
    for p in rows(a.grid, 1, 0):
        xx, yy, h = work.rest_u[p], work.rest_v[p], state.h[p]
        rate = _stabilising_rate(xx, work.cross_u[p], work.cross_v[p], yy, h * like(h, 1 / dt))
        total.rate[p] = earlier.rate[p] + rate
        work.rest_u[p], work.rest_v[p] = rate - xx, rate - yy
    for p in rows(a.grid, 1, 0):
        work.cross_u[p] *= v_at_centre(state.v, p)
        work.cross_v[p] *= u_at_centre(state.u, p)
    for p in points(a.grid):
        total.u[p] = earlier.u[p] + mean_at_u(work.rest_u, p) * state.u[p] - mean_at_u(work.cross_u, p)
    for p in points(a.grid):
        total.v[p] = earlier.v[p] + mean_at_v(work.rest_v, p) * state.v[p] - mean_at_v(work.cross_v, p)
