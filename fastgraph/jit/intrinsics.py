"""CPU instructions that Numba does not expose: atomics, prefetch and bit tricks.

The atomics act on `array[index]` and return the old value. They are relaxed: what one kernel call
writes is ordered with the next call by the barrier between them.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_BYTE_POINTER = ir.IntType(8).as_pointer()
_INT32 = ir.IntType(32)
_INT64 = ir.IntType(64)


def _element_pointer(context: Any, builder: Any, signature: Any, values: Any, checked: bool) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    if checked and context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.gep(array.data, [index])


def _atomic(signed: str, unsigned: str, floating: str | None = None) -> Any:
    @intrinsic
    def update(_: Any, array: Any, index: Any, value: Any) -> Any:
        element = array.dtype
        integer = isinstance(element, types.Integer)
        operation = (signed if element.signed else unsigned) if integer else floating

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pointer = _element_pointer(context, builder, signature, values, checked=True)
            operand = context.cast(builder, values[2], value, element)
            return builder.atomic_rmw(operation, pointer, operand, "monotonic")

        return element(array, index, value), generate

    return update


atomic_add = _atomic("add", "add", "fadd")
atomic_min = _atomic("min", "umin")
atomic_max = _atomic("max", "umax")


@intrinsic
def compare_and_swap(_: Any, array: Any, index: Any, expected: Any, value: Any = None) -> Any:
    """Store `value` if the element equals `expected`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _element_pointer(context, builder, signature, values, checked=True)
        old = context.cast(builder, values[2], expected, array.dtype)
        new = context.cast(builder, values[3], value, array.dtype)
        return builder.extract_value(builder.cmpxchg(pointer, old, new, "monotonic"), 0)

    return array.dtype(array, index, expected, value), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any = None) -> Any:
    """Start loading the element at a flat index into the cache. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = _element_pointer(context, builder, signature, values, checked=False)
        kind = ir.FunctionType(ir.VoidType(), [_BYTE_POINTER, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, keep_close, data = _INT32(0), _INT32(3), _INT32(1)
        address = builder.bitcast(pointer, _BYTE_POINTER)
        builder.call(function, [address, for_reading, keep_close, data])

    return types.void(array, index), generate


def _without_branch(builder: Any, condition: Any, first: Any, second: Any) -> Any:
    chosen = builder.select(condition, first, second)
    chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
    return chosen


@intrinsic
def select(_: Any, condition: Any, first: Any, second: Any = None) -> Any:
    """As `first if condition else second`, for integers, where a branch would be mispredicted."""
    kind = types.unliteral(first)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _without_branch(builder, *values)

    return kind(types.boolean, kind, kind), generate


@intrinsic
def select_entry(
    _: Any, condition: Any, first: Any, index: Any, second: Any, other: Any = None
) -> Any:
    """As `first[index] if condition else second[other]`, with no branch."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        is_first, pointers, room = values[0], [], []
        for at in (1, 3):
            array = context.make_array(signature.args[at])(context, builder, values[at])
            pointers.append(builder.gep(array.data, [values[at + 1]]))
            room.append(array.nitems)
        if context.enable_boundscheck:
            taken = builder.select(is_first, values[2], values[4])
            cgutils.do_boundscheck(context, builder, taken, builder.select(is_first, *room))
        return builder.load(_without_branch(builder, is_first, *pointers))

    return first.dtype(types.boolean, first, types.intp, second, types.intp), generate


@intrinsic
def copy_array(_: Any, source: Any, target: Any = None) -> Any:
    """Copy a contiguous array to the front of another. Numba's `target[:] = source` allocates."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        old, new = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, values, strict=True)
        )
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, old.nitems, builder.add(new.nitems, _INT64(1)))
        cgutils.raw_memcpy(builder, new.data, old.data, old.nitems, old.itemsize)

    return types.void(source, target), generate


@intrinsic
def load_word(_: Any, text: Any, position: Any = None) -> Any:
    """Return the eight bytes at a position as one little-endian word."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if context.enable_boundscheck:
            last = [values[0], builder.add(values[1], _INT64(7))]
            _element_pointer(context, builder, signature, last, checked=True)
        pointer = _element_pointer(context, builder, signature, values, checked=True)
        return builder.load(builder.bitcast(pointer, _INT64.as_pointer()), align=1)

    return types.uint64(text, types.int64), generate


@intrinsic
def trailing_zeros(_: Any, word: Any = None) -> Any:
    """Return the position of the lowest set bit, or 64."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return types.int64(types.uint64), generate


@intrinsic
def bit_length(_: Any, word: Any = None) -> Any:
    """As `int.bit_length`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.sub(_INT64(64), builder.ctlz(values[0], ir.IntType(1)(0)))

    return types.int64(types.uint64), generate


def _reinterpret(source: Any, target: Any) -> Any:
    @intrinsic
    def reinterpret(_: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.bitcast(values[0], context.get_value_type(target))

        return target(source), generate

    return reinterpret


float_bits = _reinterpret(types.float64, types.uint64)
bits_float = _reinterpret(types.uint64, types.float64)
