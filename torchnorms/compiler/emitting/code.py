"""A function that is being written: its arguments, loops, variables and arrays."""

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

from llvmlite import ir

from torchnorms.compiler.emitting.values import I32, I64, Value, alike, call, constant, typed, where

POINTER = ir.PointerType()


class Code:
    """A kernel for a CPU. It goes through blocks of `lanes` worlds, one in each lane."""

    private = False  # whether each world makes its own draws, and has its own scratch memory
    selects_by_sign = False  # as AVX2 does; other CPUs have registers for masks

    def __init__(self, arrays: Sequence[Any], sizes: Sequence[str], lanes: int = 1) -> None:
        self.lanes = lanes  # worlds that are played at once
        self.width = lanes  # worlds that lie side by side in memory
        self.module = ir.Module()
        kinds = [POINTER] * len(arrays) + [I64] * len(sizes)
        self.function = ir.Function(self.module, ir.FunctionType(ir.VoidType(), kinds), "kernel")
        self.arguments = dict(zip([*arrays, *sizes], self.function.args, strict=True))
        for name in arrays:
            self.arguments[name].add_attribute("noalias")
        self._entry = ir.IRBuilder(self.function.append_basic_block())
        self.builder = ir.IRBuilder(self.function.append_basic_block())

    def finish(self) -> str:
        self._entry.branch(self.function.blocks[1])
        self.builder.ret_void()
        return str(self.module)

    def size(self, name: str) -> Value:
        return Value(self.builder, self.arguments[name])

    def array(self, name: Any, kind: Any) -> "Array":
        return Array(self, self.arguments[name], kind)

    def constant(self, number: Any, kind: Any = I64) -> Value:
        return number if isinstance(number, Value) else constant(self.builder, number, kind)

    def counting(self, lanes: int) -> Value:
        """Each lane's number."""
        return Value(self.builder, typed(I32, lanes)(list(range(lanes))))

    def variable(self, first: Any, kind: Any = I64, lanes: int = 1) -> "Variable":
        first = self.constant(first, kind)
        first = first.spread(max(lanes, first.lanes))
        variable = Variable(self.builder, self._entry.alloca(first.llvm.type))
        variable.value = first
        return variable

    def local(self, kind: Any, length: int, lanes: int = 1) -> "Array":
        memory = self._entry.alloca(ir.ArrayType(typed(kind, lanes), length))
        memory.type = POINTER
        return Array(self, memory, kind, lanes, lanes, is_local=True)

    def range(self, stop: Any, start: Any = 0) -> Iterator[Any]:
        """A loop. If its bounds are plain numbers, it is unrolled."""
        if isinstance(stop, int) and isinstance(start, int):
            yield from range(start, stop)
            return
        index, stop = self.variable(self.constant(start).to(I64)), self.constant(stop)
        with self.when(index.value < stop), self.repeat() as again:
            yield index.value
            index.value += 1
            again.value = index.value < stop

    def vectors(self, count: Value, lanes: int) -> Iterator[Value]:
        """A loop over the first numbers of the vectors that cover `count`."""
        return (vector * lanes for vector in self.range((count + lanes - 1) // lanes))

    @contextlib.contextmanager
    def repeat(self) -> Iterator["Variable"]:
        """A loop that runs once, and again for as long as it sets the variable."""
        body, again = self.builder.append_basic_block(), self.variable(0, ir.IntType(1))
        self.builder.branch(body)
        self.builder.position_at_end(body)
        yield again
        after = self.builder.append_basic_block()
        self.builder.cbranch(again.value.llvm, body, after)
        self.builder.position_at_end(after)

    @contextlib.contextmanager
    def when(self, condition: Value | bool) -> Iterator[None]:
        body, after = (self.builder.append_basic_block() for _ in range(2))
        self.builder.cbranch(self.constant(condition, ir.IntType(1)).llvm, body, after)
        self.builder.position_at_end(body)
        yield
        self.builder.branch(after)
        self.builder.position_at_end(after)

    def in_vector(self, number: Value) -> Value:
        """A scalar in each lane of a short vector, since LLVM branches to choose between floats."""
        if number.lanes > 1 or self.private:
            return number
        return number.spread(4).call("arithmetic.fence")

    def if_negative(self, signed: Value, yes: Any, no: Value) -> Value:
        """`where(signed < 0, yes, no)`. Going through a mask register would be slower."""
        if self.selects_by_sign or signed.lanes == 1:
            return where(signed < 0, yes, no)
        mask, (yes, no) = signed.signed_shift(31).pinned(), alike(yes, no)
        return (yes.bits_as(I32) & mask | no.bits_as(I32) & ~mask).bits_as(no.kind)

    def blocks(self, count: Value) -> Iterator[tuple[Value, Any]]:
        """Each block of `width` worlds, and the first of its lanes that is played here."""
        for block in self.range(count):
            yield block, 0

    def call_back(self, address: Value) -> None:
        """A C function with no arguments."""
        kind = ir.FunctionType(ir.VoidType(), []).as_pointer()
        self.builder.call(self.builder.inttoptr(address.llvm, kind), [])

    def prefetch(self, address: Any) -> None:
        hints = I32(0), I32(3), I32(1)  # read, keep, data
        call(self.builder, "llvm.prefetch.p0", ir.VoidType(), address, *hints)


class Variable:
    def __init__(self, builder: ir.IRBuilder, memory: Any) -> None:
        self._builder, self._memory = builder, memory

    @property
    def value(self) -> Value:
        return Value(self._builder, self._builder.load(self._memory))

    @value.setter
    def value(self, new: Value) -> None:
        self._builder.store(new.llvm, self._memory)


@dataclasses.dataclass
class Array:
    """Memory with no bounds checks. An item is `lanes` numbers, and items lie `pitch` apart."""

    code: Code
    start: Any
    kind: Any
    lanes: int = 1
    pitch: Any = 1
    is_local: bool = False

    def _address(self, index: Any) -> Any:
        offset = self.code.constant(index).to(I64) * self.pitch
        return self.code.builder.gep(self.start, [offset.llvm], source_etype=self.kind)

    def after(self, index: Any) -> "Array":
        return dataclasses.replace(self, start=self._address(index))

    def of(self, kind: Any) -> "Array":
        return Array(self.code, self.start, kind)

    def rows(self, pitch: Any = None) -> "Array":
        """The same memory, with an item for all the worlds that are played at once."""
        pitch = self.code.width if pitch is None else pitch
        return Array(self.code, self.start, self.kind, self.code.lanes, pitch)

    def vectors(self, lanes: int) -> "Array":
        """The same memory, where an item is so many numbers from its index on."""
        return dataclasses.replace(self, lanes=lanes, pitch=1)

    def __getitem__(self, index: Any) -> Value:
        builder, kind = self.code.builder, typed(self.kind, self.lanes)
        return Value(builder, builder.load(self._address(index), typ=kind, align=self._align))

    def __setitem__(self, index: Any, value: Any) -> None:
        value = self.code.constant(value, self.kind).to(self.kind)
        value = value.spread(self.lanes) if self.lanes > 1 else value.lane(0)
        store = self.code.builder.store(value.llvm, self._address(index), align=self._align)
        if self.lanes > 1 and not self.is_local:
            store.__class__ = _VolatileStore

    def exchange(self, index: Any, operation: str, operand: Value) -> Value:
        """Change an item at one stroke, whatever other threads do. Returns what it was."""
        was = self.code.builder.atomic_rmw(operation, self._address(index), operand.llvm, "acq_rel")
        return Value(self.code.builder, was)

    def acquire(self, index: Any) -> Value:
        """An item that other threads change. What they wrote before that can then be read."""
        item = self.code.builder.load_atomic(self._address(index), "acquire", 8, typ=self.kind)
        return Value(self.code.builder, item)

    @property
    def _align(self) -> int | None:
        return 1 if self.lanes > 1 else None

    def prefetch(self, index: Any) -> None:
        """Ask the cache for an item, which need not exist."""
        first = Array(self.code, self._address(index), I32)
        for lane in range(0, self.lanes, 16):
            self.code.prefetch(first._address(lane))


class _VolatileStore(ir.StoreInstr):
    """LLVM would turn select-then-store into a masked store, which stalls the next load."""

    def descr(self, text: list[str]) -> None:
        super().descr(text)
        text[-1] = text[-1].replace("store", "store volatile", 1)
