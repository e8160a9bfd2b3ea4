"""LLVM's values with Python's operators, so that emitting a pass reads like scalar code.

A value is a scalar, or a vector with a lane for each world or cell. Each operator is one IEEE
instruction that is never fused or reordered.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir

BOOL, I8, I32, I64 = (ir.IntType(bits) for bits in (1, 8, 32, 64))
F32, F64 = ir.FloatType(), ir.DoubleType()


def _operator(whole: str, real: str = "", swapped: bool = False) -> Callable[..., "Value"]:
    def apply(self: "Value", other: Any) -> "Value":
        a, b = alike(other, self) if swapped else alike(self, other)
        return self._new(getattr(self.builder, real if a.is_real else whole)(a.llvm, b.llvm))

    return apply


def _comparison(symbol: str) -> Callable[..., "Value"]:
    def apply(self: "Value", other: Any) -> "Value":
        a, b = alike(self, other)
        real = self.builder.fcmp_unordered if symbol == "!=" else self.builder.fcmp_ordered
        return self._new((real if a.is_real else self.builder.icmp_signed)(symbol, a.llvm, b.llvm))

    return apply


class Value:
    def __init__(self, builder: ir.IRBuilder, llvm: Any) -> None:
        self.builder, self.llvm = builder, llvm
        self.lanes: int = getattr(llvm.type, "count", 1)
        self.kind = llvm.type.element if self.lanes > 1 else llvm.type
        self.is_real = not isinstance(self.kind, ir.IntType)

    __add__, __radd__ = _operator("add", "fadd"), _operator("add", "fadd", swapped=True)
    __sub__, __rsub__ = _operator("sub", "fsub"), _operator("sub", "fsub", swapped=True)
    __mul__, __rmul__ = _operator("mul", "fmul"), _operator("mul", "fmul", swapped=True)
    __truediv__, __rtruediv__ = _operator("sdiv", "fdiv"), _operator("", "fdiv", swapped=True)
    __floordiv__, __mod__ = _operator("udiv"), _operator("urem")  # of indices
    __and__, __or__, __xor__ = _operator("and_"), _operator("or_"), _operator("xor")
    __lshift__, __rlshift__ = _operator("shl"), _operator("shl", swapped=True)
    __rrshift__ = _operator("lshr", swapped=True)
    __rshift__, signed_shift, signed_remainder = map(_operator, ("lshr", "ashr", "srem"))
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ("<", "<=", ">", ">="))
    __eq__, __ne__ = map(_comparison, ("==", "!="))  # type: ignore[assignment]

    def __neg__(self) -> "Value":
        return self._new(self.builder.fneg(self.llvm)) if self.is_real else 0 - self

    def __invert__(self) -> "Value":
        return self ^ -1

    def __abs__(self) -> "Value":
        return self.call("fabs") if self.is_real else where(self < 0, -self, self)

    def __bool__(self) -> bool:
        raise TypeError("a kernel's value is known only when it runs; use `where` or `code.when`")

    def _new(self, llvm: Any) -> "Value":
        return Value(self.builder, llvm)

    def to(self, kind: Any) -> "Value":
        """The same number in another type. Truths and bytes have no sign."""
        if kind == self.kind:
            return self
        if kind == BOOL:
            return self != 0
        unsigned, real = self.kind in (BOOL, I8), not isinstance(kind, ir.IntType)
        if real and self.kind == BOOL:
            return where(self, constant(self.builder, 1, kind), 0)
        if self.is_real:
            how = "fptosi" if not real else "fpext" if kind == F64 else "fptrunc"
        elif real:
            how = "uitofp" if unsigned else "sitofp"
        else:
            how = "trunc" if kind.width < self.kind.width else "zext" if unsigned else "sext"
        return self._new(getattr(self.builder, how)(self.llvm, typed(kind, self.lanes)))

    def bits_as(self, kind: Any) -> "Value":
        return self._new(self.builder.bitcast(self.llvm, typed(kind, self.lanes)))

    def spread(self, lanes: int) -> "Value":
        if lanes == self.lanes:
            return self
        blank = typed(self.kind, lanes)(ir.Undefined)
        first = self.builder.insert_element(blank, self.llvm, I32(0))
        return self._new(self.builder.shuffle_vector(first, blank, typed(I32, lanes)(None)))

    def lane(self, lane: Any) -> "Value":
        lane = I32(lane) if isinstance(lane, int) else lane.llvm
        return self._new(self.builder.extract_element(self.llvm, lane)) if self.lanes > 1 else self

    def mapped(self, find: Callable[["Value"], "Value"]) -> "Value":
        """A number for each lane's. Of another vector's lanes, LLVM makes one shuffle."""
        first, *others = (find(self.lane(lane)) for lane in range(self.lanes))
        found = first.spread(self.lanes).llvm
        for lane, other in enumerate(others, 1):
            found = self.builder.insert_element(found, other.llvm, I32(lane))
        return self._new(found)

    def reduced(self, operation: str) -> "Value":
        """Whole numbers, joined over the lanes."""
        name = f"llvm.vector.reduce.{operation}.v{self.lanes}{self.kind.intrinsic_name}"
        return self._new(call(self.builder, name, self.kind, self.llvm)) if self.lanes > 1 else self

    def any(self) -> "Value":
        """Whether any lane is other than 0."""
        return self.reduced("or") != 0

    def call(self, intrinsic: str, *others: Any) -> "Value":
        """An intrinsic of LLVM whose operands and result have one type."""
        operands = [one.llvm for one in alike(self, *others)]
        kind = operands[0].type
        suffix = f"v{kind.count}" if isinstance(kind, ir.VectorType) else ""
        name = f"llvm.{intrinsic}.{suffix}{self.kind.intrinsic_name}"
        return self._new(call(self.builder, name, kind, *operands))

    def pinned(self) -> "Value":
        """The same whole numbers, worked out as written. LLVM's own form would cost more."""
        return self.bits_as(F32).call("arithmetic.fence").bits_as(I32) if self.lanes > 1 else self


