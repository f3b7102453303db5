"""Whole numbers of any fixed width, for kernels whose sums must be exact.

An array of them is `int64`, or byte strings that each hold one in little-endian order. `load` gives
an ordinary integer for the first and an LLVM integer of that many bits for the others, which adds,
subtracts, shifts right and compares. So one kernel's source serves every width.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_INT64 = ir.IntType(64)
_MANTISSA_BITS, _EXPONENT_MASK, _WHOLE_EXPONENT = 52, 0x7FF, 1075


class Wide(types.Type):  # type: ignore[misc]
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"int{bits}")


@register_model(Wide)
class _WideModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Wide) -> None:
        super().__init__(manager, kind, ir.IntType(kind.bits))


def _element_of(array: Any) -> Any:
    return array.dtype if array.dtype == types.int64 else Wide(8 * array.dtype.count)


def _widened(builder: Any, value: Any, kind: Any) -> Any:
    return value if value.type == kind else builder.sext(value, kind)


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, array.nitems)
    element = context.get_value_type(_element_of(signature.args[0]))
    return builder.bitcast(builder.gep(array.data, [index]), element.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any = None) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, values), align=8)

    return _element_of(array)(array, index), generate


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any = None) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = _pointer(context, builder, signature, values)
        builder.store(values[2], pointer, align=8)

    return types.void(array, index, _element_of(array)), generate


@intrinsic
def nearest_whole(_: Any, value: Any, like: Any = None) -> Any:
    """Round a double to a whole number of the width that an array holds."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rint = builder.module.declare_intrinsic("llvm.rint", [values[0].type], _UNARY_DOUBLE)
        whole, kind = builder.call(rint, [values[0]]), context.get_value_type(signature.return_type)
        if kind == _INT64:
            return builder.fptosi(whole, kind)
        # LLVM would call a library routine that is not linked in: take the mantissa, and shift it.
        bits = builder.bitcast(whole, _INT64)
        exponent = builder.and_(builder.lshr(bits, _INT64(_MANTISSA_BITS)), _INT64(_EXPONENT_MASK))
        spare = builder.sub(exponent, _INT64(_WHOLE_EXPONENT))
        spare = builder.select(builder.icmp_signed(">", spare, _INT64(0)), spare, _INT64(0))
        lowered = builder.sub(bits, builder.shl(spare, _INT64(_MANTISSA_BITS)))
        mantissa = builder.fptosi(builder.bitcast(lowered, whole.type), _INT64)
        return builder.shl(builder.sext(mantissa, kind), builder.zext(spare, kind))

    return _element_of(like)(types.float64, like), generate


_UNARY_DOUBLE = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()])


@intrinsic
def double_below(_: Any, value: Any) -> Any:
    """Return the greatest double that does not exceed a whole number of any width."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number, kind, double = values[0], values[0].type, ir.DoubleType()
        magnitude = builder.xor(number, builder.ashr(number, kind(kind.width - 1)))
        zeros = builder.trunc(builder.ctlz(magnitude, ir.IntType(1)(0)), _INT64)
        spare = builder.sub(_INT64(kind.width - _MANTISSA_BITS - 1), zeros)
        spare = builder.select(builder.icmp_signed(">", spare, _INT64(0)), spare, _INT64(0))
        mantissa = builder.trunc(builder.ashr(number, builder.zext(spare, kind)), _INT64)
        exponent = builder.add(spare, _INT64(_WHOLE_EXPONENT - _MANTISSA_BITS))
        power = builder.bitcast(builder.shl(exponent, _INT64(_MANTISSA_BITS)), double)
        return builder.fmul(builder.sitofp(mantissa, double), power)

    return types.float64(value), generate


@intrinsic
def is_odd(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.trunc(values[0], ir.IntType(1))

    return types.boolean(value), generate


def _define(operation: Any, instruction: str, *details: str) -> None:
    """The right operand is as wide as the left one, or an `int64`."""

    def typer(left: Any, right: Any) -> Any:
        if isinstance(left, Wide) and (right == left or types.unliteral(right) == types.int64):
            return types.boolean if details else left
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        right = _widened(builder, values[1], values[0].type)
        return getattr(builder, instruction)(*details, values[0], right)

    type_callable(operation)(lambda _: typer)
    for right in (Wide, types.Integer):
        lower_builtin(operation, Wide, right)(generate)


for _operation, _instruction in {"add": "add", "sub": "sub", "rshift": "ashr"}.items():
    _define(getattr(operator, _operation), _instruction)
for _operation, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _operation), "icmp_signed", _sign)
