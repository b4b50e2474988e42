"""`Lanes`, the values at several neighbouring points in one vector register, for the solver's own hottest loops.

The compiler vectorises a loop over points only if it can show that no two of its fields overlap, which fails for one
that reads a row it has just written. A loop over `strides` needs no such proof. `field[p]` then gives `Lanes`, which
take + - * / with each other and with numbers, so the stencils work on them as they are.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import extending, types
from numba.core import config

from gyresweep_solver.native.extending import intrinsic

_FEATURES = binding.get_host_cpu_features().flatten() if config.CPU_FEATURES is None else config.CPU_FEATURES
WIDEST_BYTES = 64
VECTOR_BYTES = WIDEST_BYTES if "+avx512f" in _FEATURES else 32
_WORD = ir.IntType(32)
_INTERLEAVED = 4
_NO_REORDERING = ("contract",)  # a product and a sum may fuse, but nothing is reordered


class LanesType(types.Type):  # type: ignore[misc]
    """The numba type of a vector register that holds `count` reals."""

    def __init__(self, real: Any) -> None:
        self.real = real
        self.count: int = 8 * VECTOR_BYTES // real.bitwidth
        self.vector = ir.VectorType(ir.DoubleType() if real == types.float64 else ir.FloatType(), self.count)
        super().__init__(f"Lanes({real} x {self.count})")


extending.register_model(LanesType)(lambda manager, t: extending.models.PrimitiveModel(manager, t, t.vector))


def load(builder: Any, lanes: LanesType, address: Any) -> Any:
    """Emit the load of a vector, which need not be aligned."""
    return builder.load(builder.bitcast(address, lanes.vector.as_pointer()), align=lanes.real.bitwidth // 8)


def store(context: Any, builder: Any, lanes: LanesType, address: Any, value: Any, given: Any) -> Any:
    """Emit the store of a vector, or of a number in every lane. `given` is the type of `value`."""
    pointer = builder.bitcast(address, lanes.vector.as_pointer())
    builder.store(_broadcast(context, builder, lanes, value, given), pointer, align=lanes.real.bitwidth // 8)
    return context.get_dummy_value()


def _shuffle(builder: Any, first: Any, second: Any, picks: Any) -> Any:
    """Emit a vector of the lanes at the indices `picks` in `first` followed by `second`."""
    return builder.shuffle_vector(first, second, ir.VectorType(_WORD, len(picks))(list(picks)))


def _broadcast(context: Any, builder: Any, lanes: LanesType, value: Any, given: Any) -> Any:
    """Emit a vector with a number in every lane, in the precision of the lanes. A vector is left as it is."""
    if isinstance(given, LanesType):
        return value
    one = builder.insert_element(lanes.vector(None), context.cast(builder, value, given, lanes.real), _WORD(0))
    return _shuffle(builder, one, one, [0] * lanes.count)


def _result_type(*operands: Any) -> LanesType | None:
    """Return the type of an operation on these operands, if they are numbers and one type of `Lanes`."""
    lanes = {operand for operand in operands if not isinstance(operand, types.Float | types.Integer)}
    return only if len(lanes) == 1 and isinstance(only := lanes.pop(), LanesType) else None


def _lane_by_lane(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Return a code generator that broadcasts its arguments to vectors, and then calls `emit`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, signature.args, strict=True)
        return emit(builder, *(_broadcast(context, builder, signature.return_type, *pair) for pair in pairs))

    return build


def _define(operation: Any, emit: Callable[..., Any]) -> None:
    """Define a binary operation on two vectors, and on a vector and a number."""
    extending.type_callable(operation)(lambda _: lambda a, b: _result_type(a, b))
    for pair in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        extending.lower_builtin(operation, *pair)(_lane_by_lane(emit))


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", b, a), b, a)


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", b, a), b, a)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _operation in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_operation, functools.partial(getattr(ir.IRBuilder, _instruction), flags=_NO_REORDERING))
_define(max, _larger)
_define(min, _smaller)
for _operation, _emit in ((operator.neg, ir.IRBuilder.fneg), (abs, lambda b, a: _larger(b, a, b.fneg(a)))):
    extending.type_callable(_operation)(lambda _: lambda a: _result_type(a))
    extending.lower_builtin(_operation, LanesType)(_lane_by_lane(_emit))


@intrinsic
def masked(_: Any, mask: Any, value: Any) -> Any:
    """Return `value` where `mask` is not zero, and zero elsewhere. Unlike a product, this also clears a NaN."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_unordered("!=", args[0], args[0].type(None)), args[1], args[1].type(None))

    return value(mask, value), build


@intrinsic
def if_positive(_: Any, test: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` in the lanes where `test` is above zero, and `otherwise` in the others."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", args[0], args[0].type(None)), args[1], args[2])

    return then(test, then, otherwise), build


@intrinsic
def in_all_lanes(_: Any, number: Any) -> Any:
    """Return a vector with `number` in every lane."""
    return LanesType(number)(number), _lane_by_lane(lambda _, spread: spread)


@intrinsic
def shifted_east(_: Any, earlier: Any, present: Any) -> Any:
    """Return the value to the west of each lane of `present`, given the lanes that came `earlier` in the row."""
    picks = range(present.count - 1, 2 * present.count - 1)
    return present(earlier, present), lambda context, builder, signature, args: _shuffle(
        builder, args[0], args[1], picks
    )


def _reduction(combine: Callable[..., Any]) -> Any:
    """Return an intrinsic that reduces a vector to one number, by combining its halves repeatedly."""

    def typer(_: Any, lanes: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            rest = args[0]
            while half := rest.type.count // 2:
                rest = combine(builder, *(_shuffle(builder, rest, rest, range(n, n + half)) for n in (0, half)))
            return builder.extract_element(rest, _WORD(0))

        return lanes.real(lanes), build

    return intrinsic(typer)


sum_of_lanes, largest_lane, smallest_lane = map(_reduction, (ir.IRBuilder.fadd, _larger, _smaller))


@intrinsic
def interleave_this_loop(_: Any) -> Any:
    """Make the compiler work on several vectors at once. Call it as the last statement of a loop over points.

    By itself the compiler does so only for short loops. A long chain of dependent operations then leaves the processor
    waiting.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def marked_branch(target: Any) -> Any:
            del builder.branch
            hint = builder.module.add_metadata(["llvm.loop.interleave.count", _WORD(_INTERLEAVED)])
            loop = builder.module.add_metadata([builder.block.name, hint])
            loop.operands = (loop, hint)  # a loop's node must begin with itself
            branch = builder.branch(target)
            branch.set_metadata("llvm.loop", loop)
            return branch

        builder.branch = marked_branch  # numba has yet to write the jump back
        return context.get_dummy_value()

    return types.none(), build
