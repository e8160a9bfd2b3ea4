"""Many jobs, each in a folder that is named for it, here or on a cluster."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from torchnorms.base.progress import Progress, silent
from torchnorms.experiment.folders.run_folder import RunFolder
from torchnorms.experiment.jobs import Failure, Job
from torchnorms.experiment.results import Result
from torchnorms.experiment.running.cluster import on_cluster
from torchnorms.experiment.running.cohorts import in_order
from torchnorms.experiment.running.runner import Outcomes, run_cohort


def job_folder(job: Job, folder: Path) -> RunFolder:
    return RunFolder(folder / "settings" / job.id, job, of_sweep=True)


def run_jobs(
    jobs: Sequence[Job], folder: Path, scheduler: str | None = None, progress: Progress = silent
) -> Iterator[tuple[Job, Result | Failure]]:
    """Each job with its outcome, as it ends. No two may have one id, and `folder` is locked."""
    folders = [job_folder(job, folder) for job in jobs]
    ends = on_cluster(folders, scheduler, progress) if scheduler else _here(folders, progress)
    for outcomes in ends if jobs else ():
        for own, outcome in outcomes.items():
            yield own.job, Failure.of(outcome) if isinstance(outcome, Exception) else outcome


def _here(folders: list[RunFolder], progress: Progress) -> Iterator[Outcomes]:
    by_job, ended = {folder.job: folder for folder in folders}, 0
    for cohort in in_order(list(by_job)):

        def overall(share: float, words: str, first: int = ended, size: int = len(cohort)) -> None:
            own = f"settings {first + 1} to {first + size}" if size > 1 else f"setting {first + 1}"
            progress((first + share * size) / len(folders), f"{own} of {len(folders)}, {words}")

        yield run_cohort([by_job[job] for job in cohort], overall)
        ended += len(cohort)
