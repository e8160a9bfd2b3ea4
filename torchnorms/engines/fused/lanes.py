"""A vector type for Numba: one lane per norm, so that a kernel reads like scalar code.

`rows(array, width)[i]` is the i-th run of `width` numbers. Arithmetic and comparisons work lane
by lane, scalars are spread over the lanes, and `where`, `smaller` and `larger` replace branches.
Each operation is one IEEE instruction, never fused or reordered, exactly as in torch.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_builtin
from numba.core.types.misc import CPointer
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, models, register_model

Lanes = Any  # in annotations: a LanesType, a RowsType and a plain pointer
Rows = Any
Pointer = Any

_ELEMENTS = {types.float32: ir.FloatType(), types.int32: ir.IntType(32), types.bool_: ir.IntType(1)}


class LanesType(types.Type):
    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(f"Lanes({dtype}, {width})")

    @property
    def vector(self) -> Any:
        return ir.VectorType(_ELEMENTS[self.dtype], self.width)


class RowsType(types.Type):
    def __init__(self, lanes: LanesType) -> None:
        self.lanes = lanes
        super().__init__(f"Rows({lanes})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, lanes.vector)


@register_model(RowsType)
class _RowsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, rows: RowsType) -> None:
        super().__init__(manager, rows, rows.lanes.vector.as_pointer())


def _spread(context: Any, builder: Any, value: Any, kind: Any, lanes: LanesType) -> Any:
    if isinstance(kind, LanesType):
        return value
    blank = ir.Constant(lanes.vector, ir.Undefined)
    scalar = context.cast(builder, value, kind, lanes.dtype)
    first = builder.insert_element(blank, scalar, ir.IntType(32)(0))
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), lanes.width), None)
    return builder.shuffle_vector(first, blank, zeros)


def _define(function: Any, result: Callable[..., Any], *argument_kinds: Any) -> Callable[..., Any]:
    """Teach Numba `function` on these kinds of arguments; the decorated code emits it."""

    class Typing(AbstractTemplate):
        def generic(self, arguments: tuple[Any, ...], _: Any) -> Any:
            fits = len(arguments) == len(argument_kinds)
            if fits and all(map(isinstance, arguments, argument_kinds)):
                return signature(result(*arguments), *arguments)
            return None

    infer_global(function)(Typing)
    return lower_builtin(function, *argument_kinds)


def _common(*kinds: Any) -> LanesType:
    (lanes,) = {kind for kind in kinds if isinstance(kind, LanesType)}
    return lanes


def _binary(functions: list[Any], emit: Callable[..., Any], compares: bool = False) -> None:
    def result(left: Any, right: Any) -> LanesType:
        lanes = _common(left, right)
        return LanesType(types.bool_, lanes.width) if compares else lanes

    def lower(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        lanes = _common(*sig.args)
        pairs = zip(values, sig.args, strict=True)
        operands = [_spread(context, builder, value, kind, lanes) for value, kind in pairs]
        return emit(builder, lanes.dtype == types.float32, *operands)

    for function in functions:
        for kinds in (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType):
            _define(function, result, *kinds)(lower)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, real, a, b: getattr(builder, "f" + name if real else name)(a, b)


def _bits(builder: Any, vector: Any) -> Any:
    return builder.bitcast(vector, ir.VectorType(ir.IntType(32), vector.type.count))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, real, a, b: (builder.fcmp_ordered if real else builder.icmp_signed)(
        symbol, a, b
    )


def _either(builder: Any, real: bool, a: Any, b: Any) -> Any:
    """`|`, which for floats is that of their bits."""
    if real:
        return builder.bitcast(builder.or_(_bits(builder, a), _bits(builder, b)), a.type)
    return builder.or_(a, b)


def _extreme(symbol: str) -> Callable[..., Any]:
    return lambda builder, real, a, b: builder.select(
        _comparison(symbol)(builder, real, a, b), a, b
    )


def smaller(left: Lanes, right: Lanes) -> Lanes:
    """The minimum, lane by lane. For kernels only."""


def larger(left: Lanes, right: Lanes) -> Lanes:
    """The maximum, lane by lane. For kernels only."""


for _name in "add", "sub", "mul":
    _binary([getattr(operator, _name), getattr(operator, "i" + _name)], _arithmetic(_name))
_binary([operator.and_, operator.iand], _arithmetic("and_"))
_binary([operator.or_, operator.ior], _either)
_binary([operator.lshift], _arithmetic("shl"))
_binary([operator.rshift], _arithmetic("lshr"))
_binary([smaller], _extreme("<"))
_binary([larger], _extreme(">"))
for _name, _symbol in {"lt": "<", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _binary([getattr(operator, _name)], _comparison(_symbol), compares=True)


@_define(operator.getitem, lambda rows, _: rows.lanes, RowsType, types.Integer)
def _load(context: Any, builder: Any, sig: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], sig.args[1], types.intp)
    return builder.load(builder.gep(values[0], [index], inbounds=True), align=4)


class _VolatileStore(ir.StoreInstr):
    """LLVM would turn select-then-store into a masked store, which stalls the next load."""

    def descr(self, text: list[str]) -> None:
        super().descr(text)
        text[-1] = text[-1].replace("store", "store volatile", 1)


@_define(operator.setitem, lambda *_: types.none, RowsType, types.Integer, LanesType)
def _store(context: Any, builder: Any, sig: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], sig.args[1], types.intp)
    store = builder.store(values[2], builder.gep(values[0], [index], inbounds=True), align=4)
    store.__class__ = _VolatileStore
    return context.get_dummy_value()


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    """`yes` in the lanes of `mask`, else `no`. Two scalars give float32 or int32 lanes."""
    if isinstance(yes, LanesType) or isinstance(no, LanesType):
        lanes = _common(yes, no)
    else:
        real = isinstance(yes, types.Float) or isinstance(no, types.Float)
        lanes = LanesType(types.float32 if real else types.int32, mask.width)

    def lower(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        sides = (_spread(context, builder, values[i], sig.args[i], lanes) for i in (1, 2))
        return builder.select(values[0], *sides)

    return lanes(mask, yes, no), lower


@intrinsic
def spread(_: Any, value: Any, like: Any) -> Any:
    """A scalar in every lane, with the type of a row of `like`."""

    def lower(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        return _spread(context, builder, values[0], sig.args[0], like.lanes)

    return like.lanes(value, like), lower


@intrinsic
def pinned(_: Any, lanes: Any) -> Any:
    """The same lanes, worked out here and as written: LLVM's rearrangements can spill registers."""

    def lower(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        floats = ir.VectorType(ir.FloatType(), lanes.width)
        name = f"llvm.arithmetic.fence.v{lanes.width}f32"
        fence = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(floats, [floats]), name
        )
        return builder.bitcast(
            builder.call(fence, [builder.bitcast(values[0], floats)]), lanes.vector
        )

    return lanes(lanes), lower


