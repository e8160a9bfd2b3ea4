"""provenance.json: a folder's kind, and the time, command and versions of each start."""

import datetime
import functools
import os
import platform
import shlex
import sys
from importlib import metadata
from pathlib import Path
from typing import Any

from torchnorms import __version__
from torchnorms.base.errors import unknown
from torchnorms.experiment.folders.kinds import KINDS
from torchnorms.files.records import FORMAT, parsing, read_json, write_json
from torchnorms.files.stored_types import typed

PROVENANCE = "provenance.json"
_PACKAGES = ("torch", "numpy", "llvmlite", "networkx", "scipy")
_ADVICE = "It only lists earlier starts: move it away, and repeat the command"


def read_provenance(folder: Path) -> dict[str, Any]:
    """Empty if the folder has none."""
    if not os.path.exists(folder / PROVENANCE):
        return {}
    stored = read_json(folder / PROVENANCE, _ADVICE)
    with parsing(folder / PROVENANCE, _ADVICE):
        if stored["kind"] not in KINDS:
            raise ValueError(unknown("kind", stored["kind"], KINDS))
        typed(stored["starts"], list, "starts")
    return stored


def note_start(folder: Path, kind: str) -> None:
    start = {
        "time": datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
        "command": shlex.join([Path(sys.executable).name, *sys.orig_argv[1:]]),
        "versions": _versions(),
    }
    starts = [*read_provenance(folder).get("starts", ()), start]
    write_json(folder / PROVENANCE, {"format": FORMAT, "kind": kind, "starts": starts})


def note_end(folder: Path, **facts: Any) -> None:
    """Add to the last start what is known only when its work is done."""
    if (stored := read_provenance(folder)).get("starts"):
        stored["starts"][-1] |= facts
        write_json(folder / PROVENANCE, stored)


@functools.cache
def _versions() -> dict[str, str]:
    own = {"torchnorms": __version__, "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in _PACKAGES}
