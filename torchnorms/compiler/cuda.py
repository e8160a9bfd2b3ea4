"""Kernels for a GPU, as PTX. A thread plays one world and shares nothing, so a CPU can too."""

from collections.abc import Iterator, Sequence
from typing import Any

from torchnorms.compiler import cpu
from torchnorms.compiler.emitting.code import Code
from torchnorms.compiler.emitting.values import I32, I64, Value, call

WARP = 32  # its worlds lie side by side, so that their reads fall together
REGISTERS = 128  # of a thread. With more, a processor could not hold 512 threads at once.
# A driver compiles this for its own card, if that is no older.
NVIDIA = cpu.Machine("nvptx64-nvidia-cuda", "sm_60", "+ptx60")


class ThreadCode(Code):
    """One thread's work. Its index is the argument `thread`."""

    private = True

    def __init__(self, arrays: Sequence[Any], sizes: Sequence[str], lanes: int = 1) -> None:
        super().__init__(arrays, [*sizes, "thread"])
        self.width = WARP

    def blocks(self, count: Value) -> Iterator[tuple[Value, Any]]:
        thread = self._thread()
        with self.when(thread // WARP < count):
            yield thread // WARP, thread % WARP

    def _thread(self) -> Value:
        return self.size("thread")


class GridCode(ThreadCode):
    """The same, but a thread asks the GPU for its index."""

    def _thread(self) -> Value:
        self.function.calling_convention = "ptx_kernel"
        block, size, thread = (
            Value(self.builder, call(self.builder, f"llvm.nvvm.read.ptx.sreg.{name}.x", I32))
            for name in ("ctaid", "ntid", "tid")
        )
        return block.to(I64) * size + thread


def limit_registers(code: Code) -> None:
    code.module.add_named_metadata("nvvm.annotations", [code.function, "maxnreg", I32(REGISTERS)])


def ptx(code: Code) -> str:
    return NVIDIA.assembly(code)
