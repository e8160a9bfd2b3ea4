"""One job in its folder, from wherever that has got to, to its result and its histories."""

from torchnorms.base.progress import Progress, silent
from torchnorms.experiment.folders.run_folder import RunFolder
from torchnorms.experiment.folders.run_histories import check_room, keep_histories
from torchnorms.experiment.histories import check_record
from torchnorms.experiment.results import Result
from torchnorms.experiment.running.cluster import on_cluster
from torchnorms.experiment.running.runner import run_cohort


def stored_result(folder: RunFolder) -> Result | None:
    """What is wrong with the job or its folder shows here, before any work is done."""
    config = folder.job.config
    check_record([config])
    if config.record:
        check_room(folder.folder)
    if result := folder.finished():
        folder.mend(result)
        return keep_histories(folder.folder, result, config, is_new=False)
    if not config.scheduler:
        folder.job.check_machine()
    return None


def new_result(folder: RunFolder, progress: Progress = silent) -> Result:
    config = folder.job.config
    with folder.locked():
        if config.scheduler:
            (ended,) = filter(None, on_cluster([folder], config.scheduler, progress))
        else:
            ended = run_cohort([folder], progress)
        if isinstance(outcome := ended[folder], Exception):
            raise outcome
    return keep_histories(folder.folder, outcome, config, is_new=True)
