"""The folder of one job: its config, sources, checkpoint, events and result."""

import contextlib
import functools
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from torchnorms.base.errors import refusal
from torchnorms.experiment.folders.job_record import JOB, compare_record, write_record
from torchnorms.experiment.folders.output_folder import check_folder_kind, locked_folder, note_end
from torchnorms.experiment.job_state import JobState
from torchnorms.experiment.jobs import RUNS, Job
from torchnorms.experiment.results import Result, read_result
from torchnorms.experiment.tensorboard.log import TensorBoardLog
from torchnorms.files.records import parsing, read_checkpoint, write_checkpoint, write_json
from torchnorms.files.storage import StorageError, write_figure, write_text


class RunFolder:
    def __init__(self, path: Path, job: Job, alone: bool = True) -> None:
        """A folder that is not `alone` is a sweep's: it draws no figures, and may hold more runs
        than the job asks for."""
        self.path, self.job, self.alone = path, job, alone
        self._log: TensorBoardLog | None = None

    def _runs_there(self) -> int:
        """How many runs the folder was last asked for, if it is this job's."""
        check_folder_kind(self.path, "run")
        if not os.path.exists(self.path / JOB):
            if os.path.exists(self.path / "result.json") and not self._saved():
                raise refusal(
                    "output",
                    f"{self.path} holds a result.json, and no {JOB} that says whose it is; "
                    "move it away, or choose another folder",
                )
            return 0
        changes, runs = compare_record(self.path, self.job)
        if self.alone and runs > self.job.runs:
            changes.insert(0, f"{RUNS}: {runs} there, {self.job.runs} here (it may only grow)")
        if changes:
            listed = "".join(f"\n  {change}" for change in changes[:12])
            more = f"\n  and {len(changes) - 12} more" if changes[12:] else ""
            raise refusal(
                "output",
                f"{self.path} holds another experiment; choose another folder. They differ in:"
                f"{listed}{more}",
            )
        return runs

    def finished(self) -> Result | None:
        """The result, if the folder has it. This writes nothing."""
        if not self._runs_there() or not os.path.exists(self.path / "result.json"):
            return None
        result = read_result(self.path / "result.json")
        return result.of_first(self.job.runs) if len(result.runs) >= self.job.runs else None

    @contextlib.contextmanager
    def opened(self) -> Iterator[JobState]:
        """The work as it was last saved."""
        self._runs_there()
        self._saved()  # what is wrong with the folder shows before anything is written
        with locked_folder(self.path, "run"):
            runs, saved = self._runs_there(), self._saved()
            runs = max(runs, saved["size"] if saved else 0)
            if runs > self.job.runs:
                raise refusal(RUNS, f"{self.path} has begun {runs} runs; ask for at least those")
            with parsing(self.path / "checkpoint.json"):
                state = JobState(self.job, saved)
            write_record(self.path, self.job)
            for name, text in self._inputs().items():
                write_text(self.path / name, text)
            logged = saved["logged"] if saved and saved["size"] == self.job.runs else 0
            self._log = TensorBoardLog(self.path, logged, figures=self.alone)
            yield state

    def _saved(self) -> dict[str, Any] | None:
        file = self.path / "checkpoint.json"
        if not os.path.exists(file):
            return None
        saved = read_checkpoint(file)
        if saved["job"] != self.job.id:
            raise refusal("output", f"{file} is not this job's; choose another folder")
        return saved

    def _inputs(self) -> dict[str, str | bytes]:
        return self.job.config.files | {"config.yaml": config_text(self.job.config.keys)}

    def restore_missing(self) -> None:
        """Write a finished folder's config and sources where they are gone, if it is writable."""
        for name, text in self._inputs().items():
            if not os.path.lexists(self.path / name):
                with contextlib.suppress(StorageError):
                    write_text(self.path / name, text)

    def save(self, state: JobState) -> None:
        """Events come first: those past a checkpoint are purged, and missing ones stay missing."""
        assert self._log is not None
        self._log.log(state)
        if state.run_batch:
            own = {"job": self.job.id, "size": self.job.runs, "logged": self._log.logged}
            write_checkpoint(self.path / "checkpoint.json", own | state.saved())

    def finish(self, state: JobState) -> Result:
        assert self._log is not None
        self.save(state)
        result = state.result()
        self._log.close_with(state, result)
        if self.alone:
            write_figure(self.path / "result.png", result.plot())
            note_end(self.path, engine=result.engine, device=result.device)
        write_json(self.path / "result.json", result.to_json())
        return result


class _Dumper(yaml.SafeDumper):
    """Quotes text that would be read as a number, and keeps a list of plain values on one line."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        risky = not data[:1].isalpha() or data.lower() in ("none", "nan", "inf", "infinity")
        return self.represent_scalar("tag:yaml.org,2002:str", data, "'" if risky else None)

    def represent_list(self, data: Any) -> yaml.SequenceNode:
        flat = not any(isinstance(item, list | dict) for item in data)
        return self.represent_sequence("tag:yaml.org,2002:seq", data, flat)

    def ignore_aliases(self, data: Any) -> bool:
        """The parts of a config are written apart, and their anchors would clash."""
        return True


_Dumper.add_representer(str, _Dumper.represent_str)
_Dumper.add_representer(list, _Dumper.represent_list)


def config_text(keys: dict[str, Any]) -> str:
    lines = []
    for name, value in keys.items():
        if isinstance(value, dict) and value:
            texts = [
                _text(_Part(repr((name, item)), {name: dict([item])})) for item in value.items()
            ]
            lines += [texts[0], *(text.partition("\n")[2] for text in texts[1:])]
        else:
            lines.append(_text(_Part(repr((name, value)), {name: value})))
    return "".join(lines) or "{}\n"


@dataclass(frozen=True)
class _Part:
    spelled: str  # tells 1 from 1.0 and from True
    keys: dict[str, Any] = field(compare=False)


@functools.lru_cache(1024)
def _text(part: _Part) -> str:
    """Kept, since YAML is slow to write and a sweep's settings have most keys in common."""
    return yaml.dump(part.keys, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100)
