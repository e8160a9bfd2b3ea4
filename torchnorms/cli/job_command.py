"""What the commands `train` and `evaluate` do once their arguments are parsed."""

import logging
import os
from pathlib import Path

from torchnorms.base.errors import InputError
from torchnorms.base.progress import progress_bar
from torchnorms.cli import console
from torchnorms.config.resolve import draft_of, resolved
from torchnorms.experiment.folders.folder import output_path
from torchnorms.experiment.folders.history_files import check_room, keep_histories
from torchnorms.experiment.folders.run_folder import RunFolder
from torchnorms.experiment.histories import check_record
from torchnorms.experiment.jobs import Failure, Job
from torchnorms.experiment.results import Result
from torchnorms.experiment.running.runner import run_job
from torchnorms.files.yaml_reader import Document


def run(command: str, source: Document, overrides: list[str]) -> None:
    draft = draft_of(source, overrides, {})
    job = Job(command, resolved(draft))
    path = output_path(job.config.output, Path(source.name).stem)
    folder = RunFolder(path, job)
    if "sweep" in draft.given:
        _notice(f"The `sweep` section is for `torchnorms sweep {command}`, and is not used here.")
    if job.searches and job.config.norm.rules:
        _notice("`norm` is for evaluate, and is not used here. `evolution.start` starts from one.")
    check_record([job.config])
    if job.config.record:
        check_room(folder.folder)
    if result := (stored := folder.finished()):
        print(f"{path} is finished.")
        folder.mend(result)
    else:
        result = _computed(folder)
        if os.path.exists(path / "report.html"):
            _notice("report.html is of the earlier result; `explain` writes it anew.")
    recorded = ", ".join(keep_histories(folder.folder, result, job.config, is_new=not stored))
    print(f"\n{result}\n\nSaved in {path}{recorded and ', with '}{recorded}")
    where = os.path.join(".", path) if str(path).startswith("-") else path
    print(f"  {console.shell_command(console.program('tensorboard'), '--logdir', where)}")
    print(f"  {console.shell_command(console.program('torchnorms'), 'explain', where)}")


def _computed(folder: RunFolder) -> Result:
    job = folder.job
    if not job.config.scheduler:
        job.check_machine()
    warn_of_mistakes(job)
    if os.path.exists(folder.path / "checkpoint.json"):
        print(f"Going on from the checkpoint in {folder.path}.")
    with console.resumable(folder.path), progress_bar(job.command) as progress:
        if not job.config.scheduler:
            return run_job(folder, progress)
        from torchnorms.experiment.running.cluster import on_cluster

        ((_, outcome),) = on_cluster([folder], job.config.scheduler, progress)
    if isinstance(outcome, Failure):
        raise InputError(outcome.message)
    return outcome


def warn_of_mistakes(*jobs: Job) -> None:
    """A user's game or learner may be wrong in ways that still give plausible numbers."""
    parts = "game", "learning"
    own = [j for j in jobs if any(j.config.keys[p]["name"].startswith("sources/") for p in parts)]
    if own:
        from torchnorms.checking.settings import mistakes_in

        if found := mistakes_in(one for job in own for one in job.config.environments):
            said = InputError(*found)
            _notice(f"warning: this game's results may be wrong. check_game says: {said}")


def _notice(text: str) -> None:
    logging.getLogger("torchnorms").warning(text)
