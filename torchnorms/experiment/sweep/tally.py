"""Doing a sweep's settings, and counting their outcomes as they come."""

from pathlib import Path

from torchnorms.base.errors import log
from torchnorms.experiment.histories import check_record, with_histories
from torchnorms.experiment.jobs import Failure, Job
from torchnorms.experiment.results import Result
from torchnorms.experiment.running.cluster import connected
from torchnorms.experiment.running.cohorts import run_in_memory
from torchnorms.experiment.sweep.description import listed
from torchnorms.experiment.sweep.results import Sweep
from torchnorms.experiment.sweep.settings import Settings
from torchnorms.files.tables import Row

MOST_TOLD = 10  # failures


def sweep_in_memory(settings: Settings) -> Sweep:
    check_before(settings, None)
    tally = Tally(settings, listed(settings), {})
    for job, outcome in run_in_memory(tally.missing()):
        tally.add(job, outcome)
    return tally.sweep(None)


def check_before(settings: Settings, scheduler: str | None) -> None:
    """What would stop every setting shows before anything is written."""
    if scheduler:
        with connected(scheduler):
            pass
    else:
        settings.jobs[0].check_machine()
    check_record([job.config for job in settings.jobs])


class Tally:
    """The outcomes so far. Settings that are the same job share one."""

    def __init__(self, settings: Settings, entries: list[Row], known: dict[str, Result]) -> None:
        self.settings, self.entries, self.known = settings, entries, known
        self.longest: dict[str, Job] = {}  # of the jobs of one id, the one with the most runs
        self.waiting: dict[str, list[Row]] = {}
        self.failures = 0
        for (_, job), entry in zip(settings, entries, strict=True):
            if isinstance(job, Failure):
                self._fail(entry, job)
                continue
            if job.runs > getattr(self.longest.get(job.id), "runs", 0):
                self.longest[job.id] = job
            if not job.is_served_by(known.get(job.id)):
                self.waiting.setdefault(job.id, []).append(entry)

    def missing(self) -> list[Job]:
        return [self.longest[name] for name in self.waiting]

    def add(self, job: Job, outcome: Result | Failure) -> list[Row]:
        """Returns the entries of the settings that have a result now."""
        entries = self.waiting.pop(job.id)
        if isinstance(outcome, Failure):
            for entry in entries:
                self._fail(entry, outcome)
            return []
        self.known[job.id] = outcome
        return entries

    def _fail(self, entry: Row, failure: Failure) -> None:
        entry["failure"], self.failures = failure.message, self.failures + 1
        words = " ".join(f"{key}={value}" for key, value in entry["values"].items())
        if self.failures <= MOST_TOLD:
            log.error(f"{words} failed: {failure.message}".strip())
        elif self.failures == MOST_TOLD + 1:
            log.error("More settings failed.")

    def sweep(self, folder: Path | None) -> Sweep:
        design, known = self.settings.design, self.known
        if design and design.has_indices and self.failures:
            log.warning(
                "warning: Sobol' indices need a result at every point. Narrow the ranges so that "
                "all their values go together."
            )
        recorded = {}
        for job in self.settings.jobs:
            if job.config.record and job.is_served_by(known.get(job.id)):
                own = known[job.id].of_first(job.runs)
                recorded[job.id, job.runs] = with_histories(own, job.config)
        return Sweep(folder, self.settings.keys, self.entries, design, known, recorded)