def typed(kind: Any, lanes: int) -> Any:
    return ir.VectorType(kind, lanes) if lanes > 1 else kind


def call(builder: ir.IRBuilder, name: str, gives: Any, *operands: Any) -> Any:
    kind = ir.FunctionType(gives, [one.type for one in operands])
    function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(function, operands)


def constant(builder: ir.IRBuilder, number: float, kind: Any) -> Value:
    if isinstance(kind, ir.IntType):
        half = 1 << kind.width - 1
        number = (int(number) + half) % (2 * half) - half if kind != BOOL else int(number) & 1
    return Value(builder, kind(number))


def alike(*operands: Any, lanes: int = 1) -> list[Value]:
    """Numbers take the values' type, whole numbers the widest, and scalars are spread."""
    values = [one for one in operands if isinstance(one, Value)]
    kind = max((one.kind for one in values), key=lambda kind: getattr(kind, "width", 99))
    lanes = max(lanes, *(one.lanes for one in values))
    builder = values[0].builder
    made = (o.to(kind) if isinstance(o, Value) else constant(builder, o, kind) for o in operands)
    return [one.spread(lanes) for one in made]


def where(condition: Value, yes: Any, no: Any) -> Value:
    """Two plain numbers give float32 or int32, as they are written."""
    if not isinstance(yes, Value) and not isinstance(no, Value):
        yes = constant(condition.builder, yes, F32 if isinstance(yes, float) else I32)
    yes, no = alike(yes, no, lanes=condition.lanes)
    return Value(condition.builder, condition.builder.select(condition.llvm, yes.llvm, no.llvm))


def larger(a: Any, b: Any) -> Value:
    return where(a > b, a, b)


def smaller(a: Any, b: Any) -> Value:
    return where(a < b, a, b)
