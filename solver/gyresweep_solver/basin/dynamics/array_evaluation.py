"""Call an array scheme on one state, and check that its result follows the plugin contract."""

import contextlib
import linecache
import sys
import sysconfig
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from types import FrameType, SimpleNamespace
from typing import Any

import numpy as np

from gyresweep_solver.arrays import Array
from gyresweep_solver.basin.description import Basin, Layer, Term
from gyresweep_solver.basin.grid.geometry import Geometry
from gyresweep_solver.basin.grid.layout import Layout
from gyresweep_solver.contract.whole_arrays import ArrayGrid, ArrayInputs, ArrayState
from gyresweep_solver.loading.hints import hint_for_exception
from gyresweep_solver.loading.registry import PluginError

_ABSURD_SPEED = 1e6  # above this speed the run has blown up, and an overflow is not the scheme's fault
_LIBRARIES = (*{sysconfig.get_path(name) for name in ("stdlib", "purelib")}, str(Path(__file__).parents[2]))
FieldReader = Callable[[str], Array]


def array_grid(basin: Basin, layers: Layer | tuple[Layer, ...], layout: Layout, geometry: Geometry) -> ArrayGrid:
    """Return the grid as an array scheme receives it, in one layer or in a stack of them."""

    def fixed(padded: Any, extra_rows: int = 0, extra_columns: int = 0) -> Array:
        values = layout.interior(np.broadcast_to(padded, layout.shape), extra_rows, extra_columns).astype(layout.dtype)
        values.flags.writeable = False
        return values

    domain, (x, y) = basin.domain, basin.domain.coordinates("centre")
    mean_depth: Any
    if isinstance(layers, Layer):
        depth, mean_depth = fixed(geometry.at_centres(layers.h_rest)), basin.mean_depths[layers.number]
    else:
        depth = np.stack([fixed(geometry.at_centres(layer.h_rest)) for layer in layers])
        mean_depth = np.reshape([basin.mean_depths[layer.number] for layer in layers], (-1, 1, 1)).astype(layout.dtype)
        depth.flags.writeable = mean_depth.flags.writeable = False
    return ArrayGrid(
        nx=domain.nx,
        ny=domain.ny,
        dx=domain.dx,
        dy=domain.dy,
        x=x,
        y=y,
        periodic=domain.periodic,
        wet=fixed(geometry.wet),
        wet_u=fixed(geometry.wet_u, 0, 1),
        wet_v=fixed(geometry.wet_v, 1, 0),
        slip=fixed(geometry.slip(), 1, 1),
        corner_weight=fixed(geometry.corner_weight(), 1, 1),
        depth=depth,
        mean_depth=mean_depth,
    )


