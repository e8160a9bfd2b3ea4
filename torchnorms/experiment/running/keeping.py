"""One job in its folder, from wherever that has got to, to its result and its histories."""

from torchnorms.base.errors import InputError
from torchnorms.base.progress import Progress
from torchnorms.experiment.folders.run_folder import RunFolder
from torchnorms.experiment.folders.run_histories import check_room, keep_histories
from torchnorms.experiment.histories import check_record
from torchnorms.experiment.jobs import Failure
from torchnorms.experiment.results import Result
from torchnorms.experiment.running.runner import run_job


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


def new_result(folder: RunFolder, progress: Progress | None) -> Result:
    config = folder.job.config
    if config.scheduler:
        from torchnorms.experiment.running.cluster import on_cluster

        ((_, outcome),) = on_cluster([folder], config.scheduler, progress)
    else:
        outcome = run_job(folder, progress)
    if isinstance(outcome, Failure):
        raise InputError(outcome.message)
    return keep_histories(folder.folder, outcome, config, is_new=True)
