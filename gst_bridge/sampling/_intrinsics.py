"""Machine instructions that numba has no words for, written for LLVM and so for any CPU."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8


@intrinsic
def high_product(_context: Any, _a: Any, _b: Any) -> Any:
    """The top 64 bits of a 128-bit product: for random a, a random number below b."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate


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


@intrinsic
def fill_random(_context: Any, _state: Any, _out: Any, _count: Any) -> Any:
    """Write `count` random words, rounded up to LANES, from as many xoshiro256++ side by side.

    The generator is Blackman and Vigna's. `state` and `out` are the addresses of uint64 arrays,
    the first of shape (4, LANES).
    """

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        vector = ir.VectorType(word, LANES)
        state, out = (builder.inttoptr(address, vector.as_pointer()) for address in arguments[:2])
        steps = builder.udiv(builder.add(arguments[2], word(LANES - 1)), word(LANES))

        def rotated(x: Any, bits: int) -> Any:
            left = builder.shl(x, vector([bits] * LANES))
            return builder.or_(left, builder.lshr(x, vector([64 - bits] * LANES)))

        # Local copies can stay in registers, where the state itself might overlap `out`.
        homes = [builder.gep(state, [word(i)]) for i in range(4)]
        copies = [cgutils.alloca_once_value(builder, builder.load(h, align=8)) for h in homes]
        with cgutils.for_range(builder, steps) as loop:
            a, b, c, d = map(builder.load, copies)
            random = builder.add(rotated(builder.add(a, d), 23), a)
            builder.store(random, builder.gep(out, [loop.index]), align=8)
            c, d = builder.xor(c, a), builder.xor(d, b)
            shifted = builder.shl(b, vector([17] * LANES))
            after = builder.xor(a, d), builder.xor(b, c), builder.xor(c, shifted), rotated(d, 45)
            for value, copy in zip(after, copies, strict=True):
                builder.store(value, copy)
        for copy, home in zip(copies, homes, strict=True):
            builder.store(builder.load(copy), home, align=8)
        return context.get_dummy_value()

    return types.void(types.uint64, types.uint64, types.int64), generate
