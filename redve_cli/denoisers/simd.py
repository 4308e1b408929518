"""Explicit float32 vectors for Numba intrinsics, where LLVM's own vectoriser gives up.

LLVM splits or joins these vectors to suit the processor, so the code is portable.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _lanes() -> int:
    try:
        return 16 if binding.get_host_cpu_features().get("avx512f") else 8
    except RuntimeError:  # LLVM cannot read the features of every processor
        return 8


LANES = _lanes()
FLOATS = ir.VectorType(ir.FloatType(), LANES)
INTEGERS = ir.VectorType(ir.IntType(32), LANES)


def constant(value: float) -> Any:
    return ir.Constant(FLOATS, [float(value)] * LANES)


class Emitter:
    """Writes vector code into the body of an intrinsic."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.builder = builder
        #: The intrinsic's arguments, with each array replaced by a pointer to its data.
        self.arguments = [
            context.make_array(kind)(context, builder, value).data
            if hasattr(kind, "ndim")
            else value
            for kind, value in zip(signature.args, arguments, strict=True)
        ]

    def at(self, pointer: Any, offset: Any) -> Any:
        index = ir.IntType(64)(offset) if isinstance(offset, int) else offset
        return self.builder.gep(pointer, [index], inbounds=True)

    def item(self, pointer: Any, offset: Any) -> Any:
        return self.builder.load(self.at(pointer, offset))

    def load(self, pointer: Any, offset: Any = 0) -> Any:
        address = self.builder.bitcast(self.at(pointer, offset), FLOATS.as_pointer())
        return self.builder.load(address, align=4)

    def store(self, value: Any, pointer: Any, offset: Any = 0) -> None:
        address = self.builder.bitcast(self.at(pointer, offset), FLOATS.as_pointer())
        self.builder.store(value, address, align=4)

    def splat(self, scalar: Any) -> Any:
        first = self.builder.insert_element(FLOATS(ir.Undefined), scalar, ir.IntType(32)(0))
        return self.builder.shuffle_vector(first, first, INTEGERS([0] * LANES))

    def multiply_add(self, left: Any, right: Any, addend: Any) -> Any:
        kind = ir.FunctionType(FLOATS, [FLOATS] * 3)
        name = f"llvm.fmuladd.v{LANES}f32"
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, [left, right, addend])


def block_product(rows: int, vectors: int, accumulate: bool = False) -> Any:
    """An intrinsic for one block of a matrix product, held in registers throughout.

    It is called as ``(a, a_steps, b, b_rows, c, c_rows, starts)``, where ``starts`` offsets the
    three flat arrays, and sets (or adds to) ``c[c_rows[r] + j]``, for ``j < vectors * LANES``, the
    sum over ``k`` of ``a[r * a_steps[0] + k * a_steps[1]] * b[b_rows[k] + j]``. Since the rows of
    ``b`` may overlap, a convolution needs no copy of its windows. Bounds are not checked.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit = Emitter(context, builder, signature, arguments)
        a, a_steps, b, b_rows, c, c_rows, starts = emit.arguments
        a, b, c = (emit.at(p, builder.extract_value(starts, i)) for i, p in enumerate((a, b, c)))
        row_step, k_step = cgutils.unpack_tuple(builder, a_steps)
        depth = context.make_array(signature.args[3])(context, builder, arguments[3]).nitems
        a_rows = [emit.at(a, builder.mul(row_step, row_step.type(r))) for r in range(rows)]
        sums = [
            [cgutils.alloca_once_value(builder, constant(0)) for _ in range(vectors)]
            for _ in a_rows
        ]
        with cgutils.for_range(builder, depth) as loop:
            b_row = emit.at(b, emit.item(b_rows, loop.index))
            pieces = [emit.load(b_row, v * LANES) for v in range(vectors)]
            for a_row, row_sums in zip(a_rows, sums, strict=True):
                weight = emit.splat(emit.item(a_row, builder.mul(loop.index, k_step)))
                for piece, total in zip(pieces, row_sums, strict=True):
                    builder.store(emit.multiply_add(weight, piece, builder.load(total)), total)
        for r, row_sums in enumerate(sums):
            c_row = emit.at(c, emit.item(c_rows, r))
            for v, total in enumerate(row_sums):
                value = builder.load(total)
                if accumulate:
                    value = builder.fadd(value, emit.load(c_row, v * LANES))
                emit.store(value, c_row, v * LANES)

    @intrinsic
    def product(
        _: Any, a: Any, a_steps: Any, b: Any, b_rows: Any, c: Any, c_rows: Any, starts: Any
    ) -> Any:
        pair, triple = types.UniTuple(types.int64, 2), types.UniTuple(types.int64, 3)
        return types.void(a, pair, b, b_rows, c, c_rows, triple), generate

    return product
