"""Timing one case: warmed up, repeated, and with compiling apart."""

import contextlib
import ctypes
import dataclasses
import statistics
import threading
import time
from collections.abc import Callable
from typing import Any

import psutil
import torch

from torchnorms.benchmark.cases import STEPS, Case
from torchnorms.compiler import cpu

REPEATS = 5
SECONDS = 0.15  # of a repeat; slow cases get shorter lifetimes
GPU_SECONDS = 1.0  # the host's share of a short lifetime would hide a GPU's rate
LEAST_STEPS = {"fused": 100, "tensor": 16, "plain": 2}  # enough to outweigh setting a lifetime up


def measured(case: Case) -> dict[str, Any]:
    before = cpu.seconds_compiling[0]
    case.play(LEAST_STEPS[case.engine])  # a single step might get another kernel
    compile_seconds, steps = cpu.seconds_compiling[0] - before, _affordable_steps(case)
    peak = peak_bytes(lambda: case.play(steps), case.device)
    rates = [rate(case, steps) for _ in range(REPEATS)]
    return dataclasses.asdict(case) | {
        "steps": steps,
        "repeats": REPEATS,
        "agent_steps_per_second": spread(rates),
        "peak_bytes": peak,
        "compile_seconds": compile_seconds,
    }


def rate(case: Case, steps: int = STEPS, norms: Any = None) -> float:
    """Agent-steps a second through `simulate`. Steps that it skipped are not counted."""
    began = _now(case.device)
    lives = case.play(steps, norms)
    return lives.agent_steps / (_now(case.device) - began)


def spread(samples: list[float]) -> dict[str, float]:
    return {"median": statistics.median(samples), "low": min(samples), "high": max(samples)}


def _now(device: str) -> float:
    if device != "cpu":
        torch.cuda.synchronize(device)
    return time.perf_counter()


def _affordable_steps(case: Case) -> int:
    """Grown in stages, since a short lifetime's time is mostly that of setting it up."""
    steps = LEAST_STEPS[case.engine]
    seconds = GPU_SECONDS if case.engine == "fused" and case.device != "cpu" else SECONDS
    while steps < STEPS:
        began = _now(case.device)
        case.play(steps)
        factor = seconds / (_now(case.device) - began)
        steps = min(STEPS, max(steps, int(steps * factor)))
        if factor < 1.5:
            break
    return steps


def peak_bytes(work: Callable[[], Any], device: str = "cpu") -> int:
    """The most memory that `work` adds: a GPU's as torch counts it, else the resident, sampled."""
    if device != "cpu":
        torch.cuda.reset_peak_memory_stats(device)
        before = torch.cuda.memory_allocated(device)
        work()
        return torch.cuda.max_memory_allocated(device) - before
    with contextlib.suppress(OSError, AttributeError):  # glibc would reuse freed memory unseen
        ctypes.CDLL("libc.so.6").malloc_trim(0)
    process, done = psutil.Process(), threading.Event()
    samples = [process.memory_info().rss]

    def sample() -> None:
        while not done.wait(0.001):
            samples.append(process.memory_info().rss)

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        work()
    finally:
        done.set()
        sampler.join()
    return max(*samples, process.memory_info().rss) - samples[0]