@intrinsic
def signed(_: Any, lanes: Any) -> Any:
    """Where the sign bit is set."""

    def lower(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        bits = _bits(builder, values[0])
        return builder.icmp_signed("<", bits, bits.type(None))

    return LanesType(types.bool_, lanes.width)(lanes), lower


@intrinsic
def anywhere(_: Any, mask: Any) -> Any:
    """Whether `mask` holds in any lane."""

    def lower(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(mask.width))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.bool_(mask), lower


@intrinsic
def prefetch(_: Any, start: Any, index: Any) -> Any:
    """Ask the cache for `start[index]`, which need not exist."""

    def lower(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        number, byte = ir.IntType(32), ir.IntType(8)
        address = builder.bitcast(builder.gep(values[0], [values[1]]), byte.as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [address, number(0), number(3), number(1)])  # read, keep, data
        return context.get_dummy_value()

    return types.none(start, types.intp), lower


def _address(context: Any, builder: Any, sig: Any, values: Any) -> Any:
    data = context.make_array(sig.args[0])(context, builder, values[0]).data
    return builder.bitcast(data, context.get_value_type(sig.return_type))


@intrinsic(prefer_literal=True)
def rows(_: Any, array: Any, width: Any) -> Any:
    """A contiguous array as rows of `width` lanes, with no bounds checks."""
    return RowsType(LanesType(array.dtype, width.literal_value))(array, width), _address


@intrinsic
def pointer(_: Any, array: Any) -> Any:
    """A contiguous array, flat, with no reference counting and no negative indices."""
    return CPointer(array.dtype)(array), _address
