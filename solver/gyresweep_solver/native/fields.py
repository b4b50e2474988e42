"""`Field` and `Point`, the two types that stencils are written in.

A field is a bare pointer and a point is an offset from it. With no bounds, strides or reference counts to
carry, a loop over a whole band of rows is one flat loop that the compiler turns into vector instructions.
"""

import operator
from collections.abc import Iterable
from typing import Any, Protocol

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl, lower_getattr_generic
from numba.core.typing import templates

from gyresweep_solver.native import lanes
from gyresweep_solver.native.extending import inline, intrinsic, overload


class Point(Protocol):
    """One cell, together with its west face, its south face and its south-west corner."""

    @property
    def east(self) -> "Point": ...
    @property
    def west(self) -> "Point": ...
    @property
    def north(self) -> "Point": ...
    @property
    def south(self) -> "Point": ...


class Field(Protocol):
    """One number for each point, read and written as `field[p]`."""

    def __getitem__(self, point: Point) -> float: ...
    def __setitem__(self, point: Point, value: float) -> None: ...


class Sums(Field, Protocol):
    """A field that is float64 whatever the precision of the run."""


class FieldType(types.Type):  # type: ignore[misc]
    """The numba type of a `Field`."""

    def __init__(self, real: Any) -> None:
        self.real = real
        super().__init__(f"Field({real})")


class PointType(types.Type):  # type: ignore[misc]
    """The numba type of a `Point`. With a `width`, it is that many points in a row, where a field gives `Lanes`."""

    def __init__(self, width: int = 1) -> None:
        self.width = width
        super().__init__("Point" if width == 1 else f"Stride{width}")

    def value_in(self, field: FieldType) -> Any:
        """Return the type of `field[p]`, or None if a vector of that field does not have this width."""
        if self.width == 1:
            return field.real
        return wide if (wide := lanes.LanesType(field.real)).count == self.width else None


class PointIteratorType(types.SimpleIteratorType):  # type: ignore[misc]
    """The numba type of an iterator over points."""

    def __init__(self, point: PointType) -> None:
        super().__init__(f"{point}Iterator", point)


class PointsType(types.SimpleIterableType):  # type: ignore[misc]
    """The numba type of a range of points."""

    def __init__(self, point: PointType) -> None:
        super().__init__(f"{point}s", PointIteratorType(point))


def register_struct(numba_type: type, members: Any) -> None:
    """Store values of `numba_type` as a struct of `members(type)`.

    It is passed whole. numba's own structs are taken apart at every call, which doubles the time to compile.
    """

    def model(manager: Any, of: Any) -> Any:
        whole = ir.LiteralStructType([manager.lookup(member).get_value_type() for member in members(of)])
        return extending.models.PrimitiveModel(manager, of, whole)

    extending.register_model(numba_type)(model)


register_struct(FieldType, lambda field: [types.CPointer(field.real)])
register_struct(PointType, lambda _: [types.intp] * 2)  # its index, and the length of a row
register_struct(PointsType, lambda _: [types.intp] * 3)  # start, stop, row
register_struct(PointIteratorType, lambda _: [types.CPointer(types.intp), types.intp, types.intp])


@intrinsic
def point_at(_: Any, index: Any, row: Any) -> Any:
    """Return the point at `index` in a field whose rows are `row` long."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.make_anonymous_struct(builder, args)

    return PointType()(types.intp, types.intp), build


NEIGHBOURS = {"east": (1, 0), "west": (-1, 0), "north": (0, 1), "south": (0, -1)}


class _Neighbours(templates.AttributeTemplate):  # type: ignore[misc]
    """The typing of `p.east` and of a point's other neighbours."""

    key = PointType

    def generic_resolve(self, point: PointType, name: str) -> Any:
        return point if name in NEIGHBOURS else None


def _neighbour(context: Any, builder: Any, _: Any, point: Any, name: str) -> Any:
    """Emit the code for a point's neighbour."""
    (index, row), (columns, rows) = cgutils.unpack_tuple(builder, point, 2), NEIGHBOURS[name]
    step = builder.mul(row, row.type(rows)) if rows else row.type(columns)
    return builder.insert_value(point, builder.add(index, step, flags=["nsw"]), 0)


def _typing_of_reads(_: Any) -> Any:
    return lambda field, p: p.value_in(field) if isinstance(field, FieldType) and isinstance(p, PointType) else None


def _typing_of_writes(_: Any) -> Any:
    def typer(field: Any, p: Any, value: Any) -> Any:
        if not (isinstance(field, FieldType) and isinstance(p, PointType) and (held := p.value_in(field))):
            return None
        return types.none if isinstance(value, types.Float | types.Integer | types.Boolean) or value == held else None

    return typer


