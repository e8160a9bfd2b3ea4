"""Any output folder: who may write to it, and the record of what did."""

import contextlib
import datetime
import errno
import functools
import os
import platform
import shlex
import shutil
import sys
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from torchnorms import __version__
from torchnorms.base.errors import InputError, refusal, shown, unknown
from torchnorms.files.records import FORMAT, parsing, read_json, write_json
from torchnorms.files.storage import StorageError, writing
from torchnorms.files.stored_types import typed

PROVENANCE = "provenance.json"
_KINDS = ("run", "sweep", "study", "invasion")
_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP)
_RESULTS = (
    "checkpoint.json",
    "result.json",
    "results.csv",
    "claims.json",
    "settings",
    "invasion.json",
)
_OURS = (*_RESULTS, "config.yaml", "job.json", "sweep.json", "sources", "result.png", "sweep.png")
_PACKAGES = ("torch", "numpy", "llvmlite", "networkx", "scipy")


def new_output(name: str) -> Path:
    """`runs/NAME-TIMESTAMP`, to the millisecond since a script may start many jobs at once."""
    plain = "".join(c if c.isalnum() or c in "-_" else "_" for c in name)[:60].lstrip("-")
    return Path("runs", f"{plain}-{datetime.datetime.now():%Y%m%d-%H%M%S-%f}"[:-3])


def check_folder_kind(path: Path, kind: str) -> None:
    """Refuse a folder whose files this kind of work would overwrite."""
    try:
        os.stat(path)
    except FileNotFoundError:
        return
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise refusal("output", f"cannot use {shown(str(path))}: {cause}") from None
    if found := _kind(path):
        if found != kind:
            raise refusal(
                "output", f"{path} holds {_one(found)}, not {_one(kind)}; choose another folder"
            )
    elif not os.path.isdir(path):
        raise refusal("output", f"{path} is a file; it must be a folder")
    elif there := [name for name in _OURS if os.path.lexists(path / name)]:
        raise refusal(
            "output",
            f"{path} holds {there[0]}, which would be overwritten, and no {PROVENANCE} that says "
            "torchnorms wrote it; choose another folder",
        )


def _one(kind: str) -> str:
    return f"an {kind}" if kind[0] in "aeiou" else f"a {kind}"


def _kind(path: Path) -> str | None:
    """What torchnorms wrote to the folder. Without a provenance, the other records tell."""
    if os.path.exists(path / PROVENANCE):
        return _provenance(path)["kind"]
    records = [("run", path / "job.json", "identity"), ("sweep", path / "sweep.json", "fixed")]
    records.append(("invasion", path / "invasion.json", "sha256"))
    with contextlib.suppress(OSError, StopIteration):
        records.append(("study", next(path.glob("settings/*/job.json")), "identity"))
    for kind, file, key in records:
        with contextlib.suppress(InputError):
            if key in read_json(file):
                return kind
    return None


def _provenance(path: Path) -> dict[str, Any]:
    advice = "It only lists earlier starts: move it away, and repeat the command"
    stored = read_json(path / PROVENANCE, advice)
    with parsing(path / PROVENANCE, advice):
        if stored["kind"] not in _KINDS:
            raise ValueError(unknown("kind", stored["kind"], _KINDS))
        typed(stored["starts"], list, "starts")
    return stored


@contextlib.contextmanager
def locked_folder(path: Path, kind: str = "study") -> Iterator[None]:
    """Make the folder, keep other processes out of it, and note the versions and the command.

    A folder that was made here is removed again if bad input shows before it holds any work.
    """
    check_folder_kind(path, kind)
    made = [folder for folder in (path, *path.parents) if not os.path.exists(folder)]
    with writing(path):
        path.mkdir(parents=True, exist_ok=True)
        lock = _acquired_lock(path)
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


def _acquired_lock(path: Path) -> BaseFileLock:
    """The system's lock, which ends with its process, or else a file that names its owner."""
    lock: BaseFileLock = FileLock(path / ".lock", fallback_to_soft=False)
    try:
        lock.acquire(timeout=0)
        return lock
    except Timeout:
        raise refusal("output", f"{path} is in use by another process") from None
    except OSError as error:
        if error.errno not in _NO_FLOCK:
            raise
    lock = soft = SoftFileLock(path / ".lock.owner")
    try:
        lock.acquire(timeout=0.1)  # time to clear the file of a process that died on this machine
        return lock
    except Timeout:
        raise refusal(
            "output",
            f"{path} is in use by process {soft.pid or 'unknown'}, perhaps on another machine. "
            f"If that has ended, delete {lock.lock_file} and repeat the command",
        ) from None


def _note_start(path: Path, kind: str) -> None:
    check_folder_kind(path, kind)
    file = path / PROVENANCE
    starts = _provenance(path)["starts"] if os.path.exists(file) else []
    start = {
        "time": datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
        "command": _command(),
        "versions": _versions(),
    }
    write_json(file, {"format": FORMAT, "kind": kind, "starts": [*starts, start]})


def note_end(path: Path, **facts: Any) -> None:
    """Add to the last start what is known only when its work is done."""
    if os.path.exists(path / PROVENANCE):
        stored = _provenance(path)
        if stored["starts"]:
            stored["starts"][-1] |= facts
            write_json(path / PROVENANCE, stored)


def _command() -> str:
    return shlex.join([Path(sys.executable).name, *sys.orig_argv[1:]])


@functools.cache
def _versions() -> dict[str, str]:
    own = {"torchnorms": __version__, "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in _PACKAGES}
