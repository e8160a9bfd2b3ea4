"""The folder of one job: its config, sources, checkpoint, events and result."""

import contextlib
from pathlib import Path
from typing import Any

from torchnorms.base.errors import refusal
from torchnorms.experiment.folders.config_file import config_text
from torchnorms.experiment.folders.folder import Folder
from torchnorms.experiment.folders.job_record import JOB, compare_record, write_record
from torchnorms.experiment.folders.provenance import note_end, note_start
from torchnorms.experiment.folders.result_file import read_result
from torchnorms.experiment.job_state import JobState, searched
from torchnorms.experiment.jobs import RUNS, Job
from torchnorms.experiment.results import Result
from torchnorms.experiment.tensorboard.log import TensorBoardLog
from torchnorms.files.records import parsing, read_checkpoint, write_checkpoint, write_json
from torchnorms.files.storage import StorageError


class RunFolder:
    def __init__(self, path: Path, job: Job, of_sweep: bool = False) -> None:
        """A sweep's has no figures, and may hold more runs than the job asks for."""
        self.path, self.job, self.of_sweep = path, job, of_sweep
        self.folder = Folder(path, "run")
        self._log: TensorBoardLog | None = None
        self._logged = 0  # generations, by its checkpoint
        self._dependencies: Any = None  # as job.json has them

    def _runs_there(self) -> int:
        """How many runs the folder was last asked for, if it is this job's."""
        if not self.folder.check_kind():
            return 0
        if not self.folder.has(JOB):
            if self.folder.has("result.json") and not self._saved():
                raise refusal(
                    "output",
                    f"{self.path} holds a result.json, and no {JOB} that says whose it is; "
                    "move it away, or choose another folder",
                )
            return 0
        changes, stored = compare_record(self.path, self.job)
        if (runs := stored["runs"]) > self.job.runs and not self.of_sweep:
            changes.insert(0, f"{RUNS}: {runs} there, {self.job.runs} here (it may only grow)")
        self.folder.check_same(changes)
        self.folder.check_current(stored["dependencies"])
        return runs

    def finished(self) -> Result | None:
        """The result, if the folder has it. This writes nothing."""
        if not (self._runs_there() and self.folder.has("result.json")):
            return None
        result = read_result(self.path / "result.json")
        return result.of_first(self.job.runs) if self.job.is_served_by(result) else None

    def begin_from(self, result: Result) -> None:
        """With the norms that a search has found, so that they are only scored again."""
        if self.job.searches and not self.folder.has("checkpoint.json"):
            own = {"job": self.job.id, "size": len(result.runs), "logged": 0}
            write_record(self.path, self.job, {})
            write_checkpoint(self.path / "checkpoint.json", own | searched(result, self.job))

    def locked(self) -> contextlib.AbstractContextManager[None]:
        """For a job by itself. Those of a sweep are covered by the sweep's lock."""
        self._saved()  # what is wrong with the folder shows before anything is written
        return self.folder.locked()

    def resumed(self) -> JobState:
        """The work as it was last saved. A sweep's folder is made only once it has work to keep."""
        if (runs := self._runs_there()) and self.folder.has("result.json"):
            self.begin_from(read_result(self.path / "result.json"))
        saved = self._saved()
        if (runs := max(runs, saved["size"] if saved else 0)) > self.job.runs:
            raise refusal(RUNS, f"{self.path} has begun {runs} runs; ask for at least those")
        with parsing(self.path / "checkpoint.json"):
            state = JobState(self.job, saved)
        self._logged = saved["logged"] if saved and saved["size"] == self.job.runs else 0
        if not self.of_sweep:
            self._begun(state)
        return state

    def _begun(self, state: JobState) -> TensorBoardLog:
        """Writes what says whose the folder is, and keeps that up to date."""
        if self.of_sweep and not self._log:
            note_start(self.path, "run")
        if (dependencies := state.dependencies()) != self._dependencies:
            write_record(self.path, self.job, dependencies)
            self._dependencies = dependencies
        if not self._log:
            self.folder.write(self._inputs(self.job.config.keys))
            self._log = TensorBoardLog(self.path, self._logged, figures=not self.of_sweep)
        return self._log

    def _saved(self) -> dict[str, Any] | None:
        if not self.folder.has("checkpoint.json"):
            return None
        saved = read_checkpoint(file := self.path / "checkpoint.json")
        if saved["job"] != self.job.id:
            raise refusal("output", f"{file} is not this job's; choose another folder")
        self.folder.check_current(saved.get("dependencies", {}))
        return saved

    def _inputs(self, keys: dict[str, Any]) -> dict[str, Any]:
        return self.job.config.files | {"config.yaml": config_text(keys)}

    def mend(self, result: Result | None = None) -> None:
        """A finished folder that cannot be written still gives its result."""
        files = self._inputs(result.settings if result else self.job.config.keys)
        files |= {"result.png": result.plot} if result and not self.of_sweep else {}
        with contextlib.suppress(StorageError):
            self.folder.mend(files if self.folder.has("result.json") else {})

    def save(self, state: JobState) -> None:
        """Events come first: those past a checkpoint are purged, and missing ones stay missing."""
        if state.run_batch:
            (log := self._begun(state)).log(state)
            own = {"job": self.job.id, "size": self.job.runs, "logged": log.logged}
            write_checkpoint(self.path / "checkpoint.json", own | state.saved())

    def finish(self, state: JobState) -> Result:
        self.save(state)
        result = state.result()
        self._begun(state).close_with(state, result)
        if not self.of_sweep:
            self.folder.write({"result.png": result.plot})
            note_end(self.path, engine=result.engine, device=result.device)
        write_json(self.path / "result.json", result.to_json())
        return result
