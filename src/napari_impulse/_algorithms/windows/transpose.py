"""Transpose a small square of pixels in vector registers.

The compiler does not vectorise a transposition that is written as loops, and pixel by pixel it
would take most of a recursive filter's time. So this one is written in LLVM's own instructions,
which LLVM translates for any processor.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

#: The side of the square. It must be a power of two.
SIDE = 8


@intrinsic
def transpose_square(
    _: Any, source: Any, start: Any, step: Any, out: Any, to: Any, stride: Any
) -> Any:
    """Set ``out[to + j * stride + i] = source[start + i * step + j]`` for all i, j below `SIDE`.

    Both arrays are flat, contiguous and of one dtype. Nothing checks the bounds.
    """

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        """Emit the loads, the shuffles and the stores."""
        vector = ir.VectorType(context.get_data_type(source.dtype), SIDE)

        def row_pointers(array_type: Any, array: Any, first: Any, gap: Any) -> list[Any]:
            """A pointer to each of the square's rows, as a vector."""
            data = context.make_array(array_type)(context, builder, array).data
            offsets = (builder.add(first, builder.mul(gap, first.type(i))) for i in range(SIDE))
            return [builder.bitcast(builder.gep(data, [at]), vector.as_pointer()) for at in offsets]

        rows = [builder.load(pointer, align=1) for pointer in row_pointers(source, *arguments[:3])]
        # Interleaving each row of the upper half with its partner in the lower half, log2(SIDE)
        # times over, transposes the square.
        half = SIDE // 2
        order = [index for column in range(SIDE) for index in (column, SIDE + column)]
        masks = [ir.VectorType(ir.IntType(32), SIDE)(part) for part in (order[:SIDE], order[SIDE:])]
        for _round in range(half.bit_length()):
            pairs = zip(rows[:half], rows[half:], strict=True)
            rows = [builder.shuffle_vector(*pair, mask) for pair in pairs for mask in masks]
        for row, pointer in zip(rows, row_pointers(out, *arguments[3:]), strict=True):
            builder.store(row, pointer, align=1)
        return context.get_dummy_value()

    return types.void(source, types.intp, types.intp, out, types.intp, types.intp), generate
