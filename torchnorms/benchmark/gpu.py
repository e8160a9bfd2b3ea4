"""What is asked of a GPU besides rates: the CPU's results, and whole jobs."""

import time
from typing import Any

import numpy as np
import torch

from torchnorms.base.errors import first_line
from torchnorms.benchmark.cases import GAMES, NORMS
from torchnorms.compiler import cpu
from torchnorms.engines.gpu.engine import GpuPasses
from torchnorms.engines.gpu.trial import gpu_passes
from torchnorms.engines.simulate import simulate
from torchnorms.experiment.job_state import JobState
from torchnorms.experiment.results import Result
from torchnorms.experiment.running.cohorts import advance, cohorts
from torchnorms.experiment.sweep.settings import settings_of
from torchnorms.learners.values import Learning

ENGINES = ("fused", "tensor")
COMPARED = {"fused": (333, 12, 200), "tensor": (37, 3, 10)}  # norms, seeds and steps
JOB_SECONDS = 20.0  # after which a job is stopped, on each device
JOBS = {  # each one's command, and its changes to the default config
    "train": ["train"],
    "phase map": [
        "evaluate",
        f"norm={NORMS['settlement']}",
        "game.waste_max=" + ",".join(str(n / 4) for n in range(25)),
        "game.attack_probability=" + ",".join(str(n / 20) for n in range(21)),
    ],
}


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
    for payoff_only in False, True:
        options: dict[str, Any] = {"learning": Learning(steps=steps), "payoff_only": payoff_only}
        theirs = simulate(game, norms, range(seeds), engine=engine, device=gpu, **options)
        ours = simulate(game, norms, range(seeds), device="cpu", **options)
        kept = [] if payoff_only else ["role_shares"]
        for part in "agent_payoff", "life_payoff", "used", "last_paid", *kept:
            if not torch.equal(getattr(theirs, part), getattr(ours, part)):
                return f"its {part} differs from the CPU's"
    if engine == "tensor" and not isinstance(gpu_passes(torch.device(gpu)), GpuPasses):
        return "its kernels for sanctions and grazing failed their trial"
    return None


def _done(name: str, device: str, until: float) -> tuple[float, list[Result]]:
    """The share of it that is done by then, and the results of its finished settings."""
    command, *words = JOBS[name]
    jobs, begun = settings_of(command, "settlement", words, {"device": device}).jobs, []
    for cohort in cohorts(jobs):
        begun += (states := list(map(JobState, cohort)))
        for error in advance(states, until).values():
            raise error
        if time.monotonic() >= until:
            break
    share = sum(float(state.done or state.progress) for state in begun) / len(jobs)
    return share, [state.result() for state in begun if state.done]


def timed_job(name: str, gpu: str) -> dict[str, Any]:
    """In memory, once on each device. `equal` is of the results that both finished, if any."""
    times, found = {}, []
    for kind, device in ("cpu", "cpu"), ("gpu", gpu):
        began, compiled = time.monotonic(), cpu.seconds_compiling[0]
        share, results = _done(name, device, began + JOB_SECONDS)
        seconds = time.monotonic() - began - (cpu.seconds_compiling[0] - compiled)
        times[kind] = {"seconds": seconds, "share_done": share}
        found.append([(result.runs, result.baseline) for result in results])
    same = [ours == theirs for ours, theirs in zip(*found, strict=False)]
    return {"job": name, **times, "equal": all(same) if same else None}
