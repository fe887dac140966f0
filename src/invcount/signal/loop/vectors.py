"""Two uses of the processor's vectors that the compiler does not find, in LLVM's own terms."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from invcount.signal.loop.tile import TILE

_intrinsic: Any = intrinsic
"""The first argument of such a function is numba's, and no caller gives it."""

BLOCK = 8
"""Features are added up this many at a time."""
_ROW, _ORDER = ir.VectorType(ir.FloatType(), BLOCK), ir.VectorType(ir.IntType(32), BLOCK)


@_intrinsic
def each_event(typing: Any) -> Any:
    """`range(TILE)`, in the widest vectors. LLVM would use only half of Intel's 512 bits."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # llvmlite's own `add` knows only attributes that have no value.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        make = context.get_function(range, signature.return_type(types.intp))
        return make(builder, [context.get_constant(types.intp, TILE)])

    return types.RangeType(types.intp)(), generate


@_intrinsic
def add_block(typing: Any, arrays: Any, first: Any, column: Any) -> Any:
    """For BLOCK events i from `first`, and BLOCK features k from `column`:

        sums[places[i], k] += weights[i] * (features[wanted[k], i] - means[strata[i], k])

    `arrays` are those seven, in that order. The block is transposed in registers, so that an
    event's features are added all at once.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, first, column = arguments
        sums, places, weights, features, wanted, means, strata = zip(
            arrays, cgutils.unpack_tuple(builder, values), strict=True
        )

        def pointer(array: Any, *index: Any) -> Any:
            kind, value = array
            wide = [builder.sext(each, cgutils.intp_t) for each in index]
            made = context.make_array(kind)(context, builder, value)
            return cgutils.get_item_pointer(context, builder, kind, made, wide)

        def numbers(array: Any, start: Any) -> list[Any]:
            places = (builder.add(start, start.type(each)) for each in range(BLOCK))
            return [builder.load(pointer(array, each)) for each in places]

        def row(array: Any, *index: Any) -> Any:
            return builder.bitcast(pointer(array, *index), _ROW.as_pointer())

        def load(array: Any, *index: Any) -> Any:
            return builder.load(row(array, *index), align=4)

        rows = _transposed(builder, [load(features, k, first) for k in numbers(wanted, column)])
        events = (numbers(each, first) for each in (places, weights, strata))
        for own, place, weight, stratum in zip(rows, *events, strict=True):
            weight = builder.insert_element(_ROW(None), weight, cgutils.int32_t(0))
            own = builder.fsub(own, load(means, stratum, column))
            own = builder.fmul(own, builder.shuffle_vector(weight, weight, _ORDER([0] * BLOCK)))
            builder.store(builder.fadd(load(sums, place, column), own), row(sums, place, column), 4)

    return types.void(arrays, first, column), generate


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Swap the two blocks off the diagonal of every square of 2 numbers, then of 4, then of 8."""
    for bit in (1, 2, 4):
        upper = _ORDER([k - bit + BLOCK if k & bit else k for k in range(BLOCK)])
        lower = _ORDER([k + BLOCK if k & bit else k + bit for k in range(BLOCK)])
        rows = [
            builder.shuffle_vector(rows[i & ~bit], rows[i | bit], lower if i & bit else upper)
            for i in range(BLOCK)
        ]
    return rows
