"""Sixteen numbers as one value inside a kernel.

Arithmetic on lanes becomes vector instructions directly (one AVX-512 register, two of AVX2, four of
NEON), so speed does not hang on the mood of an auto-vectoriser. There are three kinds: single
precision, 32-bit integers that wrap, and masks. Two more hold doubles: four of them, or eight.
A plain number beside lanes fills them all.
Memory is reached through `address`, with no bounds checks and no reference counting.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

WIDTH = 16


class _Lanes(types.Type):
    def __init__(self, scalar: types.Type, element: ir.Type, count: int = WIDTH) -> None:
        self.scalar = scalar
        self.vector = ir.VectorType(element, count)
        super().__init__(f"lanes({scalar}, {count})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, kind.vector)


_I32 = ir.IntType(32)
_REAL = _Lanes(types.float32, ir.FloatType())
_WORD = _Lanes(types.int32, _I32)
_MASK = _Lanes(types.boolean, ir.IntType(1))
_QUAD = _Lanes(types.float64, ir.DoubleType(), 4)
_EIGHT = _Lanes(types.float64, ir.DoubleType(), 8)


def on_lanes(*kinds: types.Type) -> bool:
    return any(isinstance(kind, _Lanes) for kind in kinds)


def _shuffle(builder: Any, a: Any, b: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_I32, len(picks)), picks))


def _spread(context: Any, builder: Any, value: Any, given: types.Type, kind: _Lanes) -> Any:
    if isinstance(given, _Lanes):
        return value
    scalar = context.cast(builder, value, given, kind.scalar)
    first = builder.insert_element(ir.Constant(kind.vector, None), scalar, _I32(0))
    return _shuffle(builder, first, first, [0] * kind.vector.count)


def call_external(builder: Any, name: str, result: ir.Type, *values: Any) -> Any:
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def _kind_of(*given: types.Type) -> Any:
    """The one kind of lanes among the operands, if all others are plain numbers."""
    kinds = {kind for kind in given if not isinstance(kind, types.Number)}
    kind = kinds.pop() if len(kinds) == 1 else None
    return kind if isinstance(kind, _Lanes) else None


def _define(symbol: Callable[..., Any], emit: Callable[..., Any], compares: bool = False) -> None:
    class Template(AbstractTemplate):
        def generic(self, given: Any, keywords: Any) -> Any:
            kind = _kind_of(*given)
            return None if kind is None else (_MASK if compares else kind)(*given)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _kind_of(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, kind, *(_spread(context, builder, *pair, kind) for pair in pairs))

    infer_global(symbol)(Template)
    for given in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
        lower_builtin(symbol, *given)(lower)


def _arithmetic(real: str, word: str) -> Callable[..., Any]:
    def emit(builder: Any, kind: _Lanes, a: Any, b: Any) -> Any:
        if kind in (_REAL, _QUAD, _EIGHT):
            return getattr(builder, real)(a, b, flags=["contract"])
        return getattr(builder, word)(a, b)

    return emit


def _comparison(sign: str) -> Callable[..., Any]:
    def emit(builder: Any, kind: _Lanes, a: Any, b: Any) -> Any:
        return (builder.fcmp_ordered if kind == _REAL else builder.icmp_signed)(sign, a, b)

    return emit


for _name, _real, _word in (
    ("add", "fadd", "add"),
    ("sub", "fsub", "sub"),
    ("mul", "fmul", "mul"),
    ("truediv", "fdiv", ""),
    ("and", "", "and_"),
    ("or", "", "or_"),
    ("xor", "", "xor"),
    ("rshift", "", "lshr"),
):
    _define(getattr(operator, f"__{_name}__"), _arithmetic(_real, _word))
    _define(getattr(operator, f"__i{_name}__"), _arithmetic(_real, _word))
for _symbol, _sign in ((operator.lt, "<"), (operator.gt, ">"), (operator.ge, ">=")):
    _define(_symbol, _comparison(_sign), compares=True)


def primitive(signature_of: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Make an intrinsic from its signature, given as a function of the argument types, and code."""

    def decorate(emit: Callable[..., Any]) -> Any:
        def typer(_: Any, *given: Any) -> Any:
            packed = types.StarArgTuple.from_types(given)

            def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
                arguments = cgutils.unpack_tuple(builder, values[0])
                result = emit(context, builder, given, *arguments)
                return context.get_dummy_value() if result is None else result

            return signature_of(*given)(packed), code

        typer.__name__, typer.__doc__ = emit.__name__, emit.__doc__
        return intrinsic(typer)

    return decorate


