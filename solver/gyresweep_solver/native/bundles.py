"""Named bundles of fields and numbers, and the tables that carry them from Python into compiled code.

A table is a block of 64-bit words with one bundle to a row. Python fills it once, with addresses and numbers;
compiled code reads `table[n].name` and `len(table)`. A bundle can thus gain members without any kernel changing.
"""

import functools
import hashlib
import operator
import struct
import typing
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Generic, Protocol, TypeVar

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate

from gyresweep_solver.native.extending import intrinsic, overload
from gyresweep_solver.native.fields import Field, FieldType, PointType, Sums, address_at, register_struct

Row = TypeVar("Row")
WORD = ir.IntType(64)


class Bundle:
    """Base of the classes whose annotations declare a bundle: `Field`, `float`, `int`, `bool`, a bundle or a table.

    A `bool` is a compile-time switch. Its value is part of the table's type, so the code is compiled for that value,
    and a loop that tests it has no branch.
    """


class Numbers(Protocol):
    """An array of float64, by its address."""

    def __getitem__(self, index: int) -> float: ...
    def __setitem__(self, index: int, value: float) -> None: ...


class Integers(Protocol):
    """An array of int64, by its address."""

    def __getitem__(self, index: int) -> int: ...
    def __setitem__(self, index: int, value: int) -> None: ...


class SmallIntegers(Integers, Protocol):
    """An array of uint32, by its address."""


_ELEMENTS = {Numbers: types.float64, Integers: types.int64, SmallIntegers: types.uint32}

# A number that changes after the table is filled. It is given as an array of one float64, and read with the row.
Live = Annotated[float, "live"]
LiveDouble = Annotated[float, "live", "float64"]


class SizedArrayType(types.CPointer):  # type: ignore[misc]
    """The numba type of a pointer to reals that supports `len`. Its value must come from `with_length`."""

    def __init__(self, real: Any) -> None:
        super().__init__(real)
        self.name = f"Array({real})"


