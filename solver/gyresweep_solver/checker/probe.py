"""A plugin's compiled kernel in one small basin, as a function from flows to forces.

All its fields lie in one block of memory with wide guards between them, so that a kernel which strays can be
caught at it. A flow is a vector with one entry for each wet face, the u faces first.
"""

import functools
from collections.abc import Mapping
from typing import Any

import numba
import numpy as np

from gyresweep_solver.basin.description import Array, Basin, Term
from gyresweep_solver.basin.dynamics.plugin_kernels import argument_type, array_members, compile_plugin
from gyresweep_solver.basin.grid.geometry import Geometry, sum_at_corner
from gyresweep_solver.basin.grid.layout import SPARE_ROWS, Layout
from gyresweep_solver.contract.bundles import State
from gyresweep_solver.contract.plugins import DragLaw
from gyresweep_solver.contract.registry import PluginError
from gyresweep_solver.native.bundles import BundleType, Table, numba_type
from gyresweep_solver.native.compiler import address_of, call_kernel, compile_cached
from gyresweep_solver.native.fields import FieldType

GUARD_ROWS = 24
FIRST_ROW = GUARD_ROWS + SPARE_ROWS
AMPLE_REACH = 6
RATE_CAP = 5e-5  # 1/s; it binds at some of the speeds that are tried, and not at others
_WRITABLE = ("work.", "force.", "total.")


