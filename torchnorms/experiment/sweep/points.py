"""The results of a sampled design, stored many to a file in place of a folder for each."""

import contextlib
import functools
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError
from torchnorms.base.progress import Progress
from torchnorms.config.schema import Config
from torchnorms.experiment.folders.job_record import has_digest
from torchnorms.experiment.jobs import Failure, Job, source_digest
from torchnorms.experiment.results import Entry, Result, stored_config
from torchnorms.experiment.running.batch import job_folder, run_jobs
from torchnorms.experiment.running.cohorts import run_in_memory
from torchnorms.files.records import digest, read_checkpoint, write_checkpoint
from torchnorms.files.storage import write_text

SAVE_SECONDS = 3.0
_ADVICE = "Move it away, and repeat the sweep's command to compute its points again"


def run_points(
    jobs: list[Job], folder: Path, scheduler: str | None, progress: Progress | None
) -> Iterator[tuple[Job, Result | Failure]]:
    """Each job with its outcome. A search has a folder for its checkpoints until it is stored."""
    scratch, unsaved = folder / "unfinished", dict[Job, Result]()
    in_folders = scheduler or any(job.searches for job in jobs)

    def save() -> None:
        if unsaved:
            _write_points(folder, unsaved)
        for job in unsaved if in_folders else ():
            shutil.rmtree(job_folder(job, scratch).path, ignore_errors=True)
        unsaved.clear()

    due = time.monotonic() + SAVE_SECONDS
    ends = (
        run_jobs(jobs, scratch, scheduler, progress)
        if in_folders
        else run_in_memory(jobs, progress)
    )
    try:
        for job, outcome in ends:
            if isinstance(outcome, Result):
                unsaved[job] = outcome
            if time.monotonic() >= due:
                save()
                due = time.monotonic() + SAVE_SECONDS
            yield job, outcome
    finally:
        save()
    for empty in scratch / "settings", scratch:
        with contextlib.suppress(OSError):
            empty.rmdir()


def _write_points(folder: Path, results: dict[Job, Result]) -> None:
    """Of each config, only the sections that are not those of the first."""
    first, points, sources = next(iter(results.values())), [], dict[str, str | bytes]()
    for job, result in results.items():
        files = job.config.files
        home = "sources-" + source_digest(repr(list(map(source_digest, files.values()))))
        sources |= {f"{home}/{name}": text for name, text in files.items()}
        points.append(
            {
                "job": job.id,
                "command": result.command,
                "engine": result.engine,
                "device": result.device,
                "roles": result.roles,
                "runs": [entry.to_json() for entry in result.runs],
                "baseline": result.baseline.to_json(),
                "config": {
                    key: None if first.settings.get(key) == value else [value]
                    for key, value in result.settings.items()
                },
                "sources": {f"{home}/{name}": source_digest(text) for name, text in files.items()},
            }
        )
    for name, text in sources.items():
        write_text(folder / "points" / name, text)
    name = digest(" ".join(f"{job.id} {job.runs}" for job in results))[:16]
    write_checkpoint(
        folder / "points" / f"{name}.json", {"config": first.settings, "points": points}
    )


def read_points(folder: Path) -> dict[str, Result]:
    """By job. Of two results of one job, the one with more runs."""
    found: dict[str, Result] = {}
    for path in sorted((folder / "points").glob("*.json")):
        stored = read_checkpoint(path, _ADVICE)
        for point in stored["points"]:
            if point["job"] not in found or len(found[point["job"]].runs) < len(point["runs"]):
                found[point["job"]] = _result(point, stored["config"], path.absolute().parent)
    return found


def _result(point: dict[str, Any], shared: dict[str, Any], folder: Path) -> Result:
    roles = tuple(point["roles"])
    settings = {key: own[0] if own else shared.get(key) for key, own in point["config"].items()}
    *runs, baseline = (Entry.from_json(one, roles) for one in (*point["runs"], point["baseline"]))
    config = functools.partial(_config, settings, point["sources"], folder)
    found = point["command"], point["engine"], runs, baseline, settings, config
    return Result(*found, device=point.get("device"))


def _config(settings: dict[str, Any], sources: dict[str, str], folder: Path) -> Config:
    for name, recorded in sources.items():
        if not has_digest(folder / name, recorded):
            raise InputError(f"{folder / name} has changed since the sweep; restore it")
    return stored_config(settings, folder / next(iter(sources), "").partition("/")[0])
