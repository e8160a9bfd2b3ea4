"""Cohorts: jobs that draw the same seeds, and so advance in step and share their calls."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from torchnorms.base.progress import Progress, silent
from torchnorms.compiler.program import trace_together
from torchnorms.engines.resources import may_get_gpu
from torchnorms.engines.threads import cpu_by_default
from torchnorms.experiment.job_state import JobState
from torchnorms.experiment.jobs import Failure, Job
from torchnorms.experiment.results import Result
from torchnorms.search.merging import together

MOST_JOBS = 128  # none of which has a result before all have
ENOUGH_LANES = 512  # worlds under one seed; more are no faster on a CPU
MOST_BYTES = 2**29
MOST_WAITING = 1024  # jobs, in cohorts that are not full yet
_RUN_BYTES = 100_000  # its path and its strategy's memory, about


@dataclass
class _Cohort:
    jobs: list[Job] = field(default_factory=list)
    lanes: int = 0
    size: int = 0  # bytes


def cohorts(jobs: Iterable[Job], most: int = MOST_JOBS) -> Iterator[list[Job]]:
    """Of at most `most` jobs each. Who shares a cohort changes no number, only the speed."""
    forming: dict[Any, _Cohort] = {}
    waiting = 0
    for job in jobs:
        key, size = _key(job), job.bytes_needed + job.runs * _RUN_BYTES
        if key in forming and forming[key].size + size > MOST_BYTES:
            waiting -= len(forming[key].jobs)
            yield forming.pop(key).jobs
        cohort = forming.setdefault(key, _Cohort())
        cohort.jobs.append(job)
        under_one_seed = job.runs if job.config.evolution.shared_seeds else 1
        cohort.lanes += under_one_seed if job.searches else 2  # a norm and its baseline
        cohort.size += size
        waiting += 1
        wide = cohort.lanes >= ENOUGH_LANES and not may_get_gpu(job.config.device)
        full = wide or len(cohort.jobs) >= min(most, MOST_JOBS)
        if full or waiting > MOST_WAITING:
            ready = forming.pop(key if full else next(iter(forming))).jobs
            waiting -= len(ready)
            yield ready
    yield from (cohort.jobs for cohort in forming.values())


def in_order(jobs: Sequence[Job], most: int = MOST_JOBS) -> list[list[Job]]:
    """Their cohorts, in the order of each one's first job."""
    numbers = {job: number for number, job in enumerate(jobs)}
    return sorted(cohorts(jobs, most), key=lambda cohort: numbers[cohort[0]])


def _key(job: Job) -> tuple[Any, ...]:
    config = job.config
    shape = config.game.roles, config.learning.steps, config.topology.cells
    searching = job.searches and (config.evolution.shared_seeds,)
    return config.seed, searching, repr(shape), config.sanctioning.non_enforcers


@cpu_by_default()
def step_together(states: Sequence[JobState]) -> dict[JobState, Exception]:
    """One step of the jobs that are furthest behind. Returns the errors of those that failed."""
    last = min(state.position for state in states)
    going = [state for state in states if state.position == last]
    began = time.perf_counter()
    _trace([state for state in going if not state.checked])
    outcomes = together([state.stepping() for state in going])
    each = (time.perf_counter() - began) / len(going)
    for state in going:
        state.seconds += each
    return {state: error for state, error in zip(going, outcomes, strict=True) if error}


def _trace(states: list[JobState]) -> None:
    """At once, which is cheaper. A job that has an error meets it again in its own step."""
    by_steps = defaultdict(list)
    for state in states:
        with contextlib.suppress(Exception):
            for program in state.evaluator.programs:
                if state.evaluator.engine in ("auto", "fused"):
                    by_steps[program.setting.steps].append(program)
    for steps, programs in by_steps.items():
        trace_together(programs, range(steps))


def advance(states: Sequence[JobState], until: float = float("inf")) -> dict[JobState, Exception]:
    """Until all have ended, or `time.monotonic()` has passed `until`."""
    errors: dict[JobState, Exception] = {}
    while going := [state for state in states if not (state.done or state in errors)]:
        errors |= step_together(going)
        if time.monotonic() >= until:
            break
    return errors


def run_in_memory(
    jobs: Sequence[Job], progress: Progress = silent
) -> Iterator[tuple[Job, Result | Failure]]:
    """Each job with its outcome, a cohort at a time."""
    ended = 0
    for cohort in cohorts(jobs):
        states = []
        for job in cohort:
            try:
                states.append(JobState(job))
            except Exception as error:
                yield job, Failure.of(error)
        errors = advance(states)
        for state in states:
            yield state.job, Failure.of(errors[state]) if state in errors else state.result()
        ended += len(cohort)
        progress(ended / len(jobs), f"{ended} of {len(jobs)} settings done")
