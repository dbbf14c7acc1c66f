"""SIMD vectors for compiled kernels: a few numbers in one register, processed by one instruction.

Numba vectorises simple loops by itself, but not a block of sums that must stay in registers. `Lanes` are LLVM's vector
types, which it compiles for any processor. They support +, - and *, with each other or with a number.

`load` and `store` index a C-contiguous array as if it were flat, and check no bounds.
"""

import operator
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

# The width of a SIMD register: 256 bits, or 512 with AVX-512.
REGISTER_BYTES = 32
with suppress(RuntimeError):
    if binding.get_host_cpu_features().get("avx512f"):
        REGISTER_BYTES = 64
_INT32 = ir.IntType(32)


class Lanes(types.Type):
    """Numba's type for ``count`` floating-point numbers side by side."""

    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Lanes({dtype}, {count})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), lanes.count))


def _zero(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.get_value_type(signature.return_type)(None)


@intrinsic
def zeros(typing: Any, like: Any) -> Any:
    """Return a zero vector in the dtype of ``like``: of a tuple's length, or for an array one register wide."""
    lanes = like.count if isinstance(like, types.UniTuple) else 8 * REGISTER_BYTES // like.dtype.bitwidth
    return Lanes(like.dtype, lanes)(like), _zero


@intrinsic
def count(typing: Any, lanes: Any) -> Any:
    """Return the number of lanes."""
    return types.intp(lanes), lambda context, *_: context.get_constant(types.intp, lanes.count)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, of: Any) -> Any:
    """The address of ``array[index]``, from the first two arguments, as a pointer to the type ``of``."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), of.as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any, like: Any) -> Any:
    """Return the array's entries from ``index`` on, as lanes of the number and precision of ``like``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        stored = context.get_value_type(Lanes(array.dtype, like.count))
        value = builder.load(_address(context, builder, signature, arguments, stored), align=4)
        return _converted(context, builder, value, array.dtype, like)

    return (like(array, index, like), generate) if array.layout == "C" else None


@intrinsic
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write lanes to the array's entries from ``index`` on, in the array's precision."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = _converted(context, builder, arguments[2], lanes.dtype, Lanes(array.dtype, lanes.count))
        builder.store(value, _address(context, builder, signature, arguments, value.type), align=4)
        return context.get_dummy_value()

    return (types.none(array, index, lanes), generate) if array.layout == "C" else None


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Prefetch the array's entry at ``index`` into the cache. The index may lie past the array's end."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT32, _INT32, _INT32])
        # For reading, into every level of the cache, as data.
        options = [_INT32(0), _INT32(3), _INT32(1)]
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), [address, *options])
        return context.get_dummy_value()

    return types.none(array, index), generate


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    """Return the sum of the lanes, whose number must be a power of two."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = arguments[0]
        while half := value.type.count // 2:
            masks = (ir.VectorType(_INT32, half)(list(range(start, start + half))) for start in (0, half))
            value = builder.fadd(*(builder.shuffle_vector(value, value, mask) for mask in masks))
        return builder.extract_element(value, _INT32(0))

    return lanes.dtype(lanes), generate


def _converted(context: Any, builder: Any, value: Any, dtype: Any, to: Lanes) -> Any:
    if dtype == to.dtype:
        return value
    return (builder.fpext if dtype.bitwidth < to.dtype.bitwidth else builder.fptrunc)(value, context.get_value_type(to))


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    """Broadcast a scalar to every lane. A vector is returned as it is."""
    if isinstance(kind, Lanes):
        return value
    number = context.cast(builder, value, kind, lanes.dtype)
    first = builder.insert_element(context.get_value_type(lanes)(None), number, _INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, lanes.count)(None))


def _define(instruction: str, *operators: Callable[[Any, Any], Any]) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        lanes = left if isinstance(left, Lanes) else right

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            operands = (
                _as_lanes(context, builder, *each, lanes) for each in zip(arguments, (left, right), strict=True)
            )
            return getattr(builder, instruction)(*operands, flags=["contract"])

        return lanes(left, right), generate

    def operate(left, right):  # type: ignore[no-untyped-def]  # Numba compares the two functions' signatures.
        return apply(left, right)

    def implementation(left, right):  # type: ignore[no-untyped-def]
        return operate if isinstance(left, Lanes) or isinstance(right, Lanes) else None

    # Compiled code is linked by name, also when it comes from the cache of another process.
    operate.__qualname__ = f"lanes_{instruction}"
    for function in operators:
        overload(function)(implementation)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
