"""The drag plugins as the bed condition of a water column. Each is evaluated at the centre of the lowest cell."""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np
from numba import types

from gyresweep_solver.basin.description import Term
from gyresweep_solver.basin.dynamics.plugin_kernels import compile_wrapper
from gyresweep_solver.column.description import WaterColumn
from gyresweep_solver.contract.bundles import Flow
from gyresweep_solver.contract.parameters import Values
from gyresweep_solver.contract.plugins import DragLaw
from gyresweep_solver.native.bundles import Bundle, BundleTable, BundleType, TableType, numba_type
from gyresweep_solver.native.compiler import address_of, call_kernel
from gyresweep_solver.native.extending import inline
from gyresweep_solver.native.fields import Field, point_at

# Bound anew for each plugin when its wrapper is compiled.
kernel: Any = None


class DragExchange(Bundle):
    """The input and output of the drag laws. Each field holds one number: the velocity, or the resistance matrix."""

    u: Field
    v: Field
    xx: Field
    xy: Field
    yx: Field
    yy: Field
    depth: float
    height: float
    f: float


class BedDrag:
    """The compiled drag laws of a water column.

    `calls` has one row for each law, with the addresses of its kernel, of `exchange` and of its parameters.
    """

    def __init__(self, column: WaterColumn) -> None:
        cells = {name: np.zeros(1) for name in ("u", "v", "xx", "xy", "yx", "yy")}
        self._height = float(column.cells.centres[0])
        place = {"depth": column.cells.depth, "height": self._height, "f": column.f}
        self.exchange: BundleTable[DragExchange] = BundleTable(numba_type(DragExchange, "float64"), [cells | place])
        self._parameters: list[BundleTable[Any]] = []
        self.calls = np.array([self._addresses(term) for term in column.drag], dtype=np.int64).reshape(-1, 3)

    def _addresses(self, term: Term[DragLaw]) -> tuple[int, int, int]:
        """Compile one law, and return its row of `calls`."""
        row = BundleType("params", {parameter.name: types.float64 for parameter in term.plugin.kernel_parameters})
        self._parameters.append(BundleTable(row, [_values_at(self._height, term)]))
        tables = TableType(numba_type(DragExchange, "float64")), TableType(row)
        compiled = compile_wrapper(term.name, term.plugin, _tensor_law if term.plugin.tensor else _scalar_law, tables)
        return address_of(compiled), self.exchange.address, self._parameters[-1].address


def _values_at(height: float, term: Term[DragLaw]) -> dict[str, Values]:
    """Return a law's parameters, with any `velocity_height` that was given replaced by `height`.

    A law that took the lowest cell's velocity for that of another height would give a wrong stress.
    """
    values = dict(term.values)
    if given := [p.name for p in term.plugin.parameters if p.velocity_height and not math.isnan(values[p.name])]:
        values |= dict.fromkeys(given, height)
        for derived in term.plugin.derived:
            values[derived.name] = derived.value(SimpleNamespace(**values))
    return values


@inline
def _flow(exchange: DragExchange) -> Flow:
    u, v = exchange.u[point_at(0, 0)], exchange.v[point_at(0, 0)]
    squared = u * u + v * v
    return Flow(u, v, math.sqrt(squared), squared, exchange.depth, exchange.height, exchange.f)


def _scalar_law(exchanges: Any, params: Any, dt: float) -> None:
    """Add the resistance of the law `kernel` to the diagonal of the matrix."""
    exchange, p = exchanges[0], point_at(0, 0)
    resistance = kernel(_flow(exchange), params[0])
    exchange.xx[p] += resistance
    exchange.yy[p] += resistance


def _tensor_law(exchanges: Any, params: Any, dt: float) -> None:
    """Add the resistance matrix of the law `kernel`."""
    exchange, p = exchanges[0], point_at(0, 0)
    xx, xy, yx, yy = kernel(_flow(exchange), params[0])
    exchange.xx[p] += xx
    exchange.xy[p] += xy
    exchange.yx[p] += yx
    exchange.yy[p] += yy


@inline
def drag_stress(exchange: DragExchange, calls: Any, w: complex) -> tuple[complex, complex]:
    """Return the stress over density for the velocity `w`, and a slope for stepping it implicitly.

    The slope is twice the resistance, as for a quadratic law, so that a long step neither oscillates nor overshoots.
    """
    p = point_at(0, 0)
    exchange.u[p], exchange.v[p] = w.real, w.imag
    exchange.xx[p] = exchange.xy[p] = exchange.yx[p] = exchange.yy[p] = 0.0
    for n in range(len(calls)):
        call_kernel(calls[n, 0], calls[n, 1], calls[n, 2], 0.0)
    xx, xy, yx, yy = exchange.xx[p], exchange.xy[p], exchange.yx[p], exchange.yy[p]
    stress = complex(xx * w.real + xy * w.imag, yx * w.real + yy * w.imag)
    return stress, complex(xx + yy + math.hypot(xx - yy, xy + yx), yx - xy)
