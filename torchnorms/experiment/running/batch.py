"""Many jobs, each in a folder that is named for it, here or on a cluster."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from torchnorms.base.progress import Progress
from torchnorms.experiment.folders.folder import Outdated
from torchnorms.experiment.folders.run_folder import RunFolder
from torchnorms.experiment.jobs import Failure, Job
from torchnorms.experiment.results import Result
from torchnorms.experiment.running.cohorts import in_order
from torchnorms.experiment.running.runner import reported, run_cohort


def job_folder(job: Job, folder: Path) -> RunFolder:
    return RunFolder(folder / "settings" / job.id, job, of_sweep=True)


def run_jobs(
    jobs: Iterable[Job],
    folder: Path,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Iterator[tuple[Job, Result | Failure]]:
    """Each job with its outcome: first those that `folder` has, then the others as they end."""
    twins: dict[str, list[Job]] = {}  # jobs that differ in their number of runs, if at all
    for job in jobs:
        outcome = stored_outcome(job, folder)
        if outcome:
            yield job, outcome
        else:
            twins.setdefault(job.id, []).append(job)
    folders = [job_folder(max(same, key=lambda job: job.runs), folder) for same in twins.values()]
    if not folders:
        return
    if scheduler:
        from torchnorms.experiment.running.cluster import on_cluster

        outcomes = on_cluster(folders, scheduler, progress)
    else:
        outcomes = _here(folders, progress)
    for done, outcome in outcomes:
        for job in twins[done.job.id]:
            whole = job is done.job or isinstance(outcome, Failure)
            yield job, outcome if whole else stored_outcome(job, folder) or outcome


def stored_outcome(job: Job, folder: Path) -> Result | Failure | None:
    """A finished folder gets back what it has lost."""
    own = job_folder(job, folder)
    try:
        if result := own.finished():
            own.mend(result)
        return result
    except Outdated:
        raise
    except ValueError as error:
        return Failure.of(error)


def _here(
    folders: list[RunFolder], progress: Progress | None
) -> Iterator[tuple[RunFolder, Result | Failure]]:
    by_job, ended = {folder.job: folder for folder in folders}, 0
    for cohort in in_order(list(by_job)):

        def overall(share: float, words: str, first: int = ended, size: int = len(cohort)) -> None:
            if progress:
                which = (
                    f"settings {first + 1} to {first + size}"
                    if size > 1
                    else f"setting {first + 1}"
                )
                progress(
                    (first + share * size) / len(folders), f"{which} of {len(folders)}, {words}"
                )

        yield from reported(run_cohort([by_job[job] for job in cohort], overall))
        ended += len(cohort)
