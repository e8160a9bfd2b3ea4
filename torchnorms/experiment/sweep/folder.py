"""The folder of a sweep: its tables, its record, and a run folder for each setting."""

import functools
import logging
import os
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from torchnorms.base.errors import refusal
from torchnorms.base.progress import Progress
from torchnorms.experiment.batch import run_jobs, stored_outcome
from torchnorms.experiment.jobs import Failure, Job, differences, without_defaults
from torchnorms.experiment.output_folder import check_folder_kind, locked_folder
from torchnorms.experiment.results import Result, read_result
from torchnorms.experiment.run_folder import config_text
from torchnorms.experiment.sweep import tables
from torchnorms.experiment.sweep.settings import Setting
from torchnorms.experiment.sweep.tables import Row
from torchnorms.files.storage import (
    FORMAT,
    parsing,
    read_json,
    write_figure,
    write_json,
    write_text,
    writing,
)
from torchnorms.model.statistics import Estimate
from torchnorms.plotting.sweeps import Point, sweep_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """What a sweep has finished. `pandas.DataFrame(sweep.rows)` is its results.csv."""

    folder: Path
    keys: list[str]  # those that were swept
    settings: list[Row]  # each with its `values`, its `job` and `runs`, or else a `failure`

    @functools.cached_property
    def _finished(self) -> list[tuple[Row, Result]]:
        finished = []
        for setting in self.settings:
            path = self.folder / "settings" / setting.get("job", "") / "result.json"
            if "failure" not in setting and path.is_file():
                result = read_result(path)
                if len(result.runs) >= (runs := setting["runs"] or len(result.runs)):
                    finished.append((setting, result.of_first(runs)))
        return finished

    @functools.cached_property
    def results(self) -> list[tuple[dict[str, Any], Result]]:
        """Each finished setting's swept values, and its result."""
        return [(setting["values"], result) for setting, result in self._finished]

    @functools.cached_property
    def rows(self) -> list[Row]:
        return [row for s, r in self._finished for row in tables.rows_of(s["values"], s["job"], r)]

    @functools.cached_property
    def differences(self) -> list[Row]:
        """Paired differences between fixed norms, as in differences.csv."""
        if not any(map(tables.is_of_norm, self.keys)):
            return []
        fixed = ((s["values"], r) for s, r in self._finished if len(r.runs) == 1)
        return tables.paired_differences([(values, r.best.samples) for values, r in fixed])

    @property
    def failures(self) -> list[tuple[dict[str, Any], str]]:
        return [(s["values"], s["failure"]) for s in self.settings if "failure" in s]

    def plot(self) -> "Figure":
        """A curve over one key, or maps of the payoff and of the winning norm over two."""
        points = [_point(values, result) for values, result in self.results]
        compared = [key for key in self.keys if key in tables.NORM_KEYS]
        return sweep_figure(points, self.keys, compared)

    def __repr__(self) -> str:
        return f"<Sweep of {len(self.settings)} settings over {', '.join(self.keys) or 'no key'}>"


def _point(values: dict[str, Any], result: Result) -> Point:
    runs = [run.payoff.mean for run in result.runs]
    payoff = Estimate.of(runs) if len(runs) > 1 else result.best.payoff
    return Point(values, payoff, runs, result.baseline.payoff.mean, result.best.norm.pattern)


def read_sweep(folder: Path) -> Sweep:
    file = folder / "sweep.json"
    if not file.exists():  # the folder of `reproduce`, whose jobs are known by their configs
        jobs = sorted(path.name for path in (folder / "settings").iterdir())
        return Sweep(folder.absolute(), [], [{"values": {}, "job": j, "runs": 0} for j in jobs])
    with parsing(file):
        stored = read_json(file)
        return Sweep(folder.absolute(), list(stored["keys"]), list(stored["settings"]))


def run_sweep(
    settings: list[Setting], folder: Path, scheduler: str | None, progress: Progress | None
) -> Sweep:
    jobs = [setting.job for setting in settings if isinstance(setting.job, Job)]
    record = _record(settings, jobs, folder)
    if _stored(folder) == record | {"finished": True} and os.path.exists(folder / "results.csv"):
        return read_sweep(folder)
    if scheduler:
        from torchnorms.experiment.cluster import connected

        with connected(scheduler):  # a wrong address shows before anything is written
            pass
    else:
        jobs[0].checked_engine()
    with locked_folder(folder, "sweep"):
        record = _record(settings, jobs, folder)
        write_json(folder / "sweep.json", record)
        write_text(folder / "config.yaml", config_text(_shared_config(jobs)))
        for name, text in jobs[0].config.files.items():
            if name in record["fixed"]:
                write_text(folder / name, text)
        names = _columns(record["keys"], jobs)
        entries = {id(s.job): entry for s, entry in zip(settings, record["settings"], strict=True)}
        for entry in record["settings"]:
            _tell_failure(entry)
        known = _finished_rows(jobs, entries, folder)
        write_text(folder / "results.csv", tables.csv_text(names, chain(*known.values())))
        rest = [job for job in jobs if id(job) not in known]
        for job, outcome in run_jobs(rest, folder, scheduler, progress):
            entry = entries[id(job)]
            if isinstance(outcome, Failure):
                entry["failure"] = outcome.message
                _tell_failure(entry)
            else:
                rows = tables.rows_of(entry["values"], job.id, outcome)
                _append(folder / "results.csv", tables.csv_text(names, rows, header=False))
        sweep = Sweep(folder.absolute(), record["keys"], record["settings"])
        _write_tables(sweep, names)
        write_json(folder / "sweep.json", record | {"finished": True})
        return sweep


