"""A run folder's histories, which stay those of its best norm when more runs change that."""

import contextlib
import dataclasses
import functools
import json

from torchnorms.base.errors import InputError, log
from torchnorms.config.schema import Config
from torchnorms.experiment.folders.folder import Folder
from torchnorms.experiment.folders.history_tables import TABLES, history_files, is_history_table
from torchnorms.experiment.histories import with_histories
from torchnorms.experiment.results import Result
from torchnorms.files.records import FORMAT, parsing, read_json

RECORDED = "history.json"  # what the tables hold, and of how many runs
_FILES = (*TABLES, "history.png", RECORDED)


def check_room(folder: Folder) -> None:
    """Refuse to record over files of those names that are somebody else's."""
    if not _has_histories(folder):
        folder.check_lacks(_FILES)


def _has_histories(folder: Folder) -> bool:
    """Folders of the first releases have no RECORDED, and are told by their tables' columns."""
    is_ours = (is_history_table(folder.path / name) for name in TABLES)
    return folder.check_kind() and (folder.has(RECORDED) or any(is_ours))


def keep_histories(folder: Folder, result: Result, config: Config, is_new: bool) -> Result:
    """Write those that the config records, or renew those of fewer runs."""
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
