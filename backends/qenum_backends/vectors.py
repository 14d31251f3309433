"""Vectors of numbers as values inside kernels.

numba vectorises only some loops, and not reliably. These are LLVM's own vector types, which it
turns into the widest instructions that the processor has, with the same results on all of them.

A vector takes ``+ - * & | ^ ~ << >>`` lane by lane, with another or with a number, and wraps round
on overflow. ``< <= ==`` give a *mask*, whose lanes are -1 for true and 0 for false. A vector of
floats takes only ``+ - *``. Nothing here checks an index.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import DTypeLike, NDArray

Vector = Any
_Emit = Callable[[Any, Any, Any], Any]

LANES, WORDS, FLOATS = 64, 8, 16
"""The length of a vector of signed integers, of unsigned words, and of single-precision floats."""

_CACHE_LINE = 64


def aligned(shape: int | tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    room = np.zeros(size + _CACHE_LINE, dtype=np.uint8)
    start = -room.ctypes.data % _CACHE_LINE
    return room[start : start + size].view(dtype).reshape(shape)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, lane: Any) -> None:
        self.lane, self.is_float = lane, lane == types.float32
        self.length = FLOATS if self.is_float else LANES if lane.signed else WORDS
        super().__init__(f"Vector({lane})")

    @property
    def llvm(self) -> Any:
        lane = ir.FloatType() if self.is_float else ir.IntType(self.lane.bitwidth)
        return ir.VectorType(lane, self.length)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, kind.llvm)


def _instruction(function: Callable[..., Any]) -> Callable[..., Vector]:
    """Make an operation on vectors that kernels can call.

    ``function`` takes the arguments' types, and returns a signature and a code generator.
    """
    compiled: Callable[..., Vector] = intrinsic(function)
    return compiled


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    vector = _VectorType(array_type.dtype).llvm
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _as_vector(context: Any, builder: Any, value: Any, given: Any, kind: _VectorType) -> Any:
    if isinstance(given, _VectorType):
        return value
    first, lane = ir.Constant(ir.IntType(32), 0), context.cast(builder, value, given, kind.lane)
    one = builder.insert_element(kind.llvm(None), lane, first)
    return builder.shuffle_vector(one, one, ir.VectorType(first.type, kind.length)(None))


@_instruction
def load(_: Any, array: Any, index: Any) -> Any:
    """From this position in a contiguous array, counted as if it were flat."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=1)

    return _VectorType(array.dtype)(array, types.intp), generate


@_instruction
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=1)

    return types.void(array, types.intp, _VectorType(array.dtype)), generate


@_instruction
def like(_: Any, array: Any, value: Any) -> Any:
    """A vector of the array's type: this number in each lane, or this vector widened or cut."""
    kind = _VectorType(array.dtype)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        if not isinstance(value, _VectorType):
            return _as_vector(context, builder, arguments[1], value, kind)
        convert = builder.sext if value.lane.bitwidth < kind.lane.bitwidth else builder.trunc
        return convert(arguments[1], kind.llvm)

    return kind(array, value), generate


@_instruction
def mask_of(_: Any, array: Any, word: Any) -> Any:
    """A mask of the array's type, whose lane i is bit i of the word."""
    kind = _VectorType(array.dtype)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        flags = builder.bitcast(arguments[1], ir.VectorType(ir.IntType(1), LANES))
        return builder.sext(flags, kind.llvm)

    return kind(array, types.uint64), generate


@_instruction
def word_of(_: Any, mask: Any) -> Any:
    """Bit i is set if lane i is true."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        flags = builder.icmp_signed("<", arguments[0], mask.llvm(None))
        return builder.zext(builder.bitcast(flags, ir.IntType(mask.length)), ir.IntType(64))

    return types.uint64(mask), generate


@_instruction
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """Select by a mask.

    ``chosen`` in the true lanes. The mask may be of any width, and ``other`` a number.
    """

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        flags = builder.icmp_signed("<", arguments[0], mask.llvm(None))
        rest = _as_vector(context, builder, arguments[2], other, chosen)
        return builder.select(flags, arguments[1], rest)

    return chosen(mask, chosen, other), generate


@_instruction
def ones_in(_: Any, words: Any) -> Any:
    """The number of ones in each word."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return _call(builder, "llvm.ctpop", words.llvm, arguments[0])

    return words(words), generate


@_instruction
def total(_: Any, words: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return _call(builder, "llvm.vector.reduce.add", ir.IntType(64), arguments[0])

    return types.int64(words), generate


@_instruction
def partners(_: Any, vector: Any, bit: Any) -> Any:
    """Lane i gets lane i ^ bit. ``bit`` must be written as a constant."""
    if not isinstance(bit, types.IntegerLiteral):
        return None  # numba then tries again, with the constant's value.

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        order = [lane ^ bit.literal_value for lane in range(vector.length)]
        indices = ir.VectorType(ir.IntType(32), vector.length)(order)
        return builder.shuffle_vector(arguments[0], arguments[0], indices)

    return vector(vector, bit), generate


def _call(builder: Any, name: str, result: Any, vector: Any) -> Any:
    name += f".v{vector.type.count}{vector.type.element}"
    kind = ir.FunctionType(result, [vector.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [vector])


def _define(operators: list[Any], on_integers: _Emit, on_floats: _Emit | None = None) -> None:
    @_instruction
    def apply(_: Any, left: Any, right: Any) -> Any:
        if (emit := on_floats if left.is_float else on_integers) is None:
            return None

        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            other = _as_vector(context, builder, arguments[1], right, left)
            return emit(builder, arguments[0], other)

        return left(left, right), generate

    def applied(left: Any, right: Any) -> Any:
        return apply(left, right)

    def choose(left: Any, right: Any) -> Any:
        fits = isinstance(left, _VectorType) and (right == left or isinstance(right, types.Number))
        return applied if fits else None

    for each in operators:
        overload(each)(choose)


def _comparison(symbol: str) -> _Emit:
    return lambda builder, a, b: builder.sext(builder.icmp_signed(symbol, a, b), a.type)


_define([operator.add, operator.iadd], ir.IRBuilder.add, ir.IRBuilder.fadd)
_define([operator.sub, operator.isub], ir.IRBuilder.sub, ir.IRBuilder.fsub)
_define([operator.mul], ir.IRBuilder.mul, ir.IRBuilder.fmul)
_define([operator.and_, operator.iand], ir.IRBuilder.and_)
_define([operator.or_, operator.ior], ir.IRBuilder.or_)
_define([operator.xor, operator.ixor], ir.IRBuilder.xor)
_define([operator.lshift], ir.IRBuilder.shl)
_define([operator.rshift], ir.IRBuilder.lshr)
_define([operator.lt], _comparison("<"))
_define([operator.le], _comparison("<="))
_define([operator.eq], _comparison("=="))


@overload(operator.invert)  # type: ignore[untyped-decorator]
def _invert(vector: Any) -> Any:
    def inverted(vector: Any) -> Any:
        return vector ^ -1

    return inverted if isinstance(vector, _VectorType) else None
