"""The folder of an invasion: its config and sources, its record, its tables and its picture."""

from pathlib import Path
from typing import Any

from torchnorms.base.progress import Progress
from torchnorms.experiment.folders.config_file import config_text
from torchnorms.experiment.folders.folder import Files, Folder
from torchnorms.experiment.invasion.playing import played
from torchnorms.experiment.invasion.request import InvasionRequest
from torchnorms.experiment.invasion.results import Invasion, InvasionMatrix, from_record
from torchnorms.experiment.invasion.views import TABLES, rows_of
from torchnorms.experiment.jobs import Job, differences
from torchnorms.files.records import read_checkpoint, write_checkpoint
from torchnorms.files.tables import csv_text

RECORD = "invasion.json"
_ADVICE = "Restore it, or move it away and repeat the command that made it"


def read_invasion(folder: Path) -> Invasion | InvasionMatrix:
    return from_record(read_checkpoint(folder / RECORD, _ADVICE))


def run_invasion(
    request: InvasionRequest, path: Path, progress: Progress
) -> Invasion | InvasionMatrix:
    """A folder that has the record plays nothing, and gets back the files that it has lost."""
    folder = Folder(path, "invasion")
    if record := _stored(request, folder):
        folder.mend(_derived(request, record))
        return from_record(record)
    with folder.locked():
        if not (record := _stored(request, folder)):
            record = played(request, progress)
            record["dependencies"] = Job("evaluate", request.config).dependencies()
            write_checkpoint(path / RECORD, record)
        folder.write(_derived(request, record))
    return from_record(record)


def _derived(request: InvasionRequest, record: dict[str, Any]) -> Files:
    found = from_record(record)
    files = request.config.files | {"config.yaml": config_text(record["config"])}
    for name in TABLES:
        rows = rows_of(found, name)
        files[f"{name}.csv"] = csv_text(list(rows[0]), rows)
    return {**files, "invasion.png": found.plot}


def _stored(request: InvasionRequest, folder: Folder) -> dict[str, Any] | None:
    if not (folder.check_kind() and folder.has(RECORD)):
        return None
    record, defaults = read_checkpoint(folder.path / RECORD, _ADVICE), request.config.later_defaults
    folder.check_same(differences(defaults | record["identity"], defaults | request.identity))
    folder.check_current(record.get("dependencies", {}))
    return record
