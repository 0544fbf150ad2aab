"""Sixteen float64 values as one SIMD value, for use inside kernels.

LLVM does not vectorise a search or a minimum over floats without `fastmath`, which would break our tests
for NaN and infinity. These intrinsics spell the vectors out; LLVM splits them to fit the processor.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numba.extending import models, overload, register_model

LANES = 16

# Callers leave out the first argument, which a type checker cannot follow.
intrinsic: Any = extending.intrinsic

_BYTE, _INT32, _INT64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_WORDS = ir.VectorType(_INT64, LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _DOUBLES)


_lanes = _LanesType()


def _define(signature: Any, build: Callable[..., Any]) -> Any:
    return signature, lambda context, builder, _, values: build(builder, *values)


def _splat(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    first = builder.insert_element(empty, scalar, _INT32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INT32, LANES), None))


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    function_type = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, function_type, name), values)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Of the item at a flat offset into a contiguous array."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.gep(array.data, [values[1]])


def _vector_address(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    vector = ir.VectorType(context.get_data_type(signature.args[0].dtype), LANES)
    return builder.bitcast(_address(context, builder, signature, values), vector.as_pointer()), vector


def _widen(builder: Any, vector: Any) -> Any:
    return vector if vector.type == _DOUBLES else builder.fpext(vector, _DOUBLES)


def _bits(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), _INT64)


def _fold(builder: Any, vector: Any, combine: Callable[[Any, Any], Any]) -> Any:
    width = LANES
    while width > 1:
        width //= 2
        picks = [ir.Constant(ir.VectorType(_INT32, width), list(range(at, at + width))) for at in (0, width)]
        vector = combine(*(builder.shuffle_vector(vector, vector, pick) for pick in picks))
    return builder.extract_element(vector, _INT32(0))


def _pick(builder: Any, test: str, new: Any, old: Any) -> Any:
    return builder.select(builder.fcmp_ordered(test, new, old), new, old)


@intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    """From a contiguous float32 or float64 array, by flat offset."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _widen(builder, builder.load(_vector_address(context, builder, signature, values)[0], align=1))

    return _lanes(array, types.int64), build


@intrinsic
def load_up_to(typing: Any, array: Any, offset: Any, count: Any) -> Any:
    """As `load`, but reads at most `count` items and gives NaN for the rest."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, vector = _vector_address(context, builder, signature, values)
        wanted = builder.icmp_signed("<", ir.Constant(_WORDS, list(range(LANES))), _splat(builder, values[2]))
        name = f"llvm.masked.load.v{LANES}f{signature.args[0].dtype.bitwidth}.p0"
        missing = ir.Constant(vector, [float("nan")] * LANES)
        return _widen(builder, _call(builder, name, vector, address, _INT32(1), wanted, missing))

    return _lanes(array, types.int64, types.int64), build


@intrinsic
def store(typing: Any, array: Any, offset: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _vector_address(context, builder, signature, values)[0], align=1)

    return types.none(array, types.int64, _lanes), build


@intrinsic
def prefetch(typing: Any, array: Any, offset: Any) -> Any:
    """Ask for a cache line early. An offset past the array's end is harmless."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, values), _BYTE.as_pointer())
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _INT32(0), _INT32(2), _INT32(1))

    return types.none(array, types.int64), build


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    return _define(_lanes(types.float64), _splat)


@intrinsic
def minimum(typing: Any, new: Any, old: Any) -> Any:
    """Gives `old` where `new` is NaN, as does `maximum`."""
    return _define(_lanes(_lanes, _lanes), lambda builder, new, old: _pick(builder, "<", new, old))


@intrinsic
def maximum(typing: Any, new: Any, old: Any) -> Any:
    return _define(_lanes(_lanes, _lanes), lambda builder, new, old: _pick(builder, ">", new, old))