def _at(builder: Any, pointer: Any, offset: Any, vector: ir.Type) -> Any:
    return builder.bitcast(builder.gep(pointer, [offset]), vector.as_pointer())


def _held_in(pointer: Any) -> _Lanes:
    return {types.float32: _REAL, types.int32: _WORD, types.float64: _QUAD}[pointer.dtype]


@primitive(lambda array: types.CPointer(array.dtype))
def address(context: Any, builder: Any, given: Any, array: Any) -> Any:
    """The first element of a C-contiguous array, which the caller must keep alive."""
    return context.make_array(given[0])(context, builder, array).data


@primitive(lambda pointer, offset: pointer)
def shifted(context: Any, builder: Any, given: Any, pointer: Any, offset: Any) -> Any:
    """The address `offset` elements further on."""
    return builder.gep(pointer, [offset])


@primitive(lambda pointer, offset: _held_in(pointer))
def load(context: Any, builder: Any, given: Any, pointer: Any, offset: Any) -> Any:
    """Sixteen consecutive elements, or four in double precision."""
    return builder.load(_at(builder, pointer, offset, _held_in(given[0]).vector), align=4)


@primitive(lambda pointer, offset: _EIGHT)
def load_eight(context: Any, builder: Any, given: Any, pointer: Any, offset: Any) -> Any:
    """Eight consecutive doubles."""
    return builder.load(_at(builder, pointer, offset, _EIGHT.vector), align=4)


@primitive(lambda value: types.float64)
def total_of(context: Any, builder: Any, given: Any, value: Any) -> Any:
    """The sum of eight doubles, taken in a fixed order."""
    for half in (4, 2, 1):
        parts = (_shuffle(builder, value, value, list(range(k, k + half))) for k in (0, half))
        value = builder.fadd(*parts)
    return builder.extract_element(value, _I32(0))


@primitive(lambda pointer, offset, value: types.void)
def store(context: Any, builder: Any, given: Any, pointer: Any, offset: Any, value: Any) -> None:
    builder.store(value, _at(builder, pointer, offset, value.type), align=4)


@primitive(lambda pointer, offsets: types.UniTuple(_REAL, 4))
def gather(context: Any, builder: Any, given: Any, pointer: Any, offsets: Any) -> Any:
    """Four consecutive floats at each of the sixteen offsets that `offsets` points to, transposed.

    Plain loads and shuffles beat the processors' gather instructions several times over.
    """
    four = ir.VectorType(ir.FloatType(), 4)
    places = [builder.load(builder.gep(offsets, [_I32(lane)])) for lane in range(WIDTH)]
    quads = [builder.load(_at(builder, pointer, place, four), align=4) for place in places]
    rows = []
    for row in range(4):
        front = _shuffle(builder, quads[row], quads[row + 4], list(range(8)))
        back = _shuffle(builder, quads[row + 8], quads[row + 12], list(range(8)))
        rows.append(_shuffle(builder, front, back, list(range(WIDTH))))

    def mix(a: Any, b: Any, *pattern: int) -> Any:
        return _shuffle(builder, a, b, [4 * quad + pick for quad in range(4) for pick in pattern])

    low = [mix(rows[k], rows[k + 1], 0, 16, 1, 17) for k in (0, 2)]
    high = [mix(rows[k], rows[k + 1], 2, 18, 3, 19) for k in (0, 2)]
    columns = [mix(a, b, k, k + 1, k + 16, k + 17) for a, b in (low, high) for k in (0, 2)]
    return context.make_tuple(builder, types.UniTuple(_REAL, 4), columns)


