"""A type of 512 bits for Numba, which LLVM keeps in the widest registers that the CPU has.

Arrays are read here without checks, by their flat position.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

LANES = 512

_I8, _I32, _I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_I64, LANES // 64)


class BitsType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Bits")


BITS = BitsType()


@register_model(BitsType)
class _BitsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _instruction(result: Any) -> Callable[[Callable], Any]:
    """Make `emit(builder, *values)` callable in compiled code. Arrays come as pointers."""

    def decorate(emit: Callable) -> Any:
        def typed(_: Any, *kinds: Any) -> Any:
            if isinstance(kinds[0], types.StarArgTuple | types.StarArgUniTuple):
                kinds = kinds[0].types

            def generate(context: Any, builder: Any, _: Any, packed: Any) -> Any:
                values = [builder.extract_value(packed[0], at) for at in range(len(kinds))]
                for at, kind in enumerate(kinds):
                    if isinstance(kind, types.Array):
                        values[at] = context.make_array(kind)(context, builder, values[at]).data
                    elif isinstance(kind, types.Integer):
                        values[at] = context.cast(builder, values[at], kind, types.int64)
                value = emit(builder, *values)
                return context.get_dummy_value() if result is types.void else value

            return result(types.StarArgTuple.from_types(kinds)), generate

        return intrinsic(typed)

    return decorate


def _row(builder: Any, array: Any, row: Any, vector: Any = _VECTOR) -> Any:
    return builder.gep(builder.bitcast(array, vector.as_pointer()), [row])


@_instruction(types.int64)
def at(builder: Any, array: Any, index: Any) -> Any:
    """Read an entry of an array of int32 or int16."""
    return builder.sext(builder.load(builder.gep(array, [index])), _I64)


@_instruction(types.void)
def put(builder: Any, array: Any, index: Any, value: Any) -> None:
    builder.store(builder.trunc(value, _I32), builder.gep(array, [index]))


@_instruction(types.void)
def prefetch(builder: Any, array: Any, index: Any) -> None:
    address = builder.bitcast(builder.gep(array, [index]), _I8.as_pointer())
    signature = ir.FunctionType(ir.VoidType(), [address.type, _I32, _I32, _I32])
    hint = builder.module.declare_intrinsic("llvm.prefetch", [address.type], signature)
    for_reading, in_every_cache, as_data = _I32(0), _I32(3), _I32(1)
    builder.call(hint, [address, for_reading, in_every_cache, as_data])


@_instruction(types.int64)
def fetch_and_increment(builder: Any, counter: Any) -> Any:
    """Atomically add 1 to an int32 that threads share, and return its previous value."""
    return builder.sext(builder.atomic_rmw("add", counter, _I32(1), "monotonic"), _I64)


@_instruction(types.int64)
def lowest_bit(builder: Any, number: Any) -> Any:
    return builder.cttz(number, ir.IntType(1)(1))


@_instruction(types.int64)
def leading_below(builder: Any, array: Any, index: Any, limit: Any) -> Any:
    """Count how many of 16 unsigned numbers from `index` on precede the first to reach `limit`."""
    vector = ir.VectorType(_I32, 16)
    address = builder.bitcast(builder.gep(array, [index]), vector.as_pointer())
    first = builder.insert_element(vector(None), builder.trunc(limit, _I32), _I32(0))
    limits = builder.shuffle_vector(first, first, vector(None))
    reached = builder.icmp_unsigned(">=", builder.load(address, align=4), limits)
    bits = builder.bitcast(reached, ir.IntType(16))
    return builder.zext(builder.cttz(bits, ir.IntType(1)(0)), _I64)


@_instruction(BITS)
def load(builder: Any, array: Any, row: Any) -> Any:
    return builder.load(_row(builder, array, row), align=4)


@_instruction(types.void)
def store(builder: Any, array: Any, row: Any, bits: Any) -> None:
    builder.store(bits, _row(builder, array, row), align=4)


@_instruction(BITS)
def broadcast(builder: Any, word: Any) -> Any:
    """Repeat a 64-bit word across a vector. 0 sets no bits, and -1 sets them all."""
    first = builder.insert_element(_VECTOR(None), word, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, _VECTOR.count)(None))


@_instruction(types.boolean)
def any_set(builder: Any, bits: Any) -> Any:
    lanes = builder.bitcast(builder.icmp_unsigned("!=", bits, _VECTOR(None)), _I8)
    return builder.icmp_unsigned("!=", lanes, _I8(0))


@_instruction(types.void)
def add_where(builder: Any, totals: Any, row: Any, mask: Any, amount: Any) -> None:
    """Add `amount` to each of a row's 16 int32 whose bit is set in `mask`."""
    vector = ir.VectorType(_I32, 16)
    zeros = vector(None)
    first = builder.insert_element(zeros, builder.trunc(amount, _I32), _I32(0))
    amounts = builder.shuffle_vector(first, first, zeros)
    chosen = builder.bitcast(builder.trunc(mask, ir.IntType(16)), ir.VectorType(ir.IntType(1), 16))
    added = builder.select(chosen, amounts, zeros)
    address = _row(builder, totals, row, vector)
    builder.store(builder.add(builder.load(address, align=4), added), address, align=4)


def _define(sign: Callable, name: str) -> None:
    emitted = _instruction(BITS)(lambda builder, a, b: getattr(builder, name)(a, b))

    @overload(sign)
    def _(a, b):  # type: ignore[no-untyped-def]  # Numba compares the two signatures.
        return (lambda a, b: emitted(a, b)) if a == b == BITS else None


_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.xor, "xor")
