"""Three machine instructions that numba has no words for."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
def high_product(_context: Any, _a: Any, _b: Any) -> Any:
    """The top 64 bits of a 128-bit product: for random a, a random number below b."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate


@intrinsic
def select(_context: Any, _condition: Any, _a: Any, _b: Any) -> Any:
    """`a if condition else b`, with LLVM told not to make a branch of it."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.uint64(types.boolean, types.uint64, types.uint64), generate


@intrinsic
def prefetch(_context: Any, _address: Any) -> Any:
    """Start loading an address into the cache, without waiting for it."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pointer, word = cgutils.voidptr_t, ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, keep_close, data = word(0), word(3), word(1)
        address = builder.inttoptr(arguments[0], pointer)
        builder.call(function, [address, for_reading, keep_close, data])
        return context.get_dummy_value()

    return types.void(types.uint64), generate
