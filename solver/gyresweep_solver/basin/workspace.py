"""All the memory of one run, and the tables through which compiled code reaches it."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gyresweep_solver.basin.description import VANISHING_SHARE, Basin, Fields, Precision, Term
from gyresweep_solver.basin.geometry import Geometry
from gyresweep_solver.basin.layout import SPARE_ROWS, Layout, Padded
from gyresweep_solver.basin.plugin_kernels import argument_type, compile_plugin, rate_cap
from gyresweep_solver.basin.tables import Band, Call, Level, Model
from gyresweep_solver.contract.bundles import State
from gyresweep_solver.contract.parameters import Values
from gyresweep_solver.contract.plugins import DragLaw, FrictionScheme
from gyresweep_solver.native.bundles import Table, numba_type
from gyresweep_solver.native.compiler import address_of

_SCRATCH = (
    *("u", "v", "h", "h_corner", "hu", "hv", "potential_vorticity", "bernoulli"),
    *("eta_tendency", "u_tendency", "v_tendency"),
)
_MATRIX = ("xx", "xy", "yx", "yy")


class PerBand(list[Any]):
    """A member of a bundle that differs from band to band."""


def _for_band(members: Mapping[str, Any], band: int) -> dict[str, Any]:
    def pick(member: Any) -> Any:
        if isinstance(member, dict):
            return _for_band(member, band)
        return member[band] if isinstance(member, PerBand) else member

    return {name: pick(member) for name, member in members.items()}


class Workspace:
    """`levels[n]` is one time level as padded (eta, u, v). Level 0 starts with the basin's initial state."""

    def __init__(self, basin: Basin, precision: Precision, levels: int, band_rows: int | None = None) -> None:
        self.basin = basin
        self.precision = precision
        reach = max((term.plugin.reach for term in basin.friction), default=1)
        self.layout = layout = Layout(basin.domain, precision, reach, band_rows)
        self.geometry = Geometry(basin, layout)
        self.halo_copies = layout.halo_copies()
        self.scratch = {name: layout.scratch() for name in _SCRATCH}
        self.friction = {name: layout.scratch() for name in ("u", "v", "capped")}
        self.drag: dict[str, Any] = dict.fromkeys(("rate", "u", "v"), zeros := layout.scratch())
        self.drag["rest"] = dict.fromkeys(_MATRIX, zeros)
        self.grid = self._grid()
        constants = self._constant_fields() | self._shore(reach)
        self.arguments = [self._friction_arguments(term) for term in basin.friction]
        self.arguments += [self._drag_arguments(term) for term in basin.drag]
        self.levels = [(layout.allocate(), layout.allocate(), layout.allocate()) for _ in range(levels)]
        band = {"grid": self.grid, "friction": self.friction, "drag": self.drag, **constants, **self.scratch}
        self.step_transports = {name: layout.allocate() for name in ("hu", "hv") if basin.tracers}
        for name in ("hu", "hv"):
            band[f"step_{name}"] = PerBand(layout.views(self.step_transports[name])) if basin.tracers else band[name]
        has_tensor_drag = any(term.plugin.tensor for term in basin.drag)
        band["pending"] = self._pending(lambda: PerBand(layout.views(layout.allocate())) if has_tensor_drag else zeros)
        bands = self._per_band(Band, {**band, "levels": self._level_tables(), "calls": self._call_tables()})
        model = {
            "bands": bands,
            "band_count": len(layout.bands),
            "call_count": len(self.arguments),
            "friction_count": len(basin.friction),
            "reach": reach,
            "keeps_transports": bool(basin.tracers),
            "has_tensor_drag": has_tensor_drag,
            "gravity": basin.gravity,
            "nonlinear": float(basin.nonlinear),
        }
        self.model: Table[Model] = Table(numba_type(Model, precision), [model])
        self.write(0, basin.eta, basin.u, basin.v)

    def write(self, level: int, eta: Values, u: Values, v: Values) -> None:
        masks = self.geometry.wet, self.geometry.wet_u, self.geometry.wet_v
        for padded, values, wet in zip(self.levels[level], (eta, u, v), masks, strict=True):
            padded[:] = np.where(wet, self.layout.pad(values), 0.0)

    def read(self, level: int) -> Fields:
        """Views of one level, zero on land. They hold until the level is next written."""
        eta, u, v = self.levels[level]
        interior = self.layout.interior
        return Fields(interior(eta), interior(u, extra_columns=1), interior(v, extra_rows=1))

    def set_rate_caps(self, dt: float) -> None:
        """Tell the schemes that cap their own viscosity what a time step of `dt` allows."""
        pairs = zip(self.basin.friction, self.arguments, strict=False)
        capped = [table for term, table in pairs if term.plugin.capped]
        for table in capped:
            table.set_number(("params", "rate_cap"), rate_cap(dt) / len(capped))

    def _pending(self, field: Callable[[], Any]) -> dict[str, Any]:
        fields = {name: field() for name in ("u", "v", "h", "friction_u", "friction_v")}
        return fields | {"drag": {name: field() for name in _MATRIX}}

    def _tiles(self, padded: Padded) -> PerBand:
        return PerBand(self.layout.tiles(padded))

    def _per_band(self, row_type: Any, members: Mapping[str, Any]) -> Table[Any]:
        row_type = numba_type(row_type, self.precision) if isinstance(row_type, type) else row_type
        return Table(row_type, [_for_band(members, band) for band in range(len(self.layout.bands))])

    def _grid(self) -> dict[str, Any]:
        geometry, domain = self.geometry, self.basin.domain
        return {
            "wet": self._tiles(geometry.wet),
            "wet_u": self._tiles(geometry.wet_u),
            "wet_v": self._tiles(geometry.wet_v),
            "slip": self._tiles(geometry.slip()),
            "corner_weight": self._tiles(geometry.corner_weight()),
            "dx": domain.dx,
            "dy": domain.dy,
            "inv_dx": 1 / domain.dx,
            "inv_dy": 1 / domain.dy,
            "mean_depth": self.basin.mean_depth,
            "_row": self.layout.row,
            "_count": PerBand(len(band) * self.layout.row for band in self.layout.bands),
        }

    def _constant_fields(self) -> dict[str, Any]:
        basin, geometry, pad = self.basin, self.geometry, self.layout.pad
        domain = basin.domain
        x, y = domain.coordinates("centre")
        depth = geometry.at_centres(basin.depth)
        can_vanish = geometry.wet & geometry.owned & basin.nonlinear
        owned = {
            f"owned{place}": self._tiles(getattr(geometry, f"wet{place}") & geometry.owned)
            if any(domain.periodic)
            else self.grid[f"wet{place}"]
            for place in ("", "_u", "_v")
        }
        return {
            **owned,
            "depth": self._tiles(depth),
            "eta_floor": self._tiles(np.where(can_vanish, (VANISHING_SHARE - 1) * depth, -np.inf)),
            "f_corner": self._tiles(pad(basin.f0 + basin.beta * domain.coordinates("corner")[1])),
            "wind_u": self._tiles(np.where(geometry.wet_u, pad(basin.wind_x), 0.0) / basin.density),
            "wind_v": self._tiles(np.where(geometry.wet_v, pad(basin.wind_y), 0.0) / basin.density),
            "x": self._tiles(pad(x - domain.lx / 2)),
            "y": self._tiles(pad(y - domain.ly / 2)),
        }

    def _shore(self, reach: int) -> dict[str, PerBand]:
        is_shore, margin, row = self.geometry.wet_count % 4 != 0, reach - 1, self.layout.row
        windows = (
            is_shore[SPARE_ROWS + band.start - margin : SPARE_ROWS + band.stop + reach] for band in self.layout.bands
        )
        corners = PerBand(np.flatnonzero(window).astype(np.int64) - margin * row for window in windows)
        return {"shore": corners, "shore_count": PerBand(map(len, corners))}

    def _friction_arguments(self, term: Term[FrictionScheme]) -> Table[Any]:
        params: dict[str, Any] = {"rate_cap": math.inf, **term.values}
        for parameter in term.plugin.kernel_parameters:
            if parameter.field:
                places = self.geometry.staggered(term.values[parameter.name])
                tiles = {id(values): self._tiles(values) for values in {id(v): v for v in places.values()}.values()}
                params[parameter.name] = {place: tiles[id(values)] for place, values in places.items()}
        work = {name: self.layout.scratch() for name in term.plugin.work}
        members = {"grid": self.grid, "params": params, "work": work, "force": self.friction}
        return self._per_band(argument_type(term.plugin, self.precision), members)

    def _drag_arguments(self, term: Term[DragLaw]) -> Table[Any]:
        params: dict[str, Any] = dict(term.values)
        for parameter in term.plugin.kernel_parameters:
            if parameter.field:
                params[parameter.name] = self._tiles(self.geometry.at_centres(term.values[parameter.name]))
        # Each law writes the running total to fields of its own, so that none needs clearing between steps.
        earlier = self.drag
        written = ("rate", "u", "v") if term.plugin.tensor else ("rate",)
        self.drag = earlier | {name: self.layout.scratch() for name in written}
        if term.plugin.tensor:
            self.drag["rest"] = {name: self.layout.scratch() for name in _MATRIX}
        f = self.layout.pad(self.basin.f0 + self.basin.beta * self.basin.domain.coordinates("centre")[1])
        members = {"grid": self.grid, "params": params, "f": self._tiles(f)}
        members |= {"earlier_laws": earlier, "total": self.drag}
        return self._per_band(argument_type(term.plugin, self.precision), members)

    def _level_tables(self) -> PerBand:
        by_level = []
        self.states = []
        for arrays in self.levels:
            eta, u, v = (PerBand(self.layout.views(array)) for array in arrays)
            states = self._per_band(State, {**self.scratch, "u": u, "v": v})
            self.states.append(states)
            by_level.append({"eta": eta, "u": u, "v": v, "state": PerBand(states.row_addresses())})
        return self._nested(Level, by_level)

    def _call_tables(self) -> PerBand:
        terms: list[Term[Any]] = [*self.basin.friction, *self.basin.drag]
        calls = [
            {
                "kernel": address_of(compile_plugin(term.name, term.plugin, self.precision)),
                "arguments": PerBand(arguments.row_addresses()),
            }
            for term, arguments in zip(terms, self.arguments, strict=True)
        ]
        return self._nested(Call, calls)

    def _nested(self, bundle: type, rows: list[dict[str, Any]]) -> PerBand:
        row_type = numba_type(bundle, self.precision)
        bands = range(len(self.layout.bands))
        return PerBand(Table(row_type, [_for_band(row, band) for row in rows]) for band in bands)
