"""A stand-in for two GPUs. Behind the real host code, the CPU plays each thread of a grid."""

import ctypes
import enum
import functools
import sys
import threading
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
import torch

from torchnorms.compiler import cpu, cuda
from torchnorms.compiler.emitting.step import ARRAYS, plan_of
from torchnorms.engines import batching, interface, notices, resources
from torchnorms.engines.gpu import launching, trial

GUARD = 4096
OF_WORLDS = ARRAYS[: ARRAYS.index("scratch")]
Status = enum.IntEnum("Status", {"CUDA_SUCCESS": 0, "CUDA_ERROR_LAUNCH_TIMEOUT": 702})


@functools.cache
def compiled(text):
    return cpu.Kernel(
        SimpleNamespace(arguments=range(text.count("\0")), finish=lambda: text.strip("\0"))
    )


class Driver:
    """The calls of cuda.bindings.driver, with its names. A handle tells its GPU."""

    CUresult, CUstream = Status, staticmethod(lambda number: ("stream", number))

    def __init__(self):
        self.calls, self.fails, self.far = Counter(), None, 0
        self._threads = threading.local()

    @property
    def contexts(self):
        return vars(self._threads).setdefault("stack", [])

    def _done(self, name, *results):
        self.calls[name] += 1
        assert self.calls["cuInit"]
        return Status(702 * (name == self.fails)), *results

    def cuInit(self, Flags):
        return self._done("cuInit")

    def cuDriverGetVersion(self):
        return self._done("cuDriverGetVersion", 12080)

    def cuDeviceGet(self, ordinal):
        return self._done("cuDeviceGet", ("device", ordinal))

    def cuDevicePrimaryCtxRetain(self, dev):
        return self._done("cuDevicePrimaryCtxRetain", ("context", dev[1]))

    def cuCtxPushCurrent(self, ctx):
        self.contexts.extend([ctx] * (self.fails != "cuCtxPushCurrent"))
        return self._done("cuCtxPushCurrent")

    def cuCtxPopCurrent(self):
        return self._done("cuCtxPopCurrent", self.contexts.pop())

    def cuModuleLoadData(self, image):
        assert image.endswith(b"\0")
        return self._done("cuModuleLoadData", (self.contexts[-1], compiled(image[:-1].decode())))

    def cuModuleGetFunction(self, hmod, name):
        assert name == b"kernel"
        return self._done("cuModuleGetFunction", hmod)

    def cuLaunchKernel(
        self, f, gridDimX, gridDimY, gridDimZ, blockDimX, blockDimY, blockDimZ,
        sharedMemBytes, hStream, kernelParams, extra,
    ):  # fmt: skip
        context, kernel = f
        assert self.contexts[-1] == context and hStream == ("stream", 100 + context[1])
        assert (gridDimY, gridDimZ, blockDimY, blockDimZ, sharedMemBytes, extra) == (
            1,
            1,
            1,
            1,
            0,
            0,
        )
        pointers = (ctypes.POINTER(ctypes.c_int64) * len(kernel.names)).from_address(kernelParams)
        words, first = [pointer[0] for pointer in pointers], self.far * cuda.WARP
        for thread in np.random.default_rng(0).permutation(gridDimX * blockDimX - first).tolist():
            kernel._function(*words[:-1], first + thread)
        return self._done("cuLaunchKernel")

    def cuStreamSynchronize(self, hStream):
        return self._done("cuStreamSynchronize")


class Twin(launching.Gpu):
    """Its tensors are on the CPU. A kernel gets a copy of each, between guard bytes."""

    def __init__(self, device):
        super().__init__(device)
        self.device, self._index = torch.device("cpu"), device.index

    def launch(self, kernel, arguments, wait):
        assert not any(isinstance(one, np.ndarray) for one in arguments.values()), "on the host"
        given, guarded, far = dict(arguments), {}, self._driver.far
        for name, tensor in arguments.items():
            if isinstance(tensor, torch.Tensor):
                assert tensor.is_contiguous()
                if name == "scratch":  # the orders are its last rows
                    tensor = tensor[: len(tensor) - len(arguments["orders"])]
                own = tensor.numpy().reshape(-1).view(np.uint8)
                copy = np.pad(own, GUARD, constant_values=0x7F)
                guarded[name], given[name] = (own, copy), copy.ctypes.data + GUARD
        if far:  # as if so many blocks came before these
            row = 4 * arguments["cells"] * cuda.WARP
            sizes = {name: arguments[name][0].nbytes for name in OF_WORLDS}
            sizes |= {"scratch": plan_of(kernel[1]).schedule.rows * row, "orders": 2 * row}
            given |= {name: given[name] - far * size for name, size in sizes.items()}
            given["blocks"] += far
        self._driver.index = self._index
        super().launch(kernel, given, wait)
        for name, (own, copy) in guarded.items():
            assert (copy[:GUARD] == 0x7F).all() and (copy[-GUARD:] == 0x7F).all(), name
            own[:] = copy[GUARD:-GUARD]


@pytest.fixture
def driver(monkeypatch):
    """Torch sees two GPUs, and all that is launched on them goes to this driver."""
    driver, memory = Driver(), 2**33
    monkeypatch.setitem(sys.modules, "cuda.bindings", SimpleNamespace(driver=driver))
    monkeypatch.setattr(cuda, "GridCode", cuda.ThreadCode)
    monkeypatch.setattr(cuda, "ptx", lambda code: code.finish() + "\0" * len(code.arguments))
    monkeypatch.setattr(launching, "gpu_of", functools.cache(Twin))
    monkeypatch.setattr(trial, "_VERDICTS", {})
    for module in batching, interface:
        monkeypatch.setattr(module, "free_gpu_memory", lambda device: memory)
    monkeypatch.setattr(resources, "_try_kernel", lambda device, process: None)
    card = SimpleNamespace(multi_processor_count=132, major=9, minor=0, total_memory=memory)
    torch_says = {
        "is_available": lambda: True,
        "device_count": lambda: 2,
        "current_device": lambda: 0,
        "current_stream": lambda device: SimpleNamespace(cuda_stream=100 + driver.index),
        "mem_get_info": lambda device: (memory, memory),
        "get_device_properties": lambda device: card,
        "get_device_name": lambda device: "Stand-in",
        **dict.fromkeys(["synchronize", "reset_peak_memory_stats"], lambda device: None),
        **dict.fromkeys(["memory_allocated", "max_memory_allocated"], lambda device: 0),
    }
    for name, answer in torch_says.items():
        monkeypatch.setattr(torch.cuda, name, answer)
    notices.notice.cache_clear()
    yield driver
    assert not driver.contexts