class Probe:
    def __init__(self, term: Term[Any], basin: Basin, reach: int = AMPLE_REACH, rate_cap: float = RATE_CAP) -> None:
        self.term, self.basin = term, basin
        self.layout = layout = Layout(basin.domain, "float64", max(reach, term.reach), band_rows=basin.domain.ny)
        self.geometry = Geometry(basin, layout)
        bundles = numba_type(State, "float64"), argument_type(term.plugin, "float64")
        names = [name for bundle in bundles for name in _field_names(bundle)]
        self.memory = np.zeros((len(names), layout.shape[0] + 2 * GUARD_ROWS, layout.row))
        self._slots = {name: n for n, name in enumerate(names)}
        self.outputs = [name for name in names if name.startswith(_WRITABLE)]
        self.inputs = [name for name in names if name not in self.outputs]
        live = {"params.rate_cap": rate_cap, "time": 0.0, "dt": 100.0, "reporting": 0.0}
        values = {name: np.array([value]) for name, value in live.items()} | self._constants()
        values |= {f"params.{name}": array for name, array in array_members(term, "float64").items()}
        self._tables: list[Table[Any]] = [Table(bundle, [self._members(bundle, values)]) for bundle in bundles]
        self._kernel = address_of(compile_plugin(term.name, term.plugin, "float64"))
        self._number_faces()
        self.set_thickness(np.asarray(basin.depth))

    def field(self, name: str, guards: bool = False) -> Array:
        """A view of a padded field, such as `h` or `force.u`."""
        whole: Array = self.memory[self._slots[name]]
        return whole if guards else whole[GUARD_ROWS:-GUARD_ROWS]

    def set_thickness(self, depth: Array, on_land: Array | None = None) -> None:
        geometry, h = self.geometry, self.field("h")
        h[:] = (
            geometry.at_centres(depth) if on_land is None else np.where(geometry.wet, self.layout.pad(depth), on_land)
        )
        mean = sum_at_corner(h * geometry.wet) * geometry.corner_weight()
        self.field("h_corner")[:] = np.where(geometry.wet_count, mean, h)
        self.h = 0.5 * (h.flat[self._cell] + h.flat[self._cell_behind])  # at each face

    def forces(self, flows: Array, *, finite: bool = True, already: float = 0.0) -> Array:
        """Thickness times acceleration for one flow or a stack of them, added to `already`."""
        stack = np.ascontiguousarray(np.atleast_2d(flows), dtype=np.float64)
        read = np.empty((len(stack), len(self._read)))
        addresses = self._kernel, *(table.address for table in self._tables)
        arguments = (*addresses, self.memory.reshape(-1), self._written, self._source, self._read, already, stack, read)
        evaluate = compiled_loop()
        try:
            evaluate(*arguments)
        except Exception as error:
            raise PluginError(f"the kernel of {self.term.name!r} raised {type(error).__name__}: {error}") from error
        if finite and not np.isfinite(read).all():
            if not self._fails_only_at_rest:
                raise PluginError(f"{self.term.name!r} gives NaN or infinity for an ordinary flow with these settings")
            read[~np.isfinite(read)] = 0.0  # that fault has a verdict of its own, and need not stop the others
        if isinstance(self.term.plugin, DragLaw):
            explicit, rate, rate_behind = np.split(read, 3, axis=1)
            with np.errstate(invalid="ignore"):
                read = explicit * self.term.plugin.tensor - 0.5 * (rate + rate_behind) * stack
        return read.reshape(flows.shape)

    @functools.cached_property
    def _fails_only_at_rest(self) -> bool:
        at_rest, moving = np.isfinite(self.forces(self.random_flows((0.0, 0.1)), finite=False))
        return bool(moving.all() and not at_rest.all())

    def place(self, flow: Array) -> None:
        self.memory.flat[self._written] = flow[self._source]

    def random_flows(self, speeds: tuple[float, ...], each: int = 1) -> Array:
        noise = np.random.default_rng(1).uniform(-1, 1, (len(speeds) * each, self.size))
        return np.repeat(speeds, each)[:, np.newaxis] * noise

    @functools.cached_property
    def matrix(self) -> Array | None:
        """The matrix that gives the force from the flow, if the plugin is linear."""
        matrix = self.forces(np.eye(self.size)).T
        flows = self.random_flows((1e-4, 1e-2, 1.0, 10.0))
        misfit = np.abs(self.forces(flows) - flows @ matrix.T).max(axis=1)
        return matrix if np.all(misfit <= 1e-11 * np.abs(matrix).max() * np.abs(flows).max(axis=1)) else None

    def as_fields(self, flow: Array) -> tuple[Array, Array]:
        """u and v on the domain's own faces, zero on dry ones."""
        u, v = (np.where(numbers >= 0, flow[numbers], 0.0) for numbers in self._numbers)
        return self.layout.interior(u, extra_columns=1), self.layout.interior(v, extra_rows=1)

    def as_flow(self, u: Array, v: Array) -> Array:
        return np.concatenate([u[self.j[self.is_u], self.i[self.is_u]], v[self.j[~self.is_u], self.i[~self.is_u]]])

    def _constants(self) -> dict[str, Any]:
        geometry, domain = self.geometry, self.basin.domain
        grid = {"wet": geometry.wet, "wet_u": geometry.wet_u, "wet_v": geometry.wet_v, "slip": geometry.slip()}
        grid |= {"corner_weight": geometry.corner_weight()}
        sizes = {"dx": domain.dx, "dy": domain.dy, "inv_dx": 1 / domain.dx, "inv_dy": 1 / domain.dy}
        sizes |= {"mean_depth": self.basin.mean_depth, "_row": self.layout.row, "_count": self.layout.row * domain.ny}
        values = {"f": self.basin.f0, **{f"grid.{name}": value for name, value in {**grid, **sizes}.items()}}
        for name, value in self.term.values.items():
            values[f"params.{name}"] = geometry.at_centres(value)
            if not isinstance(self.term.plugin, DragLaw):
                places = geometry.staggered(value, self.term.plugin.is_viscosity(name))
                values |= {f"params.{name}.{place}": at for place, at in places.items()}
        return values

    def _members(self, bundle: BundleType, values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
        members: dict[str, Any] = {}
        for name, member in bundle.members.items():
            if isinstance(member, BundleType):
                members[name] = self._members(member, values, f"{prefix}{name}.")
            elif isinstance(member, FieldType):
                self.field(prefix + name)[:] = values.get(prefix + name, 0.0)
                members[name] = self.field(prefix + name, guards=True)[FIRST_ROW:]
            else:
                members[name] = values[prefix + name]
        return members

    def _number_faces(self) -> None:
        """Where each entry of a flow lies: in the basin, and in memory together with its periodic images."""
        layout, geometry, domain = self.layout, self.geometry, self.basin.domain
        owned = np.stack([layout.interior(geometry.wet_u), layout.interior(geometry.wet_v)])
        component, self.j, self.i = np.nonzero(owned)
        self.size, self.is_u = len(component), component == 0
        self.x, self.y = (self.i + 0.5 * ~self.is_u) * domain.dx, (self.j + 0.5 * self.is_u) * domain.dy
        numbers = np.where(owned, np.cumsum(owned).reshape(owned.shape) - 1, -1)
        wet = geometry.wet_u, geometry.wet_v
        self._numbers = [np.where(mask, layout.pad(n), -1) for mask, n in zip(wet, numbers, strict=True)]
        self._cell = (self.j + SPARE_ROWS) * layout.row + self.i + layout.halo
        self._cell_behind = self._cell - np.where(self.is_u, 1, layout.row)
        starts = {name: slot * self.memory[0].size + GUARD_ROWS * layout.row for name, slot in self._slots.items()}
        self._written = np.concatenate([starts["uv"[k]] + np.flatnonzero(n >= 0) for k, n in enumerate(self._numbers)])
        self._source = np.concatenate([n[n >= 0] for n in self._numbers])
        result = "total" if isinstance(self.term.plugin, DragLaw) else "force"
        self._read = np.where(self.is_u, starts[f"{result}.u"], starts[f"{result}.v"]) + self._cell
        if result == "total":
            rates = [starts["total.rate"] + cells for cells in (self._cell, self._cell_behind)]
            self._read = np.concatenate([self._read, *rates])


def _field_names(bundle: BundleType, prefix: str = "") -> list[str]:
    names = []
    for name, member in bundle.members.items():
        if isinstance(member, BundleType):
            names += _field_names(member, f"{prefix}{name}.")
        elif isinstance(member, FieldType):
            names.append(prefix + name)
    return names


@functools.cache
def compiled_loop() -> Any:
    address, indices, stack = numba.int64, numba.int64[::1], numba.float64[:, ::1]
    signature = (*[address] * 3, numba.float64[::1], *[indices] * 3, numba.float64, stack, stack)
    return compile_cached(_evaluate, signature)


def _evaluate(
    kernel: int,
    state: int,
    arguments: int,
    memory: Any,
    written: Any,
    source: Any,
    read: Any,
    already: float,
    flows: Any,
    results: Any,
) -> None:
    for n in range(len(flows)):
        for k in range(len(written)):
            memory[written[k]] = flows[n, source[k]]
        for k in range(len(read)):
            memory[read[k]] = already
        call_kernel(kernel, state, arguments, 0.0)
        for k in range(len(read)):
            results[n, k] = memory[read[k]]
