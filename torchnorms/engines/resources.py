"""The device, threads and memory that this process may use."""

import contextvars
import functools
import math
import os
from typing import Any

import psutil
import torch

from torchnorms.base import cgroups
from torchnorms.base.errors import InputError, Problem, first_line, refusal, shown

MOST_THREADS = 4096
# The index that plain `cuda` stands for, if not torch's current one. Setting that starts the GPU.
own_gpu = contextvars.ContextVar[int | None]("own_gpu", default=None)


class UnusableGpu(InputError):
    """A GPU is there, and this torch cannot run on it."""


def usable_threads() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return math.ceil(min(cores, cgroups.cpu_quota()))


def checked_device(name: Any) -> torch.device:
    try:
        device = torch.device(name.strip().lower() if isinstance(name, str) else name)
    except (RuntimeError, TypeError):
        device = None
    if device is None or device.type not in ("cpu", "cuda"):
        raise refusal("device", f"must be auto, cpu, cuda or cuda:N, not {shown(name)}")
    if device.type == "cpu":
        return torch.device("cpu")
    if (device.index or 0) >= torch.cuda.device_count():
        raise refusal(
            "device",
            f"{device} needs a GPU, and torch {torch.__version__} sees "
            f"{torch.cuda.device_count() or 'none'}; allowed here: auto, cpu",
        )
    try:
        index = own_gpu.get() if device.index is None else device.index
        device = torch.device("cuda", torch.cuda.current_device() if index is None else index)
        _try_kernel(device, os.getpid())
    except Exception as error:  # torch counts GPUs that it cannot use
        raise UnusableGpu(Problem("device", first_line(error))) from None
    return device


@functools.cache
def _try_kernel(device: torch.device, process: int) -> None:
    """It fails under a driver that is too old, on a card that torch lacks, or after a fork."""
    torch.ones(1, device=device).add_(1).item()


def may_get_gpu(device: str) -> bool:
    """For sizing batches. Unlike `is_available`, it does not start CUDA, which spoils forks."""
    name = device.strip().lower()
    return torch.cuda.device_count() > 0 if name == "auto" else name.startswith("cuda")


def total_memory() -> int:
    return int(min(psutil.virtual_memory().total, cgroups.memory_limit()))


def free_gpu_memory(device: torch.device) -> int:
    """With what torch keeps from tensors that are gone."""
    kept = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
    return torch.cuda.mem_get_info(device)[0] + kept


def require_memory(
    needed: float, what: str, advice: str, device: torch.device | None = None
) -> None:
    """Refuse work that cannot fit, before any of it is allocated."""
    if needed < 2**28:
        return
    on_gpu = device is not None and device.type == "cuda"
    there = torch.cuda.mem_get_info(device)[1] if on_gpu else total_memory()
    if needed > 0.9 * there:
        raise InputError(
            f"{what} would need about {needed / 1e9:,.1f} GB of memory, and "
            f"{'the GPU' if on_gpu else 'this machine'} has {there / 1e9:,.1f} GB; {advice}"
        )