class ArrayEvaluation:
    """An array scheme with its grid and parameters, as a function of the state.

    `labels` are the members of the state that never change, such as `layer`.
    """

    def __init__(self, term: Term[Any], basin: Basin, grid: ArrayGrid, **labels: Any) -> None:
        self._term, self.grid, self._labels = term, grid, labels
        shape, dtype = grid.shape_at("centre"), grid.wet.dtype
        self._f = np.broadcast_to(basin.coriolis("centre").astype(dtype), shape)
        values = {
            name: np.broadcast_to(value.astype(dtype), shape) if isinstance(value, np.ndarray) else value
            for name, value in term.values.items()
        }
        self._params = SimpleNamespace(**values, **term.arrays)

    def shape_at(self, place: str) -> tuple[int, ...]:
        """Return the shape of the scheme's fields at a place, which has the layers first if it is stacked."""
        return (*self.grid.depth.shape[:-2], *self.grid.shape_at(place))

    def first_memory(self) -> dict[str, Array]:
        masks = {"centre": self.grid.wet, "u": self.grid.wet_u, "v": self.grid.wet_v}
        return {
            memory.name: self._term.first_memory.get(memory.name, memory.initial)
            * np.broadcast_to(masks[memory.at], self.shape_at(memory.at))
            for memory in self._term.plugin.memory
        }

    def __call__(
        self, read: FieldReader, memory: Mapping[str, Any], time: float, dt: float, step: int, refuse_nan: bool = True
    ) -> tuple[Array, Array, Any]:
        """Return the results at the u and the v faces, and the state as the scheme left it.

        `read` gives a fresh copy of a field of the state. Raises PluginError, which names the line at fault.
        """

        def fresh_state() -> Any:
            inputs = {"_read": read, "_memory": memory, "_seed": (*self._term.seed, step)}
            return self._term.plugin.state_class(time=time, dt=dt, f=self._f, **inputs, **self._labels)

        try:
            with np.errstate(all="ignore"):
                result = self._term.plugin.kernel(state := fresh_state(), self.grid, self._params)
        except Exception as error:
            raise self._error(
                f"raised {type(error).__name__}: {error}", _line_of(error), hint_for_exception(error)
            ) from error
        try:
            on_u, on_v = self._results(result)
        except ValueError as error:
            raise self._error(str(error), self._trace_line(fresh_state(), for_nan=False)) from None
        with np.errstate(all="ignore"):
            is_finite = np.isfinite(on_u.sum() + on_v.sum())
        if refuse_nan and not is_finite:
            on_u, on_v = np.where(self.grid.wet_u, on_u, 0), np.where(self.grid.wet_v, on_v, 0)
            self._refuse_nan({"u": on_u, "v": on_v}, fresh_state())
        return on_u, on_v, state

    def _results(self, result: Any) -> list[Array]:
        """Return the scheme's result as two arrays. Raises ValueError if it has another form."""
        if not isinstance(result, tuple | list) or len(result) != 2:
            got = f"{len(result)} values" if isinstance(result, tuple | list) else type(result).__name__
            raise ValueError(f"must return two arrays, {self._term.plugin.results}, but gave {got}")
        arrays = []
        for place, given in zip("uv", result, strict=True):
            try:
                array = np.asarray(given)
            except Exception as error:
                raise ValueError(f"returned for {place} what cannot be made an array: {error}") from None
            if array.dtype.kind not in "fiu":
                raise ValueError(f"returned {type(given).__name__} of {array.dtype} for {place}; give real numbers")
            if array.ndim and array.shape != (shape := self.shape_at(place)):
                like = f"state.{place}" if self._term.plugin.kind == "friction" else f"grid.wet_{place}"
                raise ValueError(f"returned shape {array.shape} for {place}, which must be that of {like}, {shape}")
            arrays.append(array)
        return arrays

    def _refuse_nan(self, results: dict[str, Array], state: ArrayInputs) -> None:
        """Raise PluginError if a result is not finite, unless the state itself has already blown up."""
        side = "" if isinstance(state, ArrayState) else "_above"
        u, v, h = (getattr(state, name + side) for name in "uvh")
        if not max(np.abs(u).max(), np.abs(v).max()) < _ABSURD_SPEED or not h.min() > 0:
            return
        for place, values in results.items():
            if len(bad := np.argwhere(~np.isfinite(values))):
                where = f"for {place} at {len(bad)} wet faces, such as i={bad[0, -1]}, j={bad[0, -2]}"
                line = self._trace_line(state, for_nan=True)
                raise self._error(f"returned NaN or infinity {where}", line)

    def _trace_line(self, state: ArrayInputs, for_nan: bool) -> tuple[str, int]:
        """Run the scheme again, and return the file and the line at which it returns.

        With `for_nan`, return instead the first line after which a variable is not finite over water.
        """
        code = getattr(self._term.plugin.kernel, "__code__", None)
        name, line, is_found = code.co_filename if code else "", 0, False

        def follow(frame: FrameType, event: str, _: Any) -> Any:
            nonlocal line, is_found
            if frame.f_code is not code or is_found:
                return None
            is_found = for_nan and any(map(self._has_nan_on_water, frame.f_locals.values()))
            line = line if is_found else frame.f_lineno
            return follow

        earlier = sys.gettrace()
        sys.settrace(follow)
        try:
            with contextlib.suppress(Exception), np.errstate(all="ignore"):
                self._term.plugin.kernel(state, self.grid, self._params)
        finally:
            sys.settrace(earlier)
        return name, line

    def _has_nan_on_water(self, value: Any) -> bool:
        grid = self.grid
        masks = {mask.shape: mask for mask in (grid.wet, grid.wet_u, grid.wet_v, grid.corner_weight)}
        if not isinstance(value, np.ndarray | np.floating) or value.dtype.kind != "f":
            return False
        return bool(np.any(~np.isfinite(value) & (masks.get(value.shape[-2:], 1) != 0)))

    def _error(self, complaint: str, line: tuple[str, int], hint: str = "") -> PluginError:
        source = linecache.getline(*line).strip()
        place = f"{Path(line[0]).name}, line {line[1]}"
        if source:
            place += f": {source}"
        return PluginError(f"the scheme {self._term.name!r} {complaint} ({place}){hint}")


def _line_of(error: BaseException) -> tuple[str, int]:
    """Return the innermost line of the traceback that is in the scheme's own file, or else in no library."""
    frames = traceback.extract_tb(error.__traceback__)
    frames_inside = frames[1:] or frames
    own = [f for f in frames_inside if f.filename == frames_inside[0].filename or not f.filename.startswith(_LIBRARIES)]
    return own[-1].filename, own[-1].lineno or 0
