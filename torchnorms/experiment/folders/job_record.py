"""job.json: what a run folder was computed from, and whether the folder still holds that."""

import contextlib
import os
from pathlib import Path
from typing import Any

from torchnorms.base.errors import InputError, log
from torchnorms.config.dependencies import Dependencies
from torchnorms.config.trees import dotted
from torchnorms.experiment.folders.folder import Folder
from torchnorms.experiment.jobs import Job, differences, source_digest
from torchnorms.files.encoding import as_text, read_bytes
from torchnorms.files.records import FORMAT, MOST_BYTES, parsing, read_json, write_json
from torchnorms.files.stored_types import typed

JOB = "job.json"
_ADVICE = (
    "Restore it, or move it and any result.json away and repeat the command that began this "
    "folder; a search goes on from its checkpoint"
)


def write_record(folder: Path, job: Job, dependencies: Dependencies) -> None:
    record = {"format": FORMAT, "id": job.id, "runs": job.runs, "identity": job.identity}
    write_json(folder / JOB, record | ({"dependencies": dependencies} if dependencies else {}))


def compare_record(folder: Path, job: Job) -> tuple[list[str], dict[str, Any]]:
    """How the folder's job differs from this one, and its record."""
    stored, defaults = read_record(folder), job.config.later_defaults
    changes = differences(defaults | stored["identity"], defaults | job.identity)
    if changes and stored.get("id") == job.id:
        raise InputError(f"{folder / JOB} is damaged ({changes[0]}). {_ADVICE}")
    return changes, stored


def read_record(folder: Path) -> dict[str, Any]:
    stored: dict[str, Any] = {"dependencies": {}} | read_json(folder / JOB, _ADVICE)
    with parsing(folder / JOB, _ADVICE):
        typed(typed(stored["identity"], dict, "identity")["command"], str, "identity.command")
        typed(stored["dependencies"], Dependencies, "dependencies")
        if typed(stored["runs"], int, "runs") < 1:
            raise ValueError("runs must be at least 1")
    return stored


def check_unchanged(folder: Path, settings: dict[str, Any]) -> None:
    """Refuse a result's config and sources if they are not what it was computed from."""
    if not os.path.exists(folder / JOB):
        if os.path.isdir(folder / "sources"):
            log.warning(
                f"warning: {folder} has no {JOB}, so an edit to its sources would go unnoticed."
            )
        return
    record = read_record(folder)
    Folder(folder, "run").check_current(record["dependencies"])
    identity = record["identity"]
    sources = {key: value for key, value in identity.items() if key.startswith("sources/")}
    for name, recorded in sources.items():
        there = os.path.exists(folder / name)
        if not there or not has_digest(folder / name, recorded):
            raise InputError(
                f"{folder / name} {'has changed' if there else 'is missing'} since the run, so "
                "it would not give the run's numbers. Restore it, or move it away and repeat the "
                "command that made the run. To try a change, run it with another `output`"
            )
    keys = {key: value for key, value in identity.items() if key not in ("command", *sources)}
    stored = {key: value for key, value in dotted(settings).items() if key in keys}
    if changes := differences(keys, stored):
        raise InputError(
            f"the config in {folder}'s result (here) is not that of its {JOB} (there): "
            f"{changes[0]}. Restore the one that was changed, or move both away and repeat the "
            "command that made the run"
        )


def has_digest(file: Path, recorded: str) -> bool:
    """As it was written, and as it is read: a copy by git may have other line ends."""
    written = read_bytes(file, MOST_BYTES)
    digests = [source_digest(written)]
    with contextlib.suppress(InputError):  # it is no text
        digests.append(source_digest(as_text(written, file)))
    return recorded in digests
