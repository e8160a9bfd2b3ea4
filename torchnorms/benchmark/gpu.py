"""What is asked of a GPU besides rates: the CPU's results, and whole jobs."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from torchnorms.base.errors import first_line
from torchnorms.benchmark.cases import GAMES, NORMS
from torchnorms.compiler import cpu
from torchnorms.config.resolve import load_config
from torchnorms.engines.gpu.engine import GpuPasses
from torchnorms.engines.gpu.trial import gpu_passes
from torchnorms.engines.simulate import simulate
from torchnorms.experiment.job_state import JobState
from torchnorms.experiment.jobs import Job
from torchnorms.experiment.results import Result
from torchnorms.experiment.running.cohorts import advance, cohorts
from torchnorms.experiment.sweep.settings import settings_of
from torchnorms.learners.values import Learning

ENGINES = ("fused", "tensor")
COMPARED = {"fused": (333, 12, 200), "tensor": (37, 3, 10)}  # norms, seeds and steps
JOB_SECONDS = 20.0  # after which a job is stopped, on each device
TRAIN: tuple[str, ...] = ()  # changes to the default config
PHASE_MAP: tuple[str, ...] = (
    "game.waste_max=" + ",".join(str(n / 4) for n in range(25)),
    "game.attack_probability=" + ",".join(str(n / 20) for n in range(21)),
)

Work = Callable[[str, float], tuple[float, list[Result]]]  # on a device, until a time


def equality(gpu: str) -> list[dict[str, Any]]:
    """For each engine and game, why it does not give the CPU's bits, if so."""
    rows = []
    for engine in ENGINES:
        for game in GAMES:
            try:
                fault = _difference(game, engine, gpu)
            except Exception as error:
                fault = first_line(error)
            rows.append({"game": game, "engine": engine, "equal": not fault, "fault": fault})
    return rows


def _difference(name: str, engine: str, gpu: str) -> str | None:
    """Over several launches, with warps that span seeds, and pastures that die."""
    game, (count, seeds, steps) = GAMES[name], COMPARED[engine]
    random, shape = np.random.default_rng(0), (count, len(game.roles), len(game.roles))
    norms = random.normal(size=shape) * (random.random(shape) < 0.4)
    for brief in False, True:
        options: dict[str, Any] = {"learning": Learning(steps=steps), "payoff_only": brief}
        theirs = simulate(game, norms, range(seeds), engine=engine, device=gpu, **options)
        ours = simulate(game, norms, range(seeds), device="cpu", **options)
        for part in ("agent_payoff", "life_payoff", "used", "last_paid", "role_shares")[
            : 5 - brief
        ]:
            if not torch.equal(getattr(theirs, part), getattr(ours, part)):
                return f"its {part} differs from the CPU's"
    if engine == "tensor" and not isinstance(gpu_passes(torch.device(gpu)), GpuPasses):
        return "its kernels for sanctions and grazing failed their trial"
    return None


def _train(device: str, until: float) -> tuple[float, list[Result]]:
    state = JobState(Job("train", load_config("settlement", *TRAIN, device=device)))
    if errors := advance([state], until):
        raise errors[state]
    return (1.0, [state.result()]) if state.done else (float(state.progress), [])


def _phase_map(device: str, until: float) -> tuple[float, list[Result]]:
    sections = {"norm": NORMS["settlement"], "device": device}
    jobs, results = settings_of("evaluate", "settlement", PHASE_MAP, sections).jobs, []
    for cohort in cohorts(jobs):
        states = list(map(JobState, cohort))
        for error in advance(states).values():
            raise error
        results += [state.result() for state in states]
        if time.monotonic() >= until:
            break
    return len(results) / len(jobs), results


JOBS: dict[str, Work] = {"train": _train, "phase map": _phase_map}


def timed_job(name: str, gpu: str) -> dict[str, Any]:
    """In memory, once on each device. `equal` is of the results that both finished, if any."""
    times, found = {}, []
    for kind, device in ("cpu", "cpu"), ("gpu", gpu):
        began, compiled = time.monotonic(), cpu.seconds_compiling[0]
        share, results = JOBS[name](device, began + JOB_SECONDS)
        seconds = time.monotonic() - began - (cpu.seconds_compiling[0] - compiled)
        times[kind] = {"seconds": seconds, "share_done": share}
        found.append([(result.runs, result.baseline) for result in results])
    same = [ours == theirs for ours, theirs in zip(*found, strict=False)]
    return {"job": name, **times, "equal": all(same) if same else None}
