"""From LLVM IR to machine code in this process. Nothing is kept on disk."""

import ctypes
import functools
import threading
import time
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import numpy as np

from torchnorms.compiler.emitting.code import Code

llvm.initialize_all_targets()
llvm.initialize_all_asmprinters()

compiling = threading.RLock()  # so that two threads don't both compile one kernel
seconds_compiling = [0.0]  # by this process, for the benchmark


class Machine(NamedTuple):
    triple: str
    cpu: str
    features: str = ""

    def target(self, **options: Any) -> Any:
        made = llvm.Target.from_triple(self.triple).create_target_machine
        return made(self.cpu, self.features, opt=2, **options)

    @property
    def vector(self) -> int:
        """The float32 numbers in one register."""
        return 16 if "+avx512f" in self.features else 8 if "+avx2" in self.features else 4

    def code(self, arrays: Sequence[Any], sizes: Sequence[str], lanes: int = 1) -> Code:
        code = Code(arrays, sizes, lanes)
        code.selects_by_sign = self.vector < 16
        return code

    def optimised(self, code: Code) -> Any:
        module, target = llvm.parse_assembly(code.finish()), self.target()
        module.triple, module.data_layout = self.triple, str(target.target_data)
        module.verify()
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = tuning.slp_vectorization = False
        builder = llvm.create_pass_builder(target, tuning)
        builder.getModulePassManager().run(module, builder)
        return module

    def assembly(self, code: Code) -> str:
        return self.target().emit_assembly(self.optimised(code))


@functools.cache
def host() -> Machine:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every system
        features = ""
    return Machine(llvm.get_process_triple(), llvm.get_host_cpu_name(), features)


class Kernel:
    """Compiled code. It is called with its arguments by name, and lets other threads run."""

    def __init__(self, code: Code) -> None:
        self.names = list(code.arguments)
        module = host().optimised(code)
        self._engine = llvm.create_mcjit_compiler(module, host().target(jit=True))
        self._engine.finalize_object()
        signature = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * len(self.names))
        self._function = signature(self._engine.get_function_address("kernel"))

    def __call__(self, arguments: Mapping[Any, Any]) -> None:
        self._function(*[address(arguments[name]) for name in self.names])


def address(argument: Any) -> int:
    """Of a contiguous array or tensor. A size is passed as it is."""
    if type(argument) is int:
        return argument
    if isinstance(argument, np.ndarray):
        assert argument.flags.c_contiguous
        return argument.ctypes.data
    assert argument.is_contiguous()
    return argument.data_ptr()


def cached(make: Any) -> Any:
    """Keep the kernels that `make` compiles."""

    @functools.lru_cache(256)
    def kept(*key: Hashable) -> Any:
        began = time.perf_counter()
        made = make(*key)
        seconds_compiling[0] += time.perf_counter() - began
        return made

    @functools.wraps(make)
    def kernel(*key: Hashable) -> Any:
        with compiling:
            return kept(*key)

    return kernel