@intrinsic
def where_less(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def build(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)

    return _define(_lanes(_lanes, _lanes, _lanes, _lanes), build)


@intrinsic
def where_set(typing: Any, bits: Any, then: Any, otherwise: Any) -> Any:
    """By a bit for each lane."""

    def build(builder: Any, bits: Any, then: Any, otherwise: Any) -> Any:
        own = ir.Constant(_WORDS, [1 << lane for lane in range(LANES)])
        return builder.select(
            builder.icmp_signed("==", builder.and_(_splat(builder, bits), own), own), then, otherwise
        )

    return _define(_lanes(types.int64, _lanes, _lanes), build)


@intrinsic
def at_most(typing: Any, left: Any, right: Any) -> Any:
    """A bit for each lane, set where `left <= right`."""
    signature = types.int64(_lanes, _lanes)
    return _define(signature, lambda builder, *both: _bits(builder, builder.fcmp_ordered("<=", *both)))


@intrinsic
def below(typing: Any, left: Any, right: Any) -> Any:
    signature = types.int64(_lanes, _lanes)
    return _define(signature, lambda builder, *both: _bits(builder, builder.fcmp_ordered("<", *both)))


@intrinsic
def lowest(typing: Any, lanes: Any) -> Any:
    def build(builder: Any, vector: Any) -> Any:
        return _fold(builder, vector, lambda new, old: _pick(builder, "<", new, old))

    return _define(types.float64(_lanes), build)


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    return _define(types.float64(_lanes), lambda builder, vector: _fold(builder, vector, builder.fadd))


@intrinsic
def rounded(typing: Any, lanes: Any) -> Any:
    name = f"llvm.rint.v{LANES}f64"
    return _define(_lanes(_lanes), lambda builder, vector: _call(builder, name, _DOUBLES, vector))


@intrinsic
def root(typing: Any, lanes: Any) -> Any:
    name = f"llvm.sqrt.v{LANES}f64"
    return _define(_lanes(_lanes), lambda builder, vector: _call(builder, name, _DOUBLES, vector))


@intrinsic
def magnitude(typing: Any, lanes: Any) -> Any:
    name = f"llvm.fabs.v{LANES}f64"
    return _define(_lanes(_lanes), lambda builder, vector: _call(builder, name, _DOUBLES, vector))


@intrinsic
def shifted(typing: Any, before: Any, lanes: Any) -> Any:
    """The last lane of `before`, then all but the last of `lanes`."""
    picks = ir.Constant(ir.VectorType(_INT32, LANES), list(range(LANES - 1, 2 * LANES - 1)))
    return _define(_lanes(_lanes, _lanes), lambda builder, *both: builder.shuffle_vector(*both, picks))


@intrinsic
def random_at(typing: Any, key: Any, counter: Any) -> Any:
    """Numbers `counter` onwards of the stream with this well-mixed key, as floats in [0, 1).

    The hash is on 32 bits, since only AVX-512 multiplies vectors of 64.
    """

    def build(builder: Any, key: Any, counter: Any) -> Any:
        def each(*values: int) -> Any:
            return ir.Constant(ir.VectorType(_INT32, LANES), [*values] * (LANES // len(values)))

        def low_half(word: Any) -> Any:
            return _splat(builder, builder.trunc(word, _INT32))

        step = 0x9E3779B9
        state = low_half(builder.add(key, builder.mul(counter, _INT64(step))))
        state = builder.add(state, each(*(lane * step % 2**32 for lane in range(LANES))))
        state = builder.xor(state, low_half(builder.lshr(key, _INT64(32))))
        # MurmurHash3's constants.
        for shift, factor in (16, 0x85EBCA6B), (13, 0xC2B2AE35):
            state = builder.mul(builder.xor(state, builder.lshr(state, each(shift))), each(factor))
        whole = builder.sitofp(builder.lshr(state, each(1)), _DOUBLES)
        return builder.fmul(whole, ir.Constant(_DOUBLES, [2.0**-31] * LANES))

    return _define(_lanes(types.int64, types.int64), build)


@intrinsic
def first_bit(typing: Any, bits: Any) -> Any:
    return _define(types.int64(types.int64), lambda builder, word: builder.cttz(word, ir.IntType(1)(0)))


@intrinsic
def count_bits(typing: Any, bits: Any) -> Any:
    return _define(types.int64(types.int64), lambda builder, word: builder.ctpop(word))


def _define_operator(function: Any, instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        return _define(_lanes(_lanes, _lanes), lambda builder, *both: getattr(builder, instruction)(*both))

    @overload(function, inline="always")
    def on_lanes(left, right):  # type: ignore[no-untyped-def]  # Numba wants the lambda's exact signature
        return (lambda left, right: apply(left, right)) if left == right == _lanes else None


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")