def with_length(values: Any, precision: str) -> Any:
    """Return `values` as a flat array, with its length stored in the eight bytes before it."""
    flat = np.ravel(values).astype(precision)
    return np.concatenate([np.array([flat.size]).view(precision), flat])[8 // flat.itemsize :]


class LiveType(types.Type):  # type: ignore[misc]
    """The numba type of a `Live` number: a table holds its address, and a kernel sees its value."""

    def __init__(self, real: Any) -> None:
        self.real = real
        super().__init__(f"Live({real})")


class BundleType(types.Type):  # type: ignore[misc]
    """The numba type of a bundle. `members` gives the numba type of each member, in order."""

    def __init__(self, label: str, members: Mapping[str, Any]) -> None:
        self.label = label
        self.members = dict(members)
        self.words: int = sum(map(_words, members.values()))
        super().__init__(f"{label}({', '.join(f'{name}: {member.name}' for name, member in members.items())})")

    def __str__(self) -> str:
        shown = ", ".join(name for name in self.members if not name.startswith("_"))
        return f"{self.label}({shown})"

    @property
    def mangling_args(self) -> tuple[str, tuple[int]]:
        return self.label, (int.from_bytes(hashlib.sha256(self.name.encode()).digest()[:6]),)


class TableType(types.Type):  # type: ignore[misc]
    """The numba type of a table, which compiled code holds as the address of its first row."""

    def __init__(self, row: BundleType) -> None:
        self.row = row
        super().__init__(f"Table[{row.name}]")

    @property
    def mangling_args(self) -> tuple[str, tuple[BundleType]]:
        return "Table", (self.row,)


def _words(member: Any) -> int:
    """Return how many words of a row a member takes."""
    return member.words if isinstance(member, BundleType) else 1


class RowAddress(int):
    """The address of a row. It refers to its table, so any table that holds the address keeps that table alive."""

    table: object


class BundleTable(Generic[Row]):
    """Rows of one bundle type. Each row is given as a nested mapping; a field is a NumPy view, or None if unused."""

    def __init__(self, row_type: BundleType, rows: Sequence[Mapping[str, Any]]) -> None:
        self._numba_type_ = TableType(_with_switches(row_type, rows[0]) if rows else row_type)
        self._words = np.empty(1 + len(rows) * row_type.words, dtype=np.int64)
        self.address: int = self._words.ctypes.data + 8
        self.fill(rows)

    def fill(self, rows: Sequence[Mapping[str, Any]]) -> None:
        """Overwrite the rows. Their number and the values of their switches must stay the same."""
        self._rows = rows  # keeps alive the arrays whose addresses are packed
        words = [len(rows)]  # the length is the word before the first row
        for row in rows:
            _pack(self._numba_type_.row, row, words)
        self._words[:] = words

    def __len__(self) -> int:
        return len(self._rows)

    def row_addresses(self) -> list[RowAddress]:
        addresses = [RowAddress(self.address + 8 * self._numba_type_.row.words * n) for n in range(len(self))]
        for address in addresses:
            address.table = self
        return addresses

    if typing.TYPE_CHECKING:

        def __getitem__(self, index: int) -> Row: ...


def _with_switches(bundle: BundleType, values: Mapping[str, Any]) -> BundleType:
    """Return the bundle's type with each `bool` member fixed at its value in `values`."""
    members = dict(bundle.members)
    for name, member in members.items():
        if member == types.boolean:
            members[name] = types.IntegerLiteral(int(values[name]))
        elif isinstance(member, BundleType):
            members[name] = _with_switches(member, values[name])
        elif isinstance(member, TableType):
            members[name] = values[name]._numba_type_
    return bundle if members == bundle.members else BundleType(bundle.label, members)


def _pack(bundle: BundleType, values: Mapping[str, Any], words: list[int]) -> list[int]:
    """Append the words of one row to `words`."""
    for name, member in bundle.members.items():
        value = values[name]
        if isinstance(member, FieldType | LiveType | types.CPointer):
            words.append(0 if value is None else value.ctypes.data)
        elif isinstance(member, BundleType):
            _pack(member, value, words)
        elif isinstance(member, TableType):
            words.append(value.address)
        elif isinstance(member, types.Float):
            words.append(struct.unpack("q", struct.pack("d", value))[0])
        else:
            words.append(value)
    return words


@functools.cache
def numba_type(annotation: Any, precision: str) -> Any:
    """Return the numba type of a bundle class or of one of its annotations, with reals of `precision`."""
    if annotation is Field:
        return FieldType(getattr(types, precision))
    if annotation is Sums:
        return FieldType(types.float64)
    if annotation in _ELEMENTS:
        return types.CPointer(_ELEMENTS[annotation])
    if annotation in (Live, LiveDouble):
        return LiveType(getattr(types, precision if annotation == Live else "float64"))
    if annotation is float:
        return getattr(types, precision)
    if annotation is bool:
        return types.boolean
    if annotation is int:
        return types.int64
    if typing.get_origin(annotation) is BundleTable:
        return TableType(numba_type(typing.get_args(annotation)[0], precision))
    hints = typing.get_type_hints(annotation, include_extras=True)
    return BundleType(annotation.__name__, {name: numba_type(hint, precision) for name, hint in hints.items()})


def _as_read(member: Any) -> Any:
    """Return the type that a kernel gets when it reads a member."""
    return member.real if isinstance(member, LiveType) else member


register_struct(BundleType, lambda bundle: map(_as_read, bundle.members.values()))
extending.register_model(SizedArrayType)(extending.models.PointerModel)
extending.register_model(TableType)(lambda manager, t: extending.models.PrimitiveModel(manager, t, WORD))


class _Members(AttributeTemplate):  # type: ignore[misc]
    """The typing of `bundle.name`."""

    key = BundleType

    def generic_resolve(self, bundle: BundleType, name: str) -> Any:
        return _as_read(bundle.members.get(name))


def _get_member(context: Any, builder: Any, bundle: BundleType, value: Any, name: str) -> Any:
    """Emit the code for `bundle.name`. A switch becomes a constant."""
    if isinstance(switch := bundle.members[name], types.IntegerLiteral):
        return WORD(switch.literal_value)
    return builder.extract_value(value, list(bundle.members).index(name))


def _unbox_table(_: Any, table: Any, c: Any) -> Any:
    """Emit the code that turns a Python `BundleTable` into its address."""
    address = c.pyapi.object_getattr_string(table, "address")
    value = c.pyapi.long_as_longlong(address)
    c.pyapi.decref(address)
    return extending.NativeValue(value)


extending.infer_getattr(_Members)
lower_getattr_generic(BundleType)(_get_member)
extending.unbox(TableType)(_unbox_table)


def _load(context: Any, builder: Any, member: Any, words: Any, offset: int) -> Any:
    """Emit the code that loads a member from the words of a row, starting at `offset`."""
    if isinstance(member, BundleType):
        loaded = []
        for inner in member.members.values():
            loaded.append(_load(context, builder, inner, words, offset))
            offset += _words(inner)
        return cgutils.make_anonymous_struct(builder, loaded, context.get_value_type(member))
    word = builder.load(builder.gep(words, [WORD(offset)]))
    if isinstance(member, FieldType):
        pointer = builder.inttoptr(word, context.get_value_type(member.real).as_pointer())
        return cgutils.make_anonymous_struct(builder, [pointer])
    if isinstance(member, types.CPointer):
        return builder.inttoptr(word, context.get_value_type(member))
    if isinstance(member, LiveType):
        number = builder.load(builder.inttoptr(word, ir.DoubleType().as_pointer()))
        return context.cast(builder, number, types.float64, member.real)
    if isinstance(member, types.Float):
        return context.cast(builder, builder.bitcast(word, ir.DoubleType()), types.float64, member)
    return word


@intrinsic
def _load_row(_: Any, table: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.inttoptr(args[0], WORD.as_pointer())
        words = builder.gep(first, [builder.mul(args[1], WORD(table.row.words))])
        return _load(context, builder, table.row, words, 0)

    return table.row(table, types.int64), build


@overload(operator.getitem)
def _row(table: Any, index: Any) -> Any:
    if isinstance(table, TableType) and isinstance(index, types.Integer):
        return lambda table, index: _load_row(table, index)
    return None


def _as_words(builder: Any, address: Any) -> Any:
    return (builder.inttoptr if address.type == WORD else builder.bitcast)(address, WORD.as_pointer())


@intrinsic
def _load_length(_: Any, table: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(builder.gep(_as_words(builder, args[0]), [WORD(-1)]))

    return types.int64(table), build


@overload(len)
def _length(table: Any) -> Any:
    return (lambda table: _load_length(table)) if isinstance(table, TableType | SizedArrayType) else None


@intrinsic
def at_point(_: Any, bundle: Any, p: Any) -> Any:
    """Return the bundle with each of its fields replaced by that field's value at `p`."""
    members = bundle.members.values()
    scalars = {name: m.real if isinstance(m, FieldType) else m for name, m in bundle.members.items()}
    result = BundleType(bundle.label, scalars)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = []
        for position, member in enumerate(members):
            value = builder.extract_value(args[0], position)
            if isinstance(member, FieldType):
                value = builder.load(address_at(builder, value, args[1]))
            values.append(value)
        return cgutils.make_anonymous_struct(builder, values, context.get_value_type(result))

    return result(bundle, PointType()), build
