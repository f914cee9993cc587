"""Machine instructions that numba does not offer, for kernels to call.

Each Python function says what its instruction does. It stands in when indexes are checked, when
nothing is compiled, and when numba's private parts have changed.
"""

from contextlib import suppress
from functools import wraps
from typing import Any

import numpy as np

from centra_spark.kernels.jit import PUBLIC_ONLY, step

BLOCK = 8  # 32-bit values that `copy_block` moves
LANES = 32  # int16 values in a row of `largest_difference` and `least_sum`


def prefetch(array: np.ndarray, place: Any) -> None:
    """Start loading array[place] into the cache. The place need not exist."""


def copy_block(source: np.ndarray, start: Any, target: np.ndarray, place: Any) -> None:
    for offset in range(BLOCK):
        target[np.int64(place) + offset] = source[np.int64(start) + offset]


def largest_difference(rows: np.ndarray, first: Any, second: Any, third: Any, fourth: Any) -> int:
    """The most by which a flat table's first row exceeds its second, or its third its fourth."""
    most = -(1 << 15)
    for lane in range(LANES):
        most = max(most, rows[first * LANES + lane] - rows[second * LANES + lane])
        most = max(most, rows[third * LANES + lane] - rows[fourth * LANES + lane])
    return most


def least_sum(rows: np.ndarray, first: Any, second: Any) -> int:
    """The least sum of two rows of a flat table, column by column."""
    least = (1 << 15) - 1
    for lane in range(LANES):
        least = min(least, rows[first * LANES + lane] + rows[second * LANES + lane])
    return least


_emitted: list[Any] = []
with suppress(Exception):
    from llvmlite import ir
    from numba import config, types
    from numba.core import cgutils
    from numba.extending import lower_builtin, type_callable

    _ROW = ir.VectorType(ir.IntType(16), LANES)

    class _Site:
        """A call that is being compiled."""

        def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
            self.context, self.builder = context, builder
            self._types, self._values = signature.args, values

        def address(self, array: int, place: int, width: int = 1) -> Any:
            """The address of array[place · width]. Both are given as argument positions."""
            context, builder = self.context, self.builder
            data = context.make_array(self._types[array])(
                context, builder, self._values[array]
            ).data
            index = context.cast(builder, self._values[place], self._types[place], types.int64)
            return builder.gep(data, [builder.mul(index, index.type(width))])

        def row(self, place: int) -> Any:
            pointer = self.builder.bitcast(self.address(0, place, LANES), _ROW.as_pointer())
            return self.builder.load(pointer, align=2)

        def call(self, name: str, result: Any, *values: Any) -> Any:
            kind = ir.FunctionType(result, [value.type for value in values])
            function = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.{name}")
            return self.builder.call(function, values)

    def _prefetch(site: _Site) -> Any:
        pointer = site.builder.bitcast(site.address(0, 1), cgutils.voidptr_t)
        to_read, into_every_level, as_data = map(cgutils.int32_t, (0, 3, 1))
        site.call("prefetch.p0", ir.VoidType(), pointer, to_read, into_every_level, as_data)
        return site.context.get_dummy_value()

    def _copy_block(site: _Site) -> Any:
        count = cgutils.intp_t(BLOCK)
        cgutils.raw_memcpy(site.builder, site.address(2, 3), site.address(0, 1), count, 4)
        return site.context.get_dummy_value()

    def _largest_difference(site: _Site) -> Any:
        one, other = (site.builder.sub(site.row(at), site.row(at + 1)) for at in (1, 3))
        gaps = site.call(f"smax.v{LANES}i16", _ROW, one, other)
        return site.call(f"vector.reduce.smax.v{LANES}i16", _ROW.element, gaps)

    def _least_sum(site: _Site) -> Any:
        sums = site.builder.add(site.row(1), site.row(2))
        return site.call(f"vector.reduce.umin.v{LANES}i16", _ROW.element, sums)

    def _register(function: Any, result: Any, emit: Any) -> None:
        typer = wraps(function)(lambda *arguments: None if PUBLIC_ONLY.is_set() else result)
        lower_builtin(function, types.VarArg(types.Any))(lambda *call: emit(_Site(*call)))
        type_callable(function)(lambda context: typer)
        _emitted.append(function)

    if not config.BOUNDSCHECK:  # type: ignore[attr-defined]
        _register(prefetch, types.none, _prefetch)
        _register(copy_block, types.none, _copy_block)
        _register(largest_difference, types.int16, _largest_difference)
        _register(least_sum, types.int16, _least_sum)

for _function in (prefetch, copy_block, largest_difference, least_sum):
    step(_function, private=_function not in _emitted)
