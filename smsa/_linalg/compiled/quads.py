"""Four complex numbers in one vector register, such as a 2×2 block by rows, for Numba's kernels.

Numba does not vectorise loops as short as ours, so these are written as LLVM's vectors, which
LLVM cuts to the width that the processor has. `+`, `-` and `*` work entry by entry.
Nothing here checks an index.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.extending import intrinsic, models, overload, register_model

Quad = Any
"""Exists only in compiled code."""

AHEAD = 256
"""Entries by which `stream` fetches early. To ask beyond an array's end is harmless."""

_DOUBLE = ir.DoubleType()
_VECTOR = ir.VectorType(_DOUBLE, 8)
_FUSED = ("contract",)


class _QuadType(types.Type):  # type: ignore[misc]
    pass


_quad = _QuadType("Quad")
register_model(_QuadType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _operation(result: Any, emit: Callable[..., Any]) -> Callable[..., Any]:
    """A function for compiled code. `emit` takes LLVM's builder, then the arguments' values."""

    def typed(*kinds: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Sequence[Any]) -> Any:
            given = [
                context.make_array(kind)(context, builder, value).data
                if isinstance(kind, types.Array)
                else value
                for kind, value in zip(kinds, values, strict=True)
            ]
            value = emit(builder, *given)
            return context.get_dummy_value() if result is types.void else value

        return result(
            *(types.int64 if kind in types.integer_domain else kind for kind in kinds)
        ), generate

    by_count = (
        lambda _, a: typed(a),
        lambda _, a, b: typed(a, b),
        lambda _, a, b, c: typed(a, b, c),
    )
    function: Callable[..., Any] = intrinsic(by_count[emit.__code__.co_argcount - 2])
    return function


def _shuffled(builder: Any, vector: Any, lanes: Sequence[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), list(lanes))
    return builder.shuffle_vector(vector, vector, mask)


def _address(builder: Any, data: Any, index: Any, count: int) -> Any:
    pointer = ir.VectorType(_DOUBLE, 2 * count).as_pointer()
    return builder.bitcast(builder.gep(data, [index]), pointer)


def _loader(count: int) -> Callable[..., Quad]:
    def emit(builder: Any, data: Any, index: Any) -> Any:
        loaded = builder.load(_address(builder, data, index, count), align=8)
        return _shuffled(builder, loaded, [lane % (2 * count) for lane in range(8)])

    return _operation(_quad, emit)


def _storer(count: int) -> Callable[..., None]:
    def emit(builder: Any, data: Any, index: Any, vector: Any) -> None:
        first = _shuffled(builder, vector, range(2 * count))
        builder.store(first, _address(builder, data, index, count), align=8)

    return _operation(types.void, emit)


load, load_pair, load_one = _loader(4), _loader(2), _loader(1)
"""(array, index): four entries of a complex array, or two twice, or one four times."""
store, store_pair, store_one = _storer(4), _storer(2), _storer(1)
"""(array, index, quad): all of the quad, or its first two entries, or its first."""


def _prefetch(builder: Any, data: Any, index: Any, distance: int) -> None:
    word, byte = ir.IntType(32), ir.IntType(8).as_pointer()
    kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
    ahead = builder.gep(data, [builder.add(index, index.type(distance))])
    prefetch = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
    builder.call(prefetch, [builder.bitcast(ahead, byte), word(0), word(3), word(1)])


def _streamer(direction: int) -> Callable[..., Quad]:
    def emit(builder: Any, data: Any, index: Any) -> Any:
        _prefetch(builder, data, index, direction * AHEAD)
        return builder.load(_address(builder, data, index, 4), align=8)

    return _operation(_quad, emit)


stream, stream_back = _streamer(+1), _streamer(-1)
"""As `load`, on a pass through an array too large for the cache. They ask for what comes next."""


def picker(*entries: int) -> Callable[[Quad], Quad]:
    """The function that gives these entries of a quad, in this order."""
    lanes = [2 * entry + part for entry in entries for part in (0, 1)]
    return _operation(_quad, lambda builder, vector: _shuffled(builder, vector, lanes))


def _filled(builder: Any, number: Any) -> Any:
    vector = ir.Constant(_VECTOR, None)
    for part in (0, 1):
        lane = ir.Constant(ir.IntType(32), part)
        vector = builder.insert_element(vector, builder.extract_value(number, part), lane)
    return _shuffled(builder, vector, [0, 1] * 4)


def _part(builder: Any, vector: Any, part: int) -> Any:
    return _shuffled(builder, vector, [lane // 2 * 2 + part for lane in range(8)])


def _crossed(builder: Any, factors: Any, vector: Any) -> Any:
    """j·factors·vector, for real factors that are each given twice."""
    signed = builder.fmul(factors, ir.Constant(_VECTOR, [-1.0, 1.0] * 4))
    exchanged = _shuffled(builder, vector, [lane ^ 1 for lane in range(8)])
    return builder.fmul(signed, exchanged, flags=_FUSED)


def _product(builder: Any, a: Any, b: Any) -> Any:
    """More work is done on `a` than on `b`, so in a loop `a` should be the one that stays."""
    straight = builder.fmul(_part(builder, a, 0), b, flags=_FUSED)
    return builder.fadd(straight, _crossed(builder, _part(builder, a, 1), b), flags=_FUSED)


def _part_multiplier(part: int) -> Callable[[Quad, Quad], Quad]:
    return _operation(
        _quad, lambda builder, a, b: builder.fmul(_part(builder, a, part), b, flags=_FUSED)
    )


def _scaled(builder: Any, data: Any, index: Any, vector: Any) -> Any:
    _prefetch(builder, data, index, 2 * AHEAD)
    reals = builder.load(_address(builder, data, index, 2), align=8)
    doubled = _shuffled(builder, reals, [lane // 2 for lane in range(8)])
    return builder.fmul(doubled, vector, flags=_FUSED)


def _folded(builder: Any, total: Any, distances: Sequence[int]) -> Any:
    for distance in distances:
        total = builder.fadd(total, _shuffled(builder, total, [k ^ distance for k in range(8)]))
    return total


def _squared_norm(builder: Any, vector: Any) -> Any:
    total = _folded(builder, builder.fmul(vector, vector), (4, 2, 1))
    return builder.extract_element(total, ir.Constant(ir.IntType(32), 0))


filled = _operation(_quad, _filled)
"""A complex number four times."""
real_times, imag_times = _part_multiplier(0), _part_multiplier(1)
"""(a, b): Re(a)·b, or Im(a)·b. Sums of these need no shuffle of b, as those of a·b do."""
times_j = _operation(
    _quad, lambda builder, a: _crossed(builder, ir.Constant(_VECTOR, [1.0] * 8), a)
)
scaled = _operation(_quad, _scaled)
"""(array, index, quad): the quad times four entries of a real array, which is streamed."""
summed = _operation(_quad, lambda builder, a: _folded(builder, a, (4, 2)))
"""The sum of the entries, four times."""
squared_norm = _operation(types.float64, _squared_norm)


def _define(symbol: Any, emit: Callable[..., Any]) -> None:
    operation = _operation(_quad, emit)

    def implementation(a, b):  # type: ignore[no-untyped-def]  # Numba compares the signatures
        return operation(a, b)

    typed = overload(symbol, jit_options={"forceinline": True})
    typed(lambda a, b: implementation if a is b is _quad else None)


_define(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=_FUSED))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=_FUSED))
_define(operator.mul, _product)
