"""The whole benchmark, in its order. With a GPU it is bounded in time, and survives its errors."""

import functools
import time
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import torch

from torchnorms.base.errors import first_line
from torchnorms.base.progress import Progress
from torchnorms.benchmark import cases, gpu, hardware, report, timing
from torchnorms.compiler import cpu

SECONDS = 300.0  # with a GPU, after which nothing more is begun


def measured(devices: list[torch.device], progress: Progress) -> dict[str, Any]:
    planned, more, compiled = cases.plan(devices), {}, cpu.seconds_compiling[0]
    if len(devices) > 1:
        rows, more["gpu"] = _with_gpu(planned, devices[1], progress)
    else:
        rows = []
        for case in planned:
            progress(len(rows) / len(planned), f"{case.game}, {case.engine} engine")
            rows.append(timing.measured(case))
    return {
        "hardware": hardware.described(devices),
        "compile_seconds": cpu.seconds_compiling[0] - compiled,
        "cases": rows,
        "winners": report.winners(rows),
        **more,
    }


def of_unusable_gpu(cause: str) -> dict[str, Any]:
    """What there is to report if torch cannot run on it."""
    versions = hardware.cuda_versions(torch.device("cuda", 0))
    gpu = {"versions": versions, "passed": False, "failures": [{"error": cause}]}
    return {"hardware": hardware.described(), "cases": [], "gpu": gpu}


def _with_gpu(
    planned: list[cases.Case], device: torch.device, progress: Progress
) -> tuple[list[report.Row], dict[str, Any]]:
    """What matters most comes first. An engine that is wrong on the GPU is not timed there."""
    deadline = time.monotonic() + SECONDS
    progress(0, "comparing with the CPU")
    equality = gpu.equality(str(device))
    wrong = {row["engine"] for row in equality if not row["equal"]}
    planned = [case for case in planned if case.device == "cpu" or case.engine not in wrong]

    tasks: list[tuple[int, dict[str, Any], Callable[[], report.Row]]] = [
        (_rank(case), asdict(case), functools.partial(timing.measured, case)) for case in planned
    ]
    for name in () if "fused" in wrong else gpu.JOBS:
        tasks.append((1, {"job": name}, functools.partial(gpu.timed_job, name, str(device))))
    done, skipped, failures = {}, [], []
    for count, number in enumerate(sorted(range(len(tasks)), key=lambda n: tasks[n][0])):
        _, what, work = tasks[number]
        if time.monotonic() >= deadline:
            skipped.append(what)
            continue
        progress(count / len(tasks), what.get("job") or "{game}, {engine} engine".format(**what))
        try:
            done[number] = work()
        except Exception as error:
            failures.append(what | {"error": first_line(error)})

    rows = [done[number] for number in sorted(done) if number < len(planned)]
    jobs = [done[number] for number in sorted(done) if number >= len(planned)]
    return rows, {
        **hardware.of_gpu(device),
        "passed": not (wrong or failures or any(job["equal"] is False for job in jobs)),
        "equality": equality,
        "wins_from": report.gpu_wins_from(rows),
        "jobs": jobs,
        "failures": failures,
        "skipped": skipped,
    }


def _rank(case: cases.Case) -> int:
    """Jobs have rank 1."""
    if case.engine != "fused":
        return 4 + (case.device == "cpu")
    return {"batch": 0, "norms": 2}.get(case.varied, 3)
