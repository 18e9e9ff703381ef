"""A Numba type for eight doubles that are worked on at once, with arithmetic, loads and stores.

Loops written with it are SIMD code by construction. Left to the auto-vectoriser they would need a pass
over memory for each step, run their short tails one by one, and take several times as long to compile.
LLVM splits the eight lanes into whatever registers the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from sanova.mcmc.native.compiling import Lowered, inlined, intrinsic

WIDTH = 8
DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
FUSE = ("contract",)

Lanes = Any


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, DOUBLES)


def _lane(number: int) -> ir.Constant:
    return ir.IntType(32)(number)


def _widened(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments as vectors, with each number copied to every lane."""
    vectors = []
    for kind, value in zip(signature.args, values, strict=True):
        if kind != lanes:
            number = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(DOUBLES(None), number, _lane(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))
        vectors.append(value)
    return vectors


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    @type_callable(function)
    def typing(context: Any) -> Callable[..., Any]:
        return lambda left, right: lanes if lanes in (left, right) else None

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*_widened(context, builder, signature, values), flags=FUSE)

    for pair in ((lanes, lanes), (lanes, types.Number), (types.Number, lanes)):
        lower_builtin(function, *pair)(lowering)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define_operator(getattr(operator, _name), _instruction)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The address of `array[index]`, from the first two arguments. The index is an unchecked tuple."""
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    parts = zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True)
    index = [context.cast(builder, part, kind, types.intp) for part, kind in parts]
    return cgutils.get_item_pointer(context, builder, array_type, array, index)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Lowered:
    """Eight consecutive elements, starting at `array[index]`."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        return builder.load(builder.bitcast(address, DOUBLES.as_pointer()), align=8)

    return lanes(array, index), lowering


@intrinsic
def item(typing: Any, array: Any, index: Any) -> Lowered:
    """`array[index]`, without the test for a negative index that would take as long as the work."""
    return array.dtype(array, index), lambda *arguments: arguments[1].load(_address(*arguments))


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Lowered:
    """Write eight consecutive elements, starting at `array[index]`."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        builder.store(values[2], builder.bitcast(address, DOUBLES.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.void(array, index, lanes), lowering


@intrinsic
def store_single(typing: Any, array: Any, index: Any, value: Any) -> Lowered:
    """`store`, to an array of single precision."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, singles = _address(context, builder, signature, values), ir.VectorType(ir.FloatType(), WIDTH)
        builder.store(
            builder.fptrunc(values[2], singles), builder.bitcast(address, singles.as_pointer()), align=4
        )
        return context.get_dummy_value()

    return types.void(array, index, lanes), lowering


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Lowered:
    """Have `array[index]` fetched into the cache while other work goes on. It may lie beyond the array."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, values), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[ir.IntType(32)] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        reading, middle_cache, data = _lane(0), _lane(2), _lane(1)
        builder.call(function, [address, reading, middle_cache, data])
        return context.get_dummy_value()

    return types.void(array, index), lowering


@intrinsic
def gather(typing: Any, array: Any, index: Any, offsets: Any, row: Any) -> Lowered:
    """The elements that lie `offsets[row, :]` places after `array[index]`."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        origin = _address(context, builder, signature, values)
        table = context.make_array(offsets)(context, builder, values[2]).data
        start = builder.gep(table, [builder.mul(values[3], values[3].type(WIDTH))])
        vector = DOUBLES(None)
        for number in range(WIDTH):
            offset = builder.load(builder.gep(start, [_lane(number)]))
            vector = builder.insert_element(
                vector, builder.load(builder.gep(origin, [offset])), _lane(number)
            )
        return vector

    return lanes(array, index, offsets, types.intp), lowering


@intrinsic
def splat(typing: Any, number: Any) -> Lowered:
    """The number in every lane."""
    return lanes(number), lambda *arguments: _widened(*arguments)[0]


@intrinsic
def if_less(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Lowered:
    """Lane by lane, `then if left < right else otherwise`. A NaN is not less."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, second, chosen, other = _widened(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered("<", first, second), chosen, other)

    return lanes(left, right, then, otherwise), lowering


@intrinsic
def all_less(typing: Any, left: Any, right: Any) -> Lowered:
    """Whether `left < right` in every lane. A NaN is not less."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flags = builder.fcmp_ordered("<", *_widened(context, builder, signature, values))
        return builder.icmp_unsigned("==", builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(WIDTH)(-1))

    return types.boolean(left, right), lowering


@intrinsic
def total(typing: Any, value: Any) -> Lowered:
    """The sum of the lanes, added in a fixed order."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, half = values[0], WIDTH // 2
        while half:
            mask = ir.VectorType(ir.IntType(32), half)
            lower = builder.shuffle_vector(vector, vector, mask(list(range(half))))
            upper = builder.shuffle_vector(vector, vector, mask(list(range(half, 2 * half))))
            vector, half = builder.fadd(lower, upper), half // 2
        return builder.extract_element(vector, _lane(0))

    return types.float64(lanes), lowering


@intrinsic
def lane(typing: Any, value: Any, number: Any) -> Lowered:
    """One lane's number."""
    return types.float64(lanes, types.intp), lambda _, builder, __, values: builder.extract_element(*values)


@inlined
def larger(one: Lanes, other: Any) -> Lanes:
    return if_less(one, other, other, one)


@inlined
def largest(value: Lanes) -> float:
    """Of the lanes."""
    found = lane(value, 0)
    for number in range(1, WIDTH):
        found = max(found, lane(value, number))
    return float(found)
