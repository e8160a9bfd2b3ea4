"""Running the studies: their searches as jobs, then each part's measurements."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from torchnorms.base.errors import InputError, log
from torchnorms.base.progress import progress_bar
from torchnorms.experiment.jobs import Failure
from torchnorms.experiment.results import Result
from torchnorms.experiment.running.batch import job_folder, run_jobs
from torchnorms.experiment.running.cohorts import in_order
from torchnorms.paper.studies.cache import StudyPart, agent_steps, distinct_jobs, keep_plan
from torchnorms.paper.studies.measures import measure
from torchnorms.paper.table import Rows


def run_parts(parts: Sequence[StudyPart], folder: Path, scheduler: str | None = None) -> None:
    """Do what the folder lacks of these parts."""
    for job in (job for part in parts for job in part.jobs):
        job_folder(job, folder).mend()
    parts = [part for part in parts if not part.is_stored_in(folder)]
    if not parts:
        log.info("Every study is already in the folder.")
        return
    keep_plan(folder, parts[0].plan)
    results = _searched(parts, folder, scheduler)
    with progress_bar("measuring") as progress:
        for number, part in enumerate(parts):
            progress(number / len(parts), str(part))
            searches = [
                (setting, results[job.id].of_first(job.runs))
                for setting, job in zip(part.settings, part.jobs, strict=True)
            ]
            tables = measure(part.study, part.plan, part.environment, searches)
            part.keep(folder, tables | {"sizes": Rows([part.size_row])})


def _searched(parts: Sequence[StudyPart], folder: Path, scheduler: str | None) -> dict[str, Result]:
    """Every search's result, by its job's id."""
    jobs = distinct_jobs(parts)
    found = ((job, job_folder(job, folder).finished()) for job in jobs)
    results = {job.id: _without_paths(result) for job, result in found if result}
    left = [job for job in jobs if job.id not in results]
    # Cohorts differ a hundredfold in size, so the bar follows their agent-steps.
    cohorts = in_order(left)
    counts = np.cumsum([0, *map(len, cohorts)])
    ends = np.cumsum([0.0, *(sum(map(agent_steps, cohort)) for cohort in cohorts)])
    log.info(f"{len(left)} of {len(jobs)} searches are left, of up to {ends[-1]:.2g} agent-steps.")
    failures = []
    with progress_bar("searching") as progress:

        def weighted(share: float, words: str) -> None:
            progress(float(np.interp(share * len(left), counts, ends) / ends[-1]), words)

        for job, outcome in run_jobs(left, folder, scheduler, weighted):
            if isinstance(outcome, Failure):
                failures.append(f"{job_folder(job, folder).path}: {outcome.message}")
            else:
                results[job.id] = _without_paths(outcome)
    if failures:
        raise InputError(*failures)
    return results


def _without_paths(result: Result) -> Result:
    """Without the runs' histories, which no study reads and which are most of its memory."""
    runs = [dataclasses.replace(run, path=[], front=[]) for run in result.runs]
    return dataclasses.replace(result, runs=runs)