def address_at(builder: Any, field: Any, point: Any) -> Any:
    """Emit the address of a field's value at a point."""
    return builder.gep(builder.extract_value(field, 0), [builder.extract_value(point, 0)])


def _read(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    if signature.args[1].width > 1:
        return lanes.load(builder, signature.return_type, address_at(builder, *args))
    return builder.load(address_at(builder, *args))


def _write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    (field, p, given), address = signature.args, address_at(builder, *args[:2])
    if p.width > 1:
        return lanes.store(context, builder, p.value_in(field), address, args[2], given)
    builder.store(context.cast(builder, args[2], given, field.real), address)
    return context.get_dummy_value()


extending.infer_getattr(_Neighbours)
lower_getattr_generic(PointType)(_neighbour)
extending.type_callable(operator.getitem)(_typing_of_reads)
extending.type_callable(operator.setitem)(_typing_of_writes)
extending.lower_builtin(operator.getitem, FieldType, PointType)(_read)
extending.lower_builtin(operator.setitem, FieldType, PointType, types.Any)(_write)


@intrinsic
def _point_range(_: Any, start: Any, stop: Any, row: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.make_anonymous_struct(builder, args)

    return PointsType(PointType())(types.intp, types.intp, types.intp), build


@intrinsic
def stride_range(_: Any, example: Any, start: Any, stop: Any, row: Any) -> Any:
    """Return the points from `start` to `stop`, as many at a time as a vector holds of numbers like `example`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.make_anonymous_struct(builder, args[1:])

    return PointsType(PointType(lanes.LanesType(example).count))(example, types.intp, types.intp, types.intp), build


@intrinsic
def stride_at(_: Any, field: Any, index: Any) -> Any:
    """Return as many points from `index` on as one vector of the field holds. They have no north or south."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.make_anonymous_struct(builder, [args[1], args[1].type(0)])

    return PointType(lanes.LanesType(field.real).count)(field, types.intp), build


def _first_point(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    start, stop, row = cgutils.unpack_tuple(builder, args[0], 3)
    return cgutils.make_anonymous_struct(builder, [cgutils.alloca_once_value(builder, start), stop, row])


def _next_point(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    following, stop, row = cgutils.unpack_tuple(builder, args[0], 3)
    index = builder.load(following)
    result.set_valid(builder.icmp_signed("<", index, stop))
    result.yield_(cgutils.make_anonymous_struct(builder, [index, row]))
    builder.store(builder.add(index, index.type(signature.args[0].yield_type.width), flags=["nsw"]), following)


extending.lower_builtin("getiter", PointsType)(_first_point)
extending.lower_builtin("iternext", PointIteratorType)(iternext_impl(RefType.UNTRACKED)(_next_point))

MAX_MARGIN = 14


def points(grid: Any, margin: int = 0) -> Iterable[Point]:
    """Iterate over the points of the current band of rows, and of `margin` more cells all around. For kernels only."""
    raise RuntimeError("points() works only inside a compiled kernel")


@overload(points)
def _points(grid: Any, margin: Any = 0) -> Any:
    def compiled(grid: Any, margin: Any = 0) -> Any:
        extra = _checked_margin(margin) * grid._row
        return _point_range(-extra, grid._count + extra, grid._row)

    return compiled


def rows(grid: Any, south: int, north: int) -> Iterable[Point]:
    """Iterate over the points of the current band, and of more rows to its `south` and `north`. For kernels only."""
    raise RuntimeError("rows() works only inside a compiled kernel")


@overload(rows)
def _rows(grid: Any, south: Any, north: Any) -> Any:
    return lambda grid, south, north: _point_range(-south * grid._row, grid._count + north * grid._row, grid._row)


@inline
def strides(grid: Any, south: int, north: int) -> Any:
    """Iterate as `rows` does, but one vector of points at a time. A row holds a whole number of vectors."""
    return stride_range(grid.dx, -south * grid._row, grid._count + north * grid._row, grid._row)


@inline
def _checked_margin(margin: int) -> int:
    if not 0 <= margin <= MAX_MARGIN:
        raise ValueError("the margin of points() must be from 0 to 14")
    return margin


def like(example: float, value: float) -> float:
    """Return `value` in the precision of `example`. A bare literal would promote a float32 sum to float64."""
    return value


@overload(like)
def _like(example: Any, value: Any) -> Any:
    example = example.real if isinstance(example, lanes.LanesType) else example
    real = example if isinstance(example, types.Float) else types.float64
    return lambda example, value: real(value)