def _stored(folder: Path) -> dict[str, Any]:
    check_folder_kind(folder, "sweep")
    return read_json(folder / "sweep.json") if os.path.exists(folder / "sweep.json") else {}


def _record(settings: list[Setting], jobs: list[Job], folder: Path) -> dict[str, Any]:
    """What sweep.json holds. A key that neither this sweep nor an earlier one varies must agree."""
    keys, fixed = list(settings[0].values), dict(jobs[0].keys)
    defaults: dict[str, Any] = {}
    for job in jobs:
        fixed = {k: v for k, v in fixed.items() if k in job.keys and job.keys[k] == v}
        defaults |= {k: v for k, v in job.config.later_defaults.items() if k in job.keys}
    varied = set()  # keys added later; any other that `fixed` lacks has its default
    fixed = {key: value for key, value in fixed.items() if key not in keys}
    if before := _stored(folder):
        with parsing(folder / "sweep.json"):
            varied = set(before.get("varied", []))
            old = {k: v for k, v in defaults.items() if k not in varied} | before["fixed"]
        old = {key: value for key, value in old.items() if key in fixed}
        fixed = {key: fixed[key] for key in old}
        if changes := differences(old, fixed):
            raise refusal(
                "output",
                f"{folder} holds another sweep; choose another folder, or sweep over both values. "
                "They differ in:" + "".join(f"\n  {change}" for change in changes),
            )
    listed = [
        {"values": values, "job": job.id, "runs": job.runs}
        if isinstance(job, Job)
        else {"values": values, "failure": job.message}
        for values, job in settings
    ]
    varied |= defaults.keys() - fixed.keys()
    fixed = without_defaults(fixed, defaults)
    record = {"format": FORMAT, "finished": False, "keys": keys, "fixed": fixed, "settings": listed}
    return record | ({"varied": sorted(varied)} if varied else {})


def _shared_config(jobs: list[Job]) -> dict[str, Any]:
    """The keys that all settings share."""
    shared = jobs[0].config.to_dict()
    for job in jobs:
        for name, value in list(shared.items()):
            other = job.config.keys.get(name)
            if isinstance(value, dict) and isinstance(other, dict) and name != "norm":
                shared[name] = {k: v for k, v in value.items() if other.get(k, ...) == v}
            elif other != value:
                del shared[name]
    return shared


def _columns(keys: list[str], jobs: list[Job]) -> list[str]:
    optional = []
    if any(job.config.evolution.objective != "mean" for job in jobs):
        optional += ["objective"]
    if any(job.config.sanctioning.non_enforcers for job in jobs):
        optional += ["enforcer_payoff", "non_enforcer_payoff"]
    roles = dict.fromkeys(role for job in jobs for role in job.config.game.roles)
    return tables.columns(keys, roles, optional)


def _finished_rows(jobs: list[Job], entries: dict[int, Row], folder: Path) -> dict[int, list[Row]]:
    rows = {}
    for job in jobs:
        if isinstance(outcome := stored_outcome(job, folder), Result):  # failures come in turn
            rows[id(job)] = tables.rows_of(entries[id(job)]["values"], job.id, outcome)
    return rows


def _tell_failure(entry: Row) -> None:
    if "failure" in entry:
        words = " ".join(f"{key}={value}" for key, value in entry["values"].items())
        logging.getLogger("torchnorms").error(f"{words} failed: {entry['failure']}".strip())


def _append(path: Path, text: str) -> None:
    """Whole rows or none."""
    with writing(path), path.open("ab", buffering=0) as file:
        size, left = file.tell(), text.encode(errors="backslashreplace")
        try:
            while left:
                left = left[file.write(left) :]
        except OSError:
            file.truncate(size)
            raise


def _write_tables(sweep: Sweep, names: list[str]) -> None:
    write_text(sweep.folder / "results.csv", tables.csv_text(names, sweep.rows))
    for stale in "differences.csv", "sweep.png":
        with writing(sweep.folder / stale):
            (sweep.folder / stale).unlink(missing_ok=True)
    if pairs := sweep.differences:
        write_text(sweep.folder / "differences.csv", tables.csv_text(list(pairs[0]), pairs))
    if sweep.rows and sweep.keys:
        write_figure(sweep.folder / "sweep.png", sweep.plot())
