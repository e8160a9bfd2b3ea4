"""The folder of an invasion: its config and sources, its record, its tables and its picture."""

import os
from pathlib import Path
from typing import Any

from torchnorms.base.errors import refusal
from torchnorms.base.progress import Progress
from torchnorms.experiment.folders.output_folder import check_folder_kind, locked_folder
from torchnorms.experiment.folders.run_folder import config_text
from torchnorms.experiment.invasion.playing import played
from torchnorms.experiment.invasion.request import Request
from torchnorms.experiment.invasion.results import Invasion, InvasionMatrix, from_record
from torchnorms.experiment.invasion.views import TABLES, rows_of
from torchnorms.experiment.jobs import differences
from torchnorms.files.records import read_checkpoint, write_checkpoint
from torchnorms.files.storage import write_figure, write_text
from torchnorms.files.tables import csv_text

RECORD = "invasion.json"
_ADVICE = "Restore it, or move it away and repeat the command that made it"


def read_invasion(folder: Path) -> Invasion | InvasionMatrix:
    return from_record(read_checkpoint(folder / RECORD, _ADVICE))


def run_invasion(
    request: Request, folder: Path, progress: Progress | None
) -> Invasion | InvasionMatrix:
    """A folder that has the record plays nothing, and gets back the files that it has lost."""
    check_folder_kind(folder, "invasion")
    record = _stored(request, folder)
    if record and all(os.path.lexists(folder / name) for name in _names(request)):
        return from_record(record)
    with locked_folder(folder, "invasion"):
        if not (record := _stored(request, folder)):
            write_checkpoint(folder / RECORD, record := played(request, progress))
        found = from_record(record)
        texts = request.config.files | {"config.yaml": config_text(request.config.keys)}
        for name in TABLES:
            rows = rows_of([found] if isinstance(found, Invasion) else found.invasions, name)
            texts[f"{name}.csv"] = csv_text(list(rows[0]), rows)
        for name, text in texts.items():
            write_text(folder / name, text)
        write_figure(folder / "invasion.png", found.plot())
    return found


def _names(request: Request) -> list[str]:
    return [*request.config.files, "config.yaml", *(f"{t}.csv" for t in TABLES), "invasion.png"]


def _stored(request: Request, folder: Path) -> dict[str, Any] | None:
    if not os.path.exists(folder / RECORD):
        return None
    record, defaults = read_checkpoint(folder / RECORD, _ADVICE), request.config.later_defaults
    if changes := differences(defaults | record["identity"], defaults | request.identity):
        raise refusal(
            "output",
            f"{folder} holds another invasion; choose another folder. They differ in:"
            + "".join(f"\n  {change}" for change in changes[:12]),
        )
    return record
