"""Any output folder: whose it is, who may write to it, and how its derived files are mended."""

import contextlib
import datetime
import errno
import functools
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from torchnorms.base.errors import InputError, refusal, shown
from torchnorms.config.dependencies import Dependencies, changed_file
from torchnorms.experiment.folders.kinds import INPUTS, KINDS
from torchnorms.experiment.folders.provenance import note_start, read_provenance
from torchnorms.files import storage
from torchnorms.files.records import read_json
from torchnorms.files.storage import Pieces

MOST_DIFFERENCES = 12  # that a refusal lists
Files = Mapping[str, str | bytes | Pieces | Callable[[], Any]]  # a picture's is what draws it
_LOADED = ("result.json", "sweep.json", "invasion.json")  # `load` tells a folder by these
_END_OF_PNG = b"IEND\xaeB`\x82"
_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP)


class Outdated(InputError):
    """A file that a folder's results were computed from has changed."""


def output_path(output: str | None, name: str) -> Path:
    """By default `runs/NAME-TIMESTAMP`, to the millisecond: a script may start many at once."""
    if output:
        return Path(os.path.expanduser(output))
    plain = "".join(c if c.isalnum() or c in "-_" else "_" for c in name)[:60].lstrip("-")
    return Path("runs", f"{plain}-{datetime.datetime.now():%Y%m%d-%H%M%S-%f}"[:-3])


@dataclass(frozen=True)
class Folder:
    path: Path
    kind: str  # one of KINDS

    def has(self, name: str) -> bool:
        return os.path.lexists(os.path.join(self.path, name))

    def check_kind(self) -> bool:
        """Refuse a folder whose files this kind of work would overwrite. Is it ours already?"""
        try:
            os.stat(self.path)
        except FileNotFoundError:
            return False
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise refusal("output", f"cannot use {shown(str(self.path))}: {cause}") from None
        if not os.path.isdir(self.path):
            raise refusal("output", f"{self.path} is a file; it must be a folder")
        found, kind = self._kind_there(), KINDS[self.kind]
        if found and found != self.kind:
            holds = f"holds {_one(found)}, not {_one(self.kind)}"
            raise refusal("output", f"{self.path} {holds}; choose another folder")
        if not found:
            self.check_lacks([kind.record, *kind.work, *kind.derived, *_LOADED])
        return bool(found)

    def _kind_there(self) -> str | None:
        """Without a provenance, the other records tell."""
        if stored := read_provenance(self.path):
            return stored["kind"]
        for name, kind in KINDS.items():
            with contextlib.suppress(InputError, OSError, StopIteration):
                if kind.mark in read_json(next(self.path.glob(kind.record))):
                    return name
        return None

    def check_lacks(self, names: Iterable[str]) -> None:
        for name in filter(self.has, names):
            raise refusal(
                "output",
                f"{self.path} holds {name}, which would be overwritten, and nothing says that "
                "torchnorms wrote it; choose another folder",
            )

    def check_same(self, differences: list[str], advice: str = "choose another folder") -> None:
        """Refuse other work than the folder has begun."""
        if differences:
            lines = differences[:MOST_DIFFERENCES]
            lines += [f"and {more} more"] if (more := len(differences) - len(lines)) else []
            what = "experiment" if self.kind == "run" else self.kind
            listed = "".join(f"\n  {line}" for line in lines)
            raise refusal(
                "output", f"{self.path} holds another {what}; {advice}. They differ in:{listed}"
            )

    def check_current(self, dependencies: Dependencies) -> None:
        if file := changed_file(dependencies):
            raise Outdated(
                f"{file} has changed since the work in {self.path} read it, so its results no "
                "longer hold. Restore that file, or start anew with another `output`"
            )

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Make the folder, keep other processes out of it, and note the versions and the command.

        A folder that was made here is removed again if bad input shows before it holds any work.
        """
        self.check_kind()
        is_new = not os.path.exists(self.path)
        above = self.path.absolute().parent  # a sweep locks all of its settings' folders as one
        is_setting = above.name == "settings" and os.path.exists(above.parent / ".lock")
        with self._lock(above.parent if is_setting else self.path):
            try:
                self.check_kind()
                note_start(self.path, self.kind)
                yield
            except Exception as error:
                idle = not any(map(self.has, KINDS[self.kind].work))
                if is_new and idle and not isinstance(error, storage.StorageError):
                    shutil.rmtree(self.path, ignore_errors=True)
                raise

    @contextlib.contextmanager
    def _lock(self, path: Path) -> Iterator[None]:
        with storage.writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            lock = _acquired_lock(path)
        try:
            yield
        finally:
            lock.release()

    def write(self, files: Files) -> None:
        for name, content in files.items():
            if callable(content):
                storage.write_figure(self.path / name, content())
            else:
                storage.write_file(self.path / name, content)

    def mend(self, files: Files) -> None:
        """Write those of a finished folder's derived files that are not what its results give."""
        lost = {name: content for name, content in files.items() if self._is_lost(name, content)}
        if any(name.endswith(".csv") for name in lost):  # its picture may be of the old table
            lost |= {name: content for name, content in files.items() if callable(content)}
        if lost:
            with self._lock(self.path):
                self.write(lost)

    def _is_lost(self, name: str, content: Any) -> bool:
        try:
            with open(self.path / name, "rb") as file:
                if callable(content):
                    return not file.read().endswith(_END_OF_PNG)
                if name.partition("/")[0] in INPUTS:
                    there, right = file.read(), storage.encoded(content)
                    return there != right and right.startswith(there)
                differs = any(file.read(len(one)) != one for one in storage.in_pieces(content))
                return differs or bool(file.read(1))
        except OSError:
            return True

    def remove(self, names: Iterable[str]) -> None:
        for file in (self.path / name for name in names):
            with storage.writing(file):
                storage.retried(file, functools.partial(file.unlink, missing_ok=True))


def _one(kind: str) -> str:
    return f"an {kind}" if kind[0] in "aeiou" else f"a {kind}"


def _acquired_lock(path: Path) -> BaseFileLock:
    """The system's lock, which ends with its process, or else a file that names its owner."""
    lock = FileLock(path / ".lock", fallback_to_soft=False)
    try:
        lock.acquire(timeout=0)
        return lock
    except Timeout:
        raise refusal("output", f"{path} is in use by another process") from None
    except OSError as error:
        if error.errno not in _NO_FLOCK:
            raise
    soft = SoftFileLock(path / ".lock.owner")
    try:
        soft.acquire(timeout=0.1)  # time to clear the file of a process that died on this machine
        return soft
    except Timeout:
        raise refusal(
            "output",
            f"{path} is in use by process {soft.pid or 'unknown'}, perhaps on another machine. "
            f"If that has ended, delete {soft.lock_file} and repeat the command",
        ) from None
