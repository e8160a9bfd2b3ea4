"""Any output folder: who may write to it, and the record of what did."""

import contextlib
import datetime
import functools
import os
import platform
import shlex
import shutil
import sys
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from filelock import FileLock, Timeout

from torchnorms import __version__
from torchnorms.base.errors import refusal
from torchnorms.files.storage import FORMAT, StorageError, parsing, read_json, write_json, writing

PROVENANCE = "provenance.json"
_RESULTS = ("checkpoint.json", "result.json", "results.csv", "claims.json", "settings")
_OURS = (*_RESULTS, "config.yaml", "job.json", "sweep.json", "sources", "result.png", "sweep.png")
_PACKAGES = ("torch", "numpy", "numba", "networkx", "scipy")


def new_output(name: str) -> Path:
    """`runs/NAME-TIMESTAMP`, to the millisecond since a script may start many jobs at once."""
    plain = "".join(c if c.isalnum() or c in "-_" else "_" for c in name)[:60].lstrip("-")
    return Path("runs", f"{plain}-{datetime.datetime.now():%Y%m%d-%H%M%S-%f}"[:-3])


def check_folder_kind(path: Path, kind: str) -> None:
    """Refuse a folder whose files this kind of work would overwrite."""
    if os.path.exists(path / PROVENANCE):
        with parsing(path / PROVENANCE):
            found = read_json(path / PROVENANCE)["kind"]
        if found != kind:
            raise refusal("output", f"{path} holds a {found}, not a {kind}; choose another folder")
    elif os.path.exists(path) and not os.path.isdir(path):
        raise refusal("output", f"{path} is a file; it must be a folder")
    elif there := [name for name in _OURS if os.path.lexists(path / name)]:
        raise refusal(
            "output",
            f"{path} holds {there[0]}, which would be overwritten, and no {PROVENANCE} that says "
            "torchnorms wrote it; choose another folder",
        )


@contextlib.contextmanager
def locked_folder(path: Path, kind: str = "study") -> Iterator[None]:
    """Make the folder, keep other processes out of it, and note the versions and the command.

    A folder that was made here is removed again if bad input shows before it holds any work.
    """
    check_folder_kind(path, kind)
    made = [folder for folder in (path, *path.parents) if not os.path.exists(folder)]
    lock = FileLock(path / ".lock", timeout=0)
    with writing(path):
        path.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            raise refusal("output", f"{path} is in use by another process") from None
    try:
        _note_start(path, kind)
        yield
    except Exception as error:
        idle = not any(os.path.exists(path / name) for name in _RESULTS)
        if made and idle and not isinstance(error, StorageError):
            shutil.rmtree(path, ignore_errors=True)
        raise
    finally:
        lock.release()


def _note_start(path: Path, kind: str) -> None:
    check_folder_kind(path, kind)
    file, starts = path / PROVENANCE, []
    if file.exists():
        with parsing(file):
            starts = list(read_json(file)["starts"])
    start = {
        "time": datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
        "command": _command(),
        "versions": _versions(),
    }
    write_json(file, {"format": FORMAT, "kind": kind, "starts": [*starts, start]})


def _command() -> str:
    return shlex.join([Path(sys.executable).name, *sys.orig_argv[1:]])


@functools.cache
def _versions() -> dict[str, str]:
    own = {"torchnorms": __version__, "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in _PACKAGES}
