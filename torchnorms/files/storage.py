"""Writing files: each is replaced atomically, and a full disk is an error that says so."""

import contextlib
import errno
import io
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from torchnorms.base.errors import InputError

# Windows lets nobody change a file that another program has open. A virus scanner soon lets go.
RETRY_SECONDS = (0.01, 0.04, 0.15, 0.3, 0.5, 1, 1, 2) if os.name == "nt" else ()

T = TypeVar("T")
_SYNCING_THREADS = 16
_unsynced: ContextVar[list[Path] | None] = ContextVar("unsynced", default=None)


class StorageError(InputError):
    """The disk is full, or a folder cannot be written."""


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        advice = "Make room, then repeat the command" if full else "Choose another `output`"
        raise StorageError(
            f"cannot write {path}: {error.strerror or error}. What was saved is intact. {advice}"
        ) from None


def retried(path: Path, change: Callable[[], T]) -> T:
    """Change a file that another program may hold for a moment."""
    for seconds in RETRY_SECONDS:
        with contextlib.suppress(PermissionError):
            return change()
        time.sleep(seconds)
    try:
        return change()
    except PermissionError:
        if not RETRY_SECONDS:
            raise
        raise StorageError(
            f"cannot write {path}: another program has it open (Excel, a viewer or a virus "
            "scanner), or it is read-only. What was saved is intact. Close it there, then repeat "
            "the command"
        ) from None


@contextlib.contextmanager
def synced_together() -> Iterator[None]:
    """New files reach the disk at the end, all at once: a disk takes as long for one as for many.

    A file that replaces another reaches it first, as always, so a power cut destroys nothing.
    """
    paths: list[Path] = []
    token = _unsynced.set(paths)
    try:
        yield
    finally:
        _unsynced.reset(token)

    def sync(some: list[Path]) -> None:
        for path in some:
            with writing(path), contextlib.suppress(FileNotFoundError), path.open("r+b") as file:
                os.fsync(file.fileno())

    threads = min(_SYNCING_THREADS, len(paths))
    with ThreadPoolExecutor(max(1, threads)) as pool:
        list(pool.map(sync, [paths[first::threads] for first in range(threads)]))


class Pieces(NamedTuple):
    """A text that is too long to hold at once."""

    texts: Callable[[], Iterator[str]]


def in_pieces(content: str | bytes | Pieces) -> Iterator[bytes]:
    return map(encoded, content.texts() if isinstance(content, Pieces) else [content])


def write_file(path: Path, content: str | bytes | Pieces) -> None:
    """A reader, or a kill at any moment, finds the old file or the new one."""
    folder, name = os.path.split(path)
    draft = os.path.join(folder, f".{name}.draft")
    with writing(path):
        try:
            if not os.path.isdir(folder):
                path.parent.mkdir(parents=True, exist_ok=True)
            with open(draft, "wb") as file:
                file.writelines(in_pieces(content))
                if (later := _unsynced.get()) is None or os.path.lexists(path):
                    file.flush()
                    os.fsync(file.fileno())
                else:
                    later.append(path)
            retried(path, lambda: os.replace(draft, path))
        except BaseException:
            with contextlib.suppress(OSError):
                os.unlink(draft)
            raise


def append_text(path: Path, text: str) -> None:
    """Whole rows or none."""
    with writing(path), retried(path, lambda: path.open("ab", buffering=0)) as file:
        size, left = file.tell(), encoded(text)
        try:
            while left:
                left = left[file.write(left) :]
        except OSError:
            file.truncate(size)
            raise


def encoded(text: str | bytes) -> bytes:
    return text if isinstance(text, bytes) else text.encode(errors="backslashreplace")


def write_figure(path: Path, figure: Any) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=150)
    write_file(path, picture.getvalue())
