"""A sweep in its folder: computing what is missing there, writing its tables, and reading it."""

import contextlib
import functools
import os
from pathlib import Path
from typing import Any

from torchnorms.base.errors import log
from torchnorms.base.progress import Progress, silent
from torchnorms.experiment.folders.folder import Files, Folder, Outdated
from torchnorms.experiment.folders.history_tables import TABLES, StoredHistories, history_files
from torchnorms.experiment.results import Result
from torchnorms.experiment.running.batch import job_folder, run_jobs
from torchnorms.experiment.sweep import tables
from torchnorms.experiment.sweep.description import described, is_same_sweep
from torchnorms.experiment.sweep.design import Design
from torchnorms.experiment.sweep.points import result_of, run_points, stored_points
from torchnorms.experiment.sweep.record import RECORD, read_record, write_record
from torchnorms.experiment.sweep.results import Sweep
from torchnorms.experiment.sweep.settings import Settings
from torchnorms.experiment.sweep.tally import Tally, check_before
from torchnorms.files.storage import append_text
from torchnorms.files.tables import Row, csv_text


def run_sweep(settings: Settings, path: Path, progress: Progress = silent) -> Sweep:
    folder, scheduler = Folder(path, "sweep"), settings.jobs[0].config.scheduler
    before = _earlier_record(folder)
    record, inputs = described(settings, before, folder)
    if "record" in record and "record" not in before and (before or not folder.check_kind()):
        folder.check_lacks(TABLES)
    known = _stored_results(settings, folder)
    is_done = all(job.is_served_by(known.get(job.id)) for job in settings.jobs)
    if is_done and is_same_sweep(before, record):
        sweep = Tally(settings, record["settings"], known).sweep(path.absolute())
        folder.mend({**inputs, **_derived(sweep)})
        return sweep
    check_before(settings, scheduler)
    with folder.locked():
        if (now := _earlier_record(folder)) != before:  # another process has just been there
            before, (record, inputs) = now, described(settings, now, folder)
        histories = TABLES if "record" in before else ()
        folder.remove(["differences.csv", "indices.csv", "sweep.png", *histories])
        write_record(path, record)
        folder.write(inputs)
        tally = Tally(settings, record["settings"], known)

        def rows_of(entries: list[Row]) -> list[Row]:
            return Sweep(None, settings.keys, entries, None, known).rows

        table = _GrowingTable(folder, settings.keys, rows_of(record["settings"]))
        run: Any = functools.partial(run_points, known=known) if settings.design else run_jobs
        ends = run(tally.missing(), path, scheduler, progress)
        with contextlib.closing(ends):
            for job, outcome in ends:
                table.add(rows_of(tally.add(job, outcome)))
        sweep = tally.sweep(path.absolute())
        folder.write(_derived(sweep))
        write_record(path, record | {"finished": True})
        return sweep


def _earlier_record(folder: Folder) -> Row:
    """Empty for a new folder."""
    return read_record(folder.path) if folder.check_kind() and folder.has(RECORD) else {}


def _stored_results(settings: Settings, folder: Folder) -> dict[str, Result]:
    """Those that cannot be read fail in their turn."""
    jobs = sorted(settings.jobs, key=lambda job: job.runs)
    if settings.design:
        points = stored_points(folder.path)
        own = {job.id: points[job.id] for job in jobs if job.id in points}
        for point in {id(point["dependencies"]): point for point in own.values()}.values():
            folder.check_current(point["dependencies"])
        return {name: result_of(point, folder.path) for name, point in own.items()}
    found = {}
    for job in jobs if folder.has("settings") else ():
        try:
            if result := (stored := job_folder(job, folder.path)).finished():
                stored.mend(result)
                found[job.id] = result
        except Outdated:
            raise
        except ValueError:
            continue
    return found


def _derived(sweep: Sweep) -> Files:
    files = {"results.csv": csv_text(tables.columns(sweep.keys, sweep.rows), sweep.rows)}
    for name, rows in ("differences.csv", sweep.differences), ("indices.csv", sweep.indices):
        if rows:
            files[name] = csv_text(list(dict.fromkeys(key for row in rows for key in row)), rows)
    picture = {"sweep.png": sweep.plot} if sweep.rows and sweep.keys else {}
    return {**files, **history_files(sweep._recordings), **picture}


class _GrowingTable:
    """results.csv while the sweep goes on. It is written anew when a row brings a new column."""

    def __init__(self, folder: Folder, keys: list[str], rows: list[Row]) -> None:
        self.folder, self.keys, self.rows = folder, keys, rows
        self._write()

    def _write(self) -> None:
        self.names = tables.columns(self.keys, self.rows)
        self.folder.write({"results.csv": csv_text(self.names, self.rows)})

    def add(self, rows: list[Row]) -> None:
        self.rows += rows
        if not all(row.keys() <= set(self.names) for row in rows):
            self._write()
        elif rows:
            append_text(self.folder.path / "results.csv", csv_text(self.names, rows, header=False))


def read_sweep(folder: Path) -> Sweep:
    if not (folder / RECORD).exists():  # the folder of `reproduce`: its jobs' configs tell them
        jobs = sorted(path.name for path in (folder / "settings").iterdir())
        return Sweep(folder.absolute(), [], [{"values": {}, "job": j, "runs": 0} for j in jobs])
    stored = read_record(folder)
    design = Design.from_json(stored["design"]) if "design" in stored else None
    points = stored_points(folder) if design else {}
    known = {job: result_of(point, folder) for job, point in points.items()}
    histories = StoredHistories(folder) if "record" in stored else None
    jobs = [setting["job"] for setting in stored["settings"] if "failure" not in setting]
    if design:
        lost = [f"job {job} in {folder / 'points'}" for job in jobs if job not in known]
    else:
        results = (str(folder / "settings" / job / "result.json") for job in jobs)
        lost = [path for path in results if not os.path.exists(path)]
    if stored["finished"] and lost:
        log.warning(
            f"warning: {len(lost)} of this sweep's results are missing, the first being "
            f"{lost[0]}. Repeat the sweep's command to compute them again."
        )
    keys, settings = stored["keys"], stored["settings"]
    return Sweep(folder.absolute(), keys, settings, design, known, {}, histories)
