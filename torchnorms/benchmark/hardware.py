"""The machine and the versions that a measurement belongs to."""

import contextlib
import platform
import re
import subprocess
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import llvmlite.binding
import torch

from torchnorms import __version__
from torchnorms.engines.fused import widths
from torchnorms.engines.gpu import launching
from torchnorms.engines.resources import total_memory, usable_threads


def described(devices: Sequence[torch.device] = ()) -> dict[str, Any]:
    gpus = [torch.cuda.get_device_name(device) for device in devices if device.type == "cuda"]
    return {
        "cpu": f"{_cpu_name()} ({llvmlite.binding.get_host_cpu_name()})",
        "threads": usable_threads(),
        "lanes": widths()[-1],
        "memory_bytes": total_memory(),
        "gpu": gpus[0] if gpus else None,
        "system": f"{platform.system()} {platform.machine()}",
        "versions": {
            "torchnorms": __version__,
            "Python": platform.python_version(),
            "torch": str(torch.__version__),
            "llvmlite": llvmlite.__version__,
        },
    }


def cuda_versions(device: torch.device) -> dict[str, Any]:
    versions = {"torch's CUDA": torch.version.cuda}
    with contextlib.suppress(metadata.PackageNotFoundError):
        versions["cuda-bindings"] = metadata.version("cuda-bindings")
    with contextlib.suppress(Exception):  # the report says elsewhere what is wrong
        versions["driver's CUDA"] = launching.gpu_of(device).driver_version()
    return versions


def of_gpu(device: torch.device) -> dict[str, Any]:
    card = torch.cuda.get_device_properties(device)
    return {
        "device": str(device),
        "capability": f"{card.major}.{card.minor}",
        "processors": card.multi_processor_count,
        "memory_bytes": card.total_memory,
        "versions": cuda_versions(device),
    }


def in_words(hardware: dict[str, Any]) -> str:
    gpu = f", {hardware['gpu']}" if hardware["gpu"] else ""
    versions = ", ".join(f"{name} {number}" for name, number in hardware["versions"].items())
    return (
        f"{hardware['cpu']}, {hardware['threads']} threads, {hardware['lanes']} lanes, "
        f"{hardware['memory_bytes'] / 1e9:.0f} GB{gpu}, {hardware['system']}\n{versions}"
    )


def _cpu_name() -> str:
    with contextlib.suppress(OSError, subprocess.CalledProcessError):
        if platform.system() == "Darwin":
            asked = ["sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(asked, text=True).strip()
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return found[1].strip()
    return platform.processor() or platform.machine()
