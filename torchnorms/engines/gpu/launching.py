"""Loading and launching PTX through NVIDIA's driver, in the context and stream that torch uses."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import torch

from torchnorms.compiler import cpu, cuda
from torchnorms.compiler.emitting.code import Code

Write = Callable[..., Code]  # takes the class of the code, and then what it is compiled for


class GpuError(RuntimeError):
    """The GPU cannot run our kernels."""


class Gpu:
    def __init__(self, device: torch.device) -> None:
        try:
            from cuda.bindings import driver
        except ImportError:
            raise GpuError("cuda-bindings is not installed: pip install '.[cuda]'") from None
        self.device, self._driver = device, driver
        self._call("cuInit", 0)
        # The primary context is torch's too. It is kept for as long as the process lives.
        self._context = self._call(
            "cuDevicePrimaryCtxRetain", self._call("cuDeviceGet", device.index)
        )
        self._loaded = cpu.cached(self._load)

    def _call(self, name: str, *arguments: Any) -> Any:
        status, *results = getattr(self._driver, name)(*arguments)
        if status != self._driver.CUresult.CUDA_SUCCESS:
            raise GpuError(f"{name} failed on {self.device} with {status.name}")
        return results[0] if results else None

    def driver_version(self) -> str:
        """The newest CUDA that it supports."""
        version = self._call("cuDriverGetVersion")
        return f"{version // 1000}.{version % 1000 // 10}"

    @contextlib.contextmanager
    def _current(self) -> Iterator[None]:
        """Each thread has a current context of its own, which may be none or another GPU's."""
        self._call("cuCtxPushCurrent", self._context)
        try:
            yield
        finally:
            self._driver.cuCtxPopCurrent()

    def _load(self, write: Write, *variant: Any) -> tuple[Any, list[Any]]:
        code = write(cuda.GridCode, *variant)
        with self._current():
            module = self._call("cuModuleLoadData", cuda.ptx(code).encode() + b"\0")
            return self._call("cuModuleGetFunction", module, b"kernel"), list(code.arguments)

    def launch(self, kernel: tuple[Any, ...], arguments: Mapping[Any, Any], wait: bool) -> None:
        """A thread for each world of `arguments["blocks"]`. `kernel` is a `Write` and its rest."""
        function, names = self._loaded(*kernel)
        given = {"thread": 0, **arguments}
        words = np.array([cpu.address(given[name]) for name in names], np.int64)
        pointers = words.ctypes.data + words.itemsize * np.arange(len(words), dtype=np.int64)
        stream = self._driver.CUstream(torch.cuda.current_stream(self.device).cuda_stream)
        with self._current():
            # A block of one warp spreads a small batch over all processors and their caches.
            shape = arguments["blocks"], 1, 1, cuda.WARP, 1, 1
            self._call("cuLaunchKernel", function, *shape, 0, stream, pointers.ctypes.data, 0)
            if wait:
                self._call("cuStreamSynchronize", stream)


@functools.cache
def gpu_of(device: torch.device) -> Gpu:
    return Gpu(device)