@primitive(lambda value: _REAL if isinstance(value, types.Float) else _WORD)
def fill(context: Any, builder: Any, given: Any, value: Any) -> Any:
    """One number in every lane."""
    kind = _REAL if isinstance(given[0], types.Float) else _WORD
    return _spread(context, builder, value, given[0], kind)


@primitive(lambda mask, a, b: _REAL)
def blend(context: Any, builder: Any, given: Any, mask: Any, *choices: Any) -> Any:
    """The first choice in the lanes where the mask is set, and the second in the others."""
    pairs = zip(choices, given[1:], strict=True)
    return builder.select(mask, *(_spread(context, builder, *pair, _REAL) for pair in pairs))


@primitive(lambda mask: types.int64)
def bits(context: Any, builder: Any, given: Any, mask: Any) -> Any:
    """A mask as an integer, lane 0 in the lowest bit."""
    return builder.zext(builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(64))


@primitive(lambda number: _MASK)
def mask(context: Any, builder: Any, given: Any, number: Any) -> Any:
    """The reverse of `bits`."""
    return builder.bitcast(builder.trunc(number, ir.IntType(WIDTH)), _MASK.vector)


@primitive(lambda value: _REAL)
def running_sum(context: Any, builder: Any, given: Any, value: Any) -> Any:
    """Each lane plus all the lanes before it."""
    zeros = ir.Constant(_REAL.vector, [-0.0] * WIDTH)
    for span in (1, 2, 4, 8):  # the second half of each run of 2·span gets the sum of its first
        picks = [k // span * span - 1 if k & span else WIDTH for k in range(WIDTH)]
        value = builder.fadd(value, _shuffle(builder, value, zeros, picks))
    return value


@primitive(lambda number: types.int64)
def lowest_bit(context: Any, builder: Any, given: Any, number: Any) -> Any:
    """The place of the lowest bit that is set in a 64-bit integer."""
    return builder.cttz(number, cgutils.true_bit)


@primitive(lambda value: value)
def root(context: Any, builder: Any, given: Any, value: Any) -> Any:
    name = f"llvm.sqrt.v{value.type.count}f{given[0].scalar.bitwidth}"
    return call_external(builder, name, value.type, value)


@primitive(lambda value: _REAL)
def magnitude(context: Any, builder: Any, given: Any, value: Any) -> Any:
    return call_external(builder, f"llvm.fabs.v{WIDTH}f32", _REAL.vector, value)


@primitive(lambda value: _REAL)
def to_real(context: Any, builder: Any, given: Any, value: Any) -> Any:
    """Signed integers as floats."""
    return builder.sitofp(value, _REAL.vector)


@primitive(lambda value: _WORD if value == _REAL else _REAL)
def reinterpret(context: Any, builder: Any, given: Any, value: Any) -> Any:
    """The bits of floats as integers, or the reverse."""
    return builder.bitcast(value, (_WORD if given[0] == _REAL else _REAL).vector)


@primitive(lambda value, factor: _WORD)
def high_product(context: Any, builder: Any, given: Any, value: Any, factor: Any) -> Any:
    """The upper 32 bits of the unsigned product."""
    wide = ir.VectorType(ir.IntType(64), WIDTH)
    factor = _spread(context, builder, factor, given[1], _WORD)
    product = builder.mul(builder.zext(value, wide), builder.zext(factor, wide))
    return builder.trunc(builder.lshr(product, ir.Constant(wide, [32] * WIDTH)), _WORD.vector)


@primitive(lambda: types.void)
def align_stack(context: Any, builder: Any, given: Any) -> None:
    """Call this in a kernel, or the lanes that it sets aside would straddle cache lines."""
    builder.function.attributes.add("nounwind")  # llvmlite writes no alignment without another
    builder.function.attributes.alignstack = 64


@primitive(lambda pointer, offset: types.void)
def prefetch(context: Any, builder: Any, given: Any, pointer: Any, offset: Any) -> None:
    """Ask for the cache line of an element ahead of its use. The address need not be valid."""
    place = builder.bitcast(builder.gep(pointer, [offset]), cgutils.voidptr_t)
    call_external(builder, "llvm.prefetch.p0", ir.VoidType(), place, _I32(0), _I32(3), _I32(1))
