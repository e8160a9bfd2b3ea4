"""One job in its folder, from wherever that has got to, to its result and its histories."""

import contextlib
import dataclasses
import functools
import json

from torchnorms.base.errors import InputError, log
from torchnorms.base.progress import Progress, silent
from torchnorms.config.schema import Config
from torchnorms.experiment.folders.folder import Folder
from torchnorms.experiment.folders.history_tables import TABLES, history_files, is_history_table
from torchnorms.experiment.folders.run_folder import RunFolder
from torchnorms.experiment.histories import check_record, with_histories
from torchnorms.experiment.results import Result
from torchnorms.experiment.running.cluster import on_cluster
from torchnorms.experiment.running.runner import run_cohort
from torchnorms.files.records import FORMAT, parsing, read_json

RECORDED = "history.json"  # what the tables hold, and of how many runs
_FILES = (*TABLES, "history.png", RECORDED)


def stored_result(folder: RunFolder) -> Result | None:
    """What is wrong with the job or its folder shows here, before any work is done."""
    config = folder.job.config
    check_record([config])
    if config.record and not _has_histories(folder.folder):
        folder.folder.check_lacks(_FILES)  # files of those names are somebody else's
    if result := folder.finished():
        folder.mend(result)
        return _keep_histories(folder.folder, result, config, is_new=False)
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
    return _keep_histories(folder.folder, outcome, config, is_new=True)


def _has_histories(folder: Folder) -> bool:
    """Folders of the first releases have no RECORDED, and are told by their tables' columns."""
    is_ours = (is_history_table(folder.path / name) for name in TABLES)
    return folder.check_kind() and (folder.has(RECORDED) or any(is_ours))


def _keep_histories(folder: Folder, result: Result, config: Config, is_new: bool) -> Result:
    """Write those that the config records, or renew them: more runs may change the best norm."""
    stored, runs = {}, len(result.runs)
    with contextlib.suppress(InputError), parsing(folder.path):
        stored = read_json(folder.path / RECORDED)
        if stored["runs"] != runs and not config.record:
            config = dataclasses.replace(config, record=stored["record"], every=stored["every"])
    outdated = stored.get("runs", runs) != runs or (is_new and not stored and result.best.run)
    if outdated and _has_histories(folder):
        folder.remove(_FILES[:-1])
        if not config.record:
            log.warning("The histories were of an earlier best norm. `record` writes them anew.")
    result = with_histories(result, config)
    if config.record:
        picture = {"history.png": functools.partial(result.plot, config.record)}
        asked = {"format": FORMAT, "record": config.record, "every": config.every, "runs": runs}
        tables = history_files([({}, result._recording)])
        folder.mend({**tables, **picture, RECORDED: json.dumps(asked)})
    return result
