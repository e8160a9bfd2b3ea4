"""What the commands `train` and `evaluate` do once their arguments are parsed."""

import logging
import os
from pathlib import Path

from torchnorms.base.errors import InputError
from torchnorms.base.progress import progress_bar
from torchnorms.cli import console
from torchnorms.config.overrides import first_layer, overrides_document
from torchnorms.config.resolve import resolved
from torchnorms.experiment.folders.output_folder import new_output
from torchnorms.experiment.folders.run_folder import RunFolder
from torchnorms.experiment.histories import check_record, with_histories, write_histories
from torchnorms.experiment.jobs import Failure, Job
from torchnorms.experiment.results import Result
from torchnorms.experiment.running.runner import run_job
from torchnorms.files.storage import write_figure
from torchnorms.files.yaml_reader import Document


def run(command: str, source: Document, overrides: list[str]) -> None:
    layers = first_layer(source).over(overrides_document(overrides))
    job = Job(command, resolved(layers))
    path = output_of(job, source)
    folder = RunFolder(path, job)
    if "sweep" in layers.given:
        _notice(f"The `sweep` section is for `torchnorms sweep {command}`, and is not used here.")
    if job.searches and job.config.norm.rules:
        _notice("`norm` is for evaluate, and is not used here. `evolution.start` starts from one.")
    check_record([job.config])
    result = folder.finished()
    if result:
        print(f"{path} is finished.")
        folder.restore_missing()
    else:
        result = _computed(folder)
        if os.path.exists(path / "report.html"):
            _notice("report.html is of the earlier result; `explain` writes it anew.")
    print(f"\n{result}\n\nSaved in {path}{_recorded(result, job, path)}")
    where = os.path.join(".", path) if str(path).startswith("-") else path
    print(f"  {console.shell_command(console.program('tensorboard'), '--logdir', where)}")
    print(f"  {console.shell_command(console.program('torchnorms'), 'explain', where)}")


def _recorded(result: Result, job: Job, path: Path) -> str:
    """Write what the config records, and say in which files."""
    result = with_histories(result, job.config)
    if not result._recording:
        return ""
    names = write_histories(path, [({}, result._recording)])
    write_figure(path / "history.png", result.plot(job.config.record))
    return f", with {', '.join(names)} and history.png"


def output_of(job: Job, source: Document) -> Path:
    output = job.config.output
    return Path(os.path.expanduser(output)) if output else new_output(Path(source.name).stem)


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
