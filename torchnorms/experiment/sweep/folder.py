"""Doing a sweep's settings, in memory or in a folder, and writing its tables."""

import contextlib
import dataclasses
import functools
import logging
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError
from torchnorms.base.progress import Progress
from torchnorms.engines.results.tables import HISTORY_TABLES
from torchnorms.experiment.folders.output_folder import locked_folder
from torchnorms.experiment.folders.run_folder import config_text
from torchnorms.experiment.histories import check_record, with_histories, write_histories
from torchnorms.experiment.jobs import Failure, Job
from torchnorms.experiment.measures.holders import holder_columns
from torchnorms.experiment.measures.survival import declares_death
from torchnorms.experiment.results import Result
from torchnorms.experiment.running.batch import run_jobs, stored_outcome
from torchnorms.experiment.running.cohorts import run_in_memory
from torchnorms.experiment.sweep import tables
from torchnorms.experiment.sweep.points import read_points, run_points
from torchnorms.experiment.sweep.record import earlier_record, listed, new_record, write_record
from torchnorms.experiment.sweep.results import Sweep, stored_sweep
from torchnorms.experiment.sweep.settings import Settings
from torchnorms.files.encoding import read_bytes
from torchnorms.files.records import MOST_BYTES
from torchnorms.files.storage import retried, write_figure, write_text, writing
from torchnorms.files.tables import Row, csv_text

MOST_TOLD = 10  # failures


def sweep_in_memory(settings: Settings) -> Sweep:
    _check_before(settings, None)
    tally = _Tally(settings, listed(settings), {})
    for job, outcome in run_in_memory(tally.missing()):
        tally.add(job, outcome)
    return tally.sweep(None)


def run_sweep(
    settings: Settings, folder: Path, scheduler: str | None, progress: Progress | None
) -> Sweep:
    jobs, before = settings.jobs, earlier_record(folder)
    record, names = new_record(settings, before, folder), _columns(settings)
    if before == {"varied": []} | record | {"finished": True} and "record" not in record:
        with contextlib.suppress(InputError):
            if _is_whole(sweep := stored_sweep(folder, record), names):
                return sweep
        logging.getLogger("torchnorms").info(f"Files in {folder} are missing or changed. Mending.")
    _check_before(settings, scheduler)
    with locked_folder(folder, "sweep"):
        if (now := earlier_record(folder)) != before:
            before, record = now, new_record(settings, now, folder)
        known = read_points(folder) if settings.design else _stored_results(jobs, folder)
        _remove(folder, _optional_files(before))
        write_record(folder, record)
        write_text(folder / "config.yaml", config_text(_shared_config(jobs)))
        for name, text in jobs[0].config.files.items():
            if name in record["fixed"]:
                write_text(folder / name, text)
        tally = _Tally(settings, record["settings"], known)
        so_far = Sweep(None, settings.keys, record["settings"], None, known)
        write_text(folder / "results.csv", csv_text(names, so_far.rows))
        run = run_points if settings.design else run_jobs
        with contextlib.closing(run(tally.missing(), folder, scheduler, progress)) as ends:  # type: ignore[type-var]
            for job, outcome in ends:
                if rows := list(tally.add(job, outcome)):
                    _append(folder / "results.csv", csv_text(names, rows, header=False))
        sweep = tally.sweep(folder.absolute())
        for name, text in _tables(sweep, names).items():
            write_text(folder / name, text)
        write_histories(folder, sweep._recordings)
        if sweep.rows and sweep.keys:
            write_figure(folder / "sweep.png", sweep.plot())
        write_record(folder, record | {"finished": True})
        return sweep


def _check_before(settings: Settings, scheduler: str | None) -> None:
    """What would stop every setting shows before anything is written."""
    if scheduler:
        from torchnorms.experiment.running.cluster import connected

        with connected(scheduler):
            pass
    else:
        settings.jobs[0].check_machine()
    check_record([job.config for job in settings.jobs])


