"""The folder of a sweep: its tables, its record, and a run folder for each setting."""

import functools
import logging
import os
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from torchnorms.base.errors import InputError, refusal
from torchnorms.base.progress import Progress
from torchnorms.experiment.batch import run_jobs, stored_outcome
from torchnorms.experiment.jobs import Failure, Job, differences, without_defaults
from torchnorms.experiment.output_folder import check_folder_kind, locked_folder
from torchnorms.experiment.results import Result, read_result
from torchnorms.experiment.run_folder import config_text
from torchnorms.experiment.survival import declares_death
from torchnorms.experiment.sweep import tables
from torchnorms.experiment.sweep.settings import Setting
from torchnorms.experiment.sweep.tables import Row
from torchnorms.files.encoding import read_bytes
from torchnorms.files.storage import (
    FORMAT,
    MOST_BYTES,
    parsing,
    read_json,
    retried,
    write_figure,
    write_json,
    write_text,
    writing,
)
from torchnorms.files.stored_types import typed
from torchnorms.model.statistics import Estimate
from torchnorms.plotting.sweeps import Point, sweep_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ADVICE = "Move it away, and repeat the sweep's command; finished settings are not computed again"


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
            if "failure" not in setting and os.path.isfile(path):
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
        return tables.paired_differences([(values, r.best) for values, r in fixed])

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
    parts = [run.payoff for run in result.runs]
    payoff = Estimate.of_mean(runs, parts) if len(runs) > 1 else result.best.payoff
    return Point(values, payoff, runs, result.baseline.payoff.mean, result.best.norm.pattern)


def read_sweep(folder: Path) -> Sweep:
    file = folder / "sweep.json"
    if not file.exists():  # the folder of `reproduce`, whose jobs are known by their configs
        jobs = sorted(path.name for path in (folder / "settings").iterdir())
        return Sweep(folder.absolute(), [], [{"values": {}, "job": j, "runs": 0} for j in jobs])
    stored = _read_record(file)
    sweep = Sweep(folder.absolute(), stored["keys"], stored["settings"])
    results = (folder / "settings" / s["job"] / "result.json" for s in sweep.settings if _ran(s))
    if stored["finished"] and (lost := [path for path in results if not os.path.exists(path)]):
        logging.getLogger("torchnorms").warning(
            f"warning: {len(lost)} of this sweep's results are missing, the first being "
            f"{lost[0]}. Repeat the sweep's command to compute them again."
        )
    return sweep


def _ran(setting: Row) -> bool:
    return "failure" not in setting


def _read_record(file: Path) -> dict[str, Any]:
    stored: dict[str, Any] = {"varied": []} | read_json(file, _ADVICE)
    hints = {"finished": bool, "keys": list[str], "fixed": dict, "varied": list[str]}
    with parsing(file, _ADVICE):
        for key, hint in (hints | {"settings": list[dict]}).items():
            typed(stored[key], hint, key)
        if not stored["settings"]:
            raise ValueError("it has no settings")
        for number, setting in enumerate(stored["settings"]):
            name = f"settings[{number}]"
            values = typed(setting["values"], dict, f"{name}.values")
            if set(values) != set(stored["keys"]):
                raise ValueError(f"{name}.values are not those of the swept keys")
            typed(setting.get("failure", ""), str, f"{name}.failure")
            if _ran(setting) or "job" in setting:
                if not typed(setting["job"], str, f"{name}.job").isalnum():
                    raise ValueError(f"{name}.job is no job's id")
                if typed(setting["runs"], int, f"{name}.runs") < 1:
                    raise ValueError(f"{name}.runs must be at least 1")
    return stored


def run_sweep(
    settings: list[Setting], folder: Path, scheduler: str | None, progress: Progress | None
) -> Sweep:
    jobs = [setting.job for setting in settings if isinstance(setting.job, Job)]
    record = _record(settings, jobs, folder)
    names = _columns(record["keys"], jobs)
    if _stored(folder) == {"varied": []} | record | {"finished": True}:
        sweep = Sweep(folder.absolute(), record["keys"], record["settings"])
        if _is_whole(sweep, names):
            return sweep
        logging.getLogger("torchnorms").info(f"Files in {folder} are missing or changed. Mending.")
    if scheduler:
        from torchnorms.experiment.cluster import connected

        with connected(scheduler):  # a wrong address shows before anything is written
            pass
    else:
        jobs[0].check_machine()
    with locked_folder(folder, "sweep"):
        record = _record(settings, jobs, folder)
        write_json(folder / "sweep.json", record)
        write_text(folder / "config.yaml", config_text(_shared_config(jobs)))
        for name, text in jobs[0].config.files.items():
            if name in record["fixed"]:
                write_text(folder / name, text)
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
    return _read_record(folder / "sweep.json") if os.path.exists(folder / "sweep.json") else {}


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
        varied = set(before["varied"])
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
    if any(declares_death(job.config.game) for job in jobs):
        optional += ["survived"]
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
    texts = {"results.csv": tables.csv_text(names, sweep.rows)}
    if pairs := sweep.differences:
        texts["differences.csv"] = tables.csv_text(list(pairs[0]), pairs)
    return texts


def _is_whole(sweep: Sweep, names: list[str]) -> bool:
    """Whether every setting has its result, and the tables say what those say."""
    others = ["config.yaml", *(["sweep.png"] if sweep.keys else [])]
    try:
        return (
            len(sweep.results) == sum(map(_ran, sweep.settings))
            and all(os.path.exists(sweep.folder / name) for name in others)
            and all(
                read_bytes(sweep.folder / name, MOST_BYTES)
                == text.encode(errors="backslashreplace")
                for name, text in _tables(sweep, names).items()
            )
        )
    except InputError:
        return False


def _write_tables(sweep: Sweep, names: list[str]) -> None:
    for stale in sweep.folder / "differences.csv", sweep.folder / "sweep.png":
        with writing(stale):
            retried(stale, functools.partial(stale.unlink, missing_ok=True))
    for name, text in _tables(sweep, names).items():
        write_text(sweep.folder / name, text)
    if sweep.rows and sweep.keys:
        write_figure(sweep.folder / "sweep.png", sweep.plot())
