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
from torchnorms.config.dependencies import Dependencies
from torchnorms.config.resolve import stored_config
from torchnorms.config.schema import Config
from torchnorms.experiment.entry import Entry
from torchnorms.experiment.folders.folder import Folder
from torchnorms.experiment.folders.job_record import has_digest, read_record
from torchnorms.experiment.jobs import Failure, Job, source_digest
from torchnorms.experiment.results import Result
from torchnorms.experiment.running.batch import job_folder, run_jobs
from torchnorms.experiment.running.cohorts import run_in_memory
from torchnorms.files.records import digest, read_checkpoint, write_checkpoint
from torchnorms.files.storage import write_file

SAVE_SECONDS = 3.0
_ADVICE = "Move it away, and repeat the sweep's command to compute its points again"


def run_points(
    jobs: list[Job],
    folder: Path,
    scheduler: str | None,
    progress: Progress,
    known: dict[str, Result],
) -> Iterator[tuple[Job, Result | Failure]]:
    """Each job with its outcome. A search has a folder for its checkpoints until it is stored.

    known: results with fewer runs or measures, whose searches are not repeated.
    """
    scratch, unsaved = folder / "unfinished", dict[Job, Result]()
    in_folders = scheduler or any(job.searches for job in jobs)
    for job in (job for job in jobs if job.id in known):
        job_folder(job, scratch).begin_from(known[job.id].of_first(job.runs))

    def save() -> None:
        if unsaved:
            needed: Dependencies = {}
            for job in unsaved:  # a cluster's workers have told the job's folder what they needed
                own = job_folder(job, scratch).path if in_folders else None
                needed |= read_record(own)["dependencies"] if own else job.dependencies()
            _write_points(folder, unsaved, needed)
        for job in unsaved if in_folders else ():
            shutil.rmtree(job_folder(job, scratch).path, ignore_errors=True)
        unsaved.clear()

    due = time.monotonic() + SAVE_SECONDS
    if in_folders:
        ends = run_jobs(jobs, scratch, scheduler, progress)
    else:
        ends = run_in_memory(jobs, progress)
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


def _write_points(folder: Path, results: dict[Job, Result], needed: Dependencies) -> None:
    """Of each config, only the sections that are not those of the first."""
    first, points, sources = next(iter(results.values())), [], dict[str, str | bytes]()
    for job, result in results.items():
        files = job.config.files
        home = sources_home(files)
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
        write_file(folder / "points" / name, text)
    measures = first.settings["evaluation"]["measures"]
    name = digest(" ".join([*(f"{job.id} {job.runs}" for job in results), *measures]))[:16]
    stored = {"config": first.settings, "points": points, "dependencies": needed}
    write_checkpoint(folder / "points" / f"{name}.json", stored | {"time": time.time_ns()})


def sources_home(files: dict[str, str | bytes]) -> str:
    """The name of a folder for one setting's sources."""
    return "sources-" + source_digest(repr(list(map(source_digest, files.values()))))


def stored_points(folder: Path) -> dict[str, dict[str, Any]]:
    """By job, each with its whole config. Of two results of one job, the later one."""
    found: dict[str, dict[str, Any]] = {}
    points = folder.absolute() / "points"
    files = (read_checkpoint(path, _ADVICE) for path in sorted(points.glob("*.json")))
    for stored in sorted(files, key=lambda file: file.get("time", 0)):
        shared, needed = stored["config"], stored.get("dependencies", {})
        for point in stored["points"]:
            runs = len(found[point["job"]]["runs"]) if point["job"] in found else 0
            if "time" in stored or runs < len(point["runs"]):  # the first releases' have none
                config = {k: own[0] if own else shared.get(k) for k, own in point["config"].items()}
                home = points / next(iter(point["sources"]), "").partition("/")[0]
                own = {"config": config, "home": home, "dependencies": needed}
                found[point["job"]] = point | own
    return found


def result_of(point: dict[str, Any], folder: Path) -> Result:
    roles = tuple(point["roles"])
    *runs, baseline = (Entry.from_json(one, roles) for one in (*point["runs"], point["baseline"]))
    found = point["command"], point["engine"], runs, baseline, point["config"]
    return Result(*found, functools.partial(_config, point, folder), device=point.get("device"))


def _config(point: dict[str, Any], folder: Path) -> Config:
    Folder(folder, "sweep").check_current(point["dependencies"])
    for name, recorded in point["sources"].items():
        if not has_digest(file := point["home"].parent / name, recorded):
            raise InputError(f"{file} has changed since the sweep; restore it")
    return stored_config(point["config"], point["home"])