class _Tally:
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
            if job.id not in known or len(known[job.id].runs) < job.runs:
                self.waiting.setdefault(job.id, []).append(entry)

    def missing(self) -> list[Job]:
        return [self.longest[name] for name in self.waiting]

    def add(self, job: Job, outcome: Result | Failure) -> Iterator[Row]:
        """Returns the new rows, which are made only if they are read."""
        entries = self.waiting.pop(job.id)
        if isinstance(outcome, Failure):
            for entry in entries:
                self._fail(entry, outcome)
            return iter(())
        self.known[job.id] = outcome
        return (
            row
            for e in entries
            for row in tables.rows_of(e["values"], job.id, outcome)[: e["runs"]]
        )

    def _fail(self, entry: Row, failure: Failure) -> None:
        entry["failure"], self.failures = failure.message, self.failures + 1
        words = " ".join(f"{key}={value}" for key, value in entry["values"].items())
        if self.failures <= MOST_TOLD:
            logging.getLogger("torchnorms").error(f"{words} failed: {failure.message}".strip())
        elif self.failures == MOST_TOLD + 1:
            logging.getLogger("torchnorms").error("More settings failed.")

    def sweep(self, folder: Path | None) -> Sweep:
        design, known = self.settings.design, self.known
        if design and design.has_indices and self.failures:
            logging.getLogger("torchnorms").warning(
                "warning: Sobol' indices need a result at every point. Narrow the ranges so that "
                "all their values go together."
            )
        for name in known.keys() & self.longest.keys():
            job, result = self.longest[name], known[name]
            if job.config.record:
                own = dataclasses.replace(result, runs=result.runs[: job.runs])
                known[name] = with_histories(own, job.config)
        return Sweep(folder, self.settings.keys, self.entries, design, known)


def _stored_results(jobs: list[Job], folder: Path) -> dict[str, Result]:
    """Those that cannot be read fail in their turn."""
    if not os.path.exists(folder / "settings"):
        return {}
    found = ((job.id, stored_outcome(job, folder)) for job in sorted(jobs, key=lambda j: j.runs))
    return {name: outcome for name, outcome in found if isinstance(outcome, Result)}


def _shared_config(jobs: list[Job]) -> dict[str, Any]:
    """The keys that all settings share."""
    shared = jobs[0].config.to_dict()
    for job in jobs:
        for name, value in list(shared.items()):
            other = job.config.keys.get(name)
            if isinstance(value, dict) and isinstance(other, dict) and name != "norm":
                if not value.items() <= other.items():
                    shared[name] = {k: v for k, v in value.items() if other.get(k, ...) == v}
            elif other != value:
                del shared[name]
    return shared


def _columns(settings: Settings) -> list[str]:
    configs, optional = [job.config for job in settings.jobs], []
    if any(config.evolution.objective != "mean" for config in configs):
        optional += ["objective"]
    if any(config.sanctioning.non_enforcers for config in configs):
        optional += ["enforcer_payoff", "non_enforcer_payoff"]
    if any(declares_death(config.game) for config in configs):
        optional += ["survived"]
    if rivals := [len(config.rivals.norms) for config in configs if config.rivals]:
        optional += holder_columns(1 + max(rivals))
    roles = dict.fromkeys(role for config in configs for role in config.game.roles)
    return tables.columns(settings.keys, roles, optional)


def _append(path: Path, text: str) -> None:
    """Whole rows or none."""
    with writing(path), retried(path, lambda: path.open("ab", buffering=0)) as file:
        size, left = file.tell(), text.encode(errors="backslashreplace")
        try:
            while left:
                left = left[file.write(left) :]
        except OSError:
            file.truncate(size)
            raise


def _tables(sweep: Sweep, names: list[str]) -> dict[str, str]:
    if not any("survived" in row for row in sweep.rows):  # as in a folder of an early version
        names = [name for name in names if name != "survived"]
    others = {"differences.csv": sweep.differences, "indices.csv": sweep.indices}
    texts = {name: csv_text(list(rows[0]), rows) for name, rows in others.items() if rows}
    return {"results.csv": csv_text(names, sweep.rows)} | texts


def _is_whole(sweep: Sweep, names: list[str]) -> bool:
    """Whether every setting has its result, and the tables say what those say."""
    others = ["config.yaml", *(["sweep.png"] if sweep.keys else [])]
    return (
        len(sweep.results) == len(sweep.settings) - len(sweep.failures)
        and all(os.path.exists(f"{sweep.folder}/{name}") for name in others)
        and all(
            read_bytes(Path(f"{sweep.folder}/{name}"), MOST_BYTES)
            == text.encode(errors="backslashreplace")
            for name, text in _tables(sweep, names).items()
        )
    )


def _optional_files(record: dict[str, Any]) -> list[str]:
    """What the sweep of this record may have written, and the next may not."""
    names = ["differences.csv", "sweep.png", *["indices.csv"] * ("design" in record)]
    return names + [f"{table}.csv" for table in HISTORY_TABLES if "record" in record]


def _remove(folder: Path, names: Iterable[str]) -> None:
    for stale in (folder / name for name in names):
        with writing(stale):
            retried(stale, functools.partial(stale.unlink, missing_ok=True))
