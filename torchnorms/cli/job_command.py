"""What the commands `train` and `evaluate` do once their arguments are parsed."""

import os
from pathlib import Path

from torchnorms.base.errors import InputError, log
from torchnorms.base.progress import progress_bar
from torchnorms.cli import console
from torchnorms.config.dependencies import is_users
from torchnorms.config.resolve import draft_of, resolved
from torchnorms.config.schema import Config
from torchnorms.experiment.folders.folder import output_path
from torchnorms.experiment.folders.run_folder import RunFolder
from torchnorms.experiment.jobs import Job
from torchnorms.experiment.recording import tables_in
from torchnorms.experiment.running.keeping import new_result, stored_result
from torchnorms.files.yaml_reader import Document


def run(command: str, source: Document, overrides: list[str]) -> None:
    draft = draft_of(source, overrides, {})
    job = Job(command, resolved(draft))
    path = output_path(job.config.output, Path(source.name).stem)
    folder = RunFolder(path, job)
    if "sweep" in draft.given:
        log.warning(
            f"The `sweep` section is for `torchnorms sweep {command}`, and is not used here."
        )
    if job.searches and job.config.norm.rules:
        log.warning(
            "`norm` is for evaluate, and is not used here. `evolution.start` starts from one."
        )
    if result := stored_result(folder):
        print(f"{path} is finished.")
    else:
        warn_of_mistakes(job.config)
        if os.path.exists(path / "checkpoint.json"):
            print(f"Going on from the checkpoint in {path}.")
        with console.resumable(path), progress_bar(command) as progress:
            result = new_result(folder, progress)
        if os.path.exists(path / "report.html"):
            log.warning("report.html is of the earlier result; `explain` writes it anew.")
    tables = "".join(f"{table}.csv, " for table in tables_in(result._recording))
    print(f"\n{result}\n\nSaved in {path}" + (tables and f", with {tables[:-2]} and history.png"))
    where = os.path.join(".", path) if str(path).startswith("-") else path
    print(f"  {console.shell_command(console.program('tensorboard'), '--logdir', where)}")
    print(f"  {console.shell_command(console.program('torchnorms'), 'explain', where)}")


def warn_of_mistakes(*configs: Config) -> None:
    """A user's game or learner may be wrong in ways that still give plausible numbers."""
    settings = (setting for config in configs for setting in config.environments)
    own = [s for s in settings if any(is_users(type(p).__module__) for p in (s.game, s.learning))]
    if own:
        from torchnorms.checking.settings import mistakes_in

        if found := mistakes_in(own):
            said = InputError(*found)
            log.warning(f"warning: this game's results may be wrong. check_game says: {said}")
